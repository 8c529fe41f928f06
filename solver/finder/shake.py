"""Find a free-form kernel, from coarse to fine."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from solver.arrays import Array
from solver.finder.belief import SceneBelief, centred_spectrum
from solver.finder.edges import noise_in_flat_parts
from solver.finder.regions import Patch

LEVEL_RATIO = math.sqrt(2)
WARM_UP, ROUNDS = 4, 30
COOLING = 20  # rounds over which the assumed noise falls
# The least noise to assume, for contrast 1. It also covers the model's own errors.
COARSE_NOISE, FINE_NOISE = 0.01, 0.005
SPARSITY = 8  # the weight of a logarithmic penalty on the kernel, which favours a thin trail
ROUGHNESS = 3000  # the weight of a penalty on the kernel's gradients, which stops speckle
KERNEL_STEPS = 20


def trace_shake(
    patch: Patch, reach: int, *, caution: float = 1, halvings: int = 0, start: Array | None = None
) -> Iterator[tuple[float, Array]]:
    """Yield the share of the work done and the kernel so far, at most `reach` from its centre.

    Raising `caution` assumes more noise, so that only stronger edges count. Each of the `halvings`
    halves the finest resolution at which the patch is examined. A kernel to `start` from is only
    polished, at the finest level.
    """
    patch, _ = patch.normalised()
    noise = caution * noise_in_flat_parts(patch)
    finest = 2 * halvings
    coarsest = int(math.log(reach / 2, LEVEL_RATIO)) if start is None else 0
    levels = range(max(finest, coarsest), finest - 1, -1)
    work, done = sum(LEVEL_RATIO**-level for level in levels) * (WARM_UP + ROUNDS), 0.0
    kernel = ndimage.gaussian_filter(np.pad([[1.0]], 2), 0.6) if start is None else start
    for level in levels:
        zoom = LEVEL_RATIO**-level
        kernel = _enlarge(kernel, math.ceil(reach * zoom), 1 if level == levels[0] else LEVEL_RATIO)
        if level > finest:
            # Shrinking sharpens a scene, and a kernel still unformed must not be excused as grain.
            belief = SceneBelief(patch.shrunk(zoom), len(kernel) // 2, softness=0.3, most_grain=3)
            schedule = np.geomspace(caution * COARSE_NOISE, COARSE_NOISE, COOLING)
        else:
            belief = SceneBelief(patch.shrunk(zoom), len(kernel) // 2)
            schedule = np.geomspace(COARSE_NOISE, FINE_NOISE, COOLING)
        for turn in range(WARM_UP + ROUNDS):
            # A camera's noise is not white, so shrinking removes less of it than it might.
            assumed = max(float(schedule.take(turn, mode="clip")), noise * math.sqrt(zoom))
            transfer = belief.transfer(kernel)
            belief.update(transfer, assumed)
            if turn >= WARM_UP:
                slope, curvature = belief.kernel_derivatives(transfer, assumed)
                kernel = _improve(kernel, slope, curvature, belief.shape)
            done += zoom
            yield min(1, done / work), kernel
        kernel = _drop_specks(kernel)
    yield 1, _centred(_enlarge(kernel, reach, 2**halvings) if halvings else kernel)


def _centred(kernel: Array) -> Array:
    """The smallest odd-sized copy whose middle pixel holds the centre of mass."""
    middle = np.round(ndimage.center_of_mass(kernel)).astype(int)
    offsets = np.argwhere(kernel) - middle
    reach = np.abs(offsets).max(axis=0)
    centred = np.zeros(2 * reach + 1)
    centred[tuple((offsets + reach).T)] = kernel[kernel != 0]
    return centred


def _improve(kernel: Array, slope: Array, curvature: Array, shape: tuple[int, int]) -> Array:
    """A Newton step that keeps the kernel non-negative, by accelerated projected gradients."""
    side = len(kernel)
    pixels = math.prod(shape)
    gradient = _around_origin(fft.irfft2(slope, shape), side // 2)
    gradient += SPARSITY / pixels / (ndimage.uniform_filter(kernel, 3) + 0.02 * kernel.max())
    gradient -= ROUGHNESS / pixels * ndimage.laplace(kernel, mode="constant")
    fade = np.bartlett(2 * side + 1)[1:-1]  # keeps the shortened curvature positive
    coupling = _around_origin(fft.irfft2(curvature, shape), side - 1) * np.outer(fade, fade)
    coupling -= ROUGHNESS / pixels * ndimage.laplace(np.pad([[1.0]], side - 1))
    small = (fft.next_fast_len(2 * side - 1, real=True),) * 2
    hessian = centred_spectrum(coupling, small).real.clip(0)
    best = ahead = kernel
    for step in range(KERNEL_STEPS):
        change = fft.irfft2(hessian * fft.rfft2(ahead - kernel, small), small)[:side, :side]
        previous, best = best, (ahead - (gradient + change) / hessian.max()).clip(0)
        ahead = best + step / (step + 3) * (best - previous)
    total = best.sum()
    return (best / total).astype(np.float32) if total > 0 else kernel


def _around_origin(plane: Array, reach: int) -> Array:
    lags = np.arange(-reach, reach + 1)
    return plane[np.ix_(lags, lags)]


def _drop_specks(kernel: Array) -> Array:
    """Keep the stretches of the trail that carry some weight, with their fringes."""
    touching = np.ones((3, 3))
    labels, _ = ndimage.label(kernel > 0.03 * kernel.max(), touching)
    weights = np.bincount(labels.ravel(), kernel.ravel())
    weights[0] = 0
    kept = weights >= min(0.03, weights.max())
    trail: Array = kernel * ndimage.binary_dilation(kept[labels], touching)
    trail /= trail.sum()
    return trail


def _enlarge(kernel: Array, reach: int, ratio: float) -> Array:
    """The kernel `ratio` times as large, with its centre of mass in the middle."""
    offsets = (np.indices((2 * reach + 1,) * 2) - reach) / ratio
    centre = np.round(ndimage.center_of_mass(kernel), 0 if ratio == 1 else 3)[:, None, None]
    larger: Array = ndimage.map_coordinates(kernel, offsets + centre, np.float32, order=1)
    larger /= larger.sum()
    return larger
