"""Find a free-form kernel, from coarse to fine."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from solver.arrays import Array
from solver.estimate.belief import SceneBelief, centred_spectrum
from solver.estimate.regions import Patch

LEVEL_RATIO = math.sqrt(2)
WARM_UP, ROUNDS = 4, 30
COARSE_NOISE, FINE_NOISE = 0.01, 0.005  # for contrast 1; they also cover the model's own errors
KERNEL_STEPS = 20


def trace_shake(patch: Patch, reach: int, noise: float) -> Iterator[tuple[float, Array]]:
    """Yield the share of the work done and the kernel so far, at most `reach` from its centre."""
    contrast = float(np.ptp(np.quantile(patch.grey, (0.005, 0.995)))) / 0.8 + 1e-12
    patch = Patch((patch.grey - patch.grey.mean()) / contrast, patch.trusted)
    zooms = [LEVEL_RATIO**-level for level in range(int(math.log(reach / 2, LEVEL_RATIO)), -1, -1)]
    work, done = sum(zooms) * (WARM_UP + ROUNDS), 0.0
    kernel = ndimage.gaussian_filter(np.pad([[1.0]], 2), 0.45)
    for zoom in zooms:
        kernel = _enlarge(kernel, math.ceil(reach * zoom))
        belief = SceneBelief(_shrink(patch, zoom), len(kernel) // 2)
        for turn in range(-WARM_UP, ROUNDS):
            settled = min(1, 1.5 * (turn + WARM_UP) / ROUNDS) if zoom == 1 else 0
            assumed = COARSE_NOISE * (FINE_NOISE / COARSE_NOISE) ** settled
            assumed = max(assumed, noise / contrast * zoom)
            transfer = belief.transfer(kernel)
            belief.update(transfer, assumed)
            if turn >= 0:
                kernel = _improve(
                    kernel, *belief.kernel_derivatives(transfer, assumed), belief.shape
                )
            if turn == ROUNDS - 1:
                kernel = _drop_specks(kernel)
            done += zoom
            yield min(1, done / work), kernel


def centre_kernel(kernel: Array) -> Array:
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
    gradient = _around_origin(fft.irfft2(slope, shape), side // 2)
    fade = np.bartlett(2 * side + 1)[1:-1]  # keeps the shortened curvature positive
    coupling = _around_origin(fft.irfft2(curvature, shape), side - 1) * np.outer(fade, fade)
    small = (fft.next_fast_len(2 * side - 1, real=True),) * 2
    hessian = centred_spectrum(coupling, small).real.clip(0)
    best = ahead = kernel
    for step in range(KERNEL_STEPS):
        change = fft.irfft2(hessian * fft.rfft2(ahead - kernel, small), small)[:side, :side]
        previous, best = best, (ahead - (gradient + change) / hessian.max()).clip(0)
        ahead = best + step / (step + 3) * (best - previous)
    total = best.sum()
    return best / total if total > 0 else kernel


def _around_origin(plane: Array, reach: int) -> Array:
    lags = np.arange(-reach, reach + 1)
    return plane[np.ix_(lags, lags)]


def _drop_specks(kernel: Array) -> Array:
    """Keep the stretches of the trail that carry some weight, with their fringes."""
    touching = np.ones((3, 3))
    labels, _ = ndimage.label(kernel > 0.05 * kernel.max(), touching)
    weights = np.bincount(labels.ravel(), kernel.ravel())
    weights[0] = 0
    kept = weights >= min(0.03, weights.max())
    trail: Array = kernel * ndimage.binary_dilation(kept[labels], touching)
    trail /= trail.sum()
    return trail


def _enlarge(kernel: Array, reach: int) -> Array:
    """The kernel for the next finer level, with its centre of mass in the middle."""
    offsets = (np.indices((2 * reach + 1,) * 2) - reach) / LEVEL_RATIO
    centre = np.array(ndimage.center_of_mass(kernel))[:, None, None]
    larger: Array = ndimage.map_coordinates(kernel, offsets + centre, np.float32, order=1)
    larger /= larger.sum()
    return larger


def _shrink(patch: Patch, zoom: float) -> Patch:
    if zoom == 1:
        return patch
    down, across = (_lanczos_matrix(length, zoom) for length in patch.grey.shape)
    return Patch(down @ patch.grey @ across.T, down @ patch.trusted @ across.T > 0.7)


def _lanczos_matrix(length: int, zoom: float) -> Array:
    apart = (np.arange(length) + 0.5) * zoom - (np.arange(int(length * zoom))[:, None] + 0.5)
    weights = np.sinc(apart) * np.sinc(apart / 3) * (np.abs(apart) < 3)
    matrix: Array = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    return matrix
