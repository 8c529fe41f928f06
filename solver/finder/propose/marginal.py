"""Fit a free-form kernel by its marginal likelihood. It is slow, and exact in its detail."""

import math

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose.cartoon import Tick
from solver.finder.propose.hessian import Hessian
from solver.finder.propose.padding import Padded
from solver.finder.propose.posterior import ScenePosterior
from solver.finder.scene import Patch, Scene

LEVEL_RATIO = math.sqrt(2)
WARM_UP, ROUNDS = 4, 26
COOLING = 20  # rounds over which the assumed noise falls
# The least noise to assume, for contrast 1. It also covers the model's own errors.
COARSE_NOISE, FINE_NOISE = 0.01, 0.005
SPARSITY = 8  # the weight of a logarithmic penalty on the kernel, which favours a thin trail
ROUGHNESS = 3000  # the weight of a penalty on the kernel's gradients, which stops speckle
KERNEL_STEPS = 20


def trace(scene: Scene, reach: int, tick: Tick) -> Array:
    """A kernel from nothing, coarse to fine, on the whole of a small picture."""
    coarsest = int(math.log(reach / 2, LEVEL_RATIO))
    kernel = kernels.point()
    for level in range(coarsest, -1, -1):
        zoom, ratio = LEVEL_RATIO**-level, 1 if level == coarsest else LEVEL_RATIO
        kernel = kernels.reframed(kernel, math.ceil(reach * zoom), ratio)
        kernel = _fit(scene.view(zoom, 400 * zoom), kernel, tick, coarse=level > 0)
    return kernel


def polish(patch: Patch, kernel: Array, tick: Tick) -> Array:
    """Improve a kernel that is nearly right."""
    return _fit(patch, kernels.reframed(kernel, max(kernel.shape) // 2 + 3), tick, coarse=False)


def _fit(patch: Patch, kernel: Array, tick: Tick, *, coarse: bool) -> Array:
    noise, reach = patch.noise / patch.contrast, len(kernel) // 2
    # Shrinking sharpens a scene, and a kernel still unformed must not be excused as grain.
    posterior = (
        ScenePosterior(patch, reach, 0.3, most_grain=3) if coarse else ScenePosterior(patch, reach)
    )
    schedule = np.geomspace(COARSE_NOISE, COARSE_NOISE if coarse else FINE_NOISE, COOLING)
    hessian = Hessian(len(kernel))
    for turn in range(WARM_UP + ROUNDS):
        assumed = max(float(schedule.take(turn, mode="clip")), 0 if coarse else noise)
        transfer = posterior.transfer(kernel)
        posterior.update(transfer, assumed)
        if turn >= WARM_UP:
            slope, curvature = posterior.kernel_derivatives(transfer, assumed)
            kernel = _improve(kernel, slope, curvature, posterior.canvas, hessian)
        tick(kernel)
    return kernels.without_specks(kernel, 0.03, fringe=0.03)


def _improve(
    kernel: Array, slope: Array, curvature: Array, canvas: Padded, hessian: Hessian
) -> Array:
    """A Newton step that keeps the kernel non-negative, by accelerated projected gradients."""
    side = len(kernel)
    pixels = math.prod(canvas.shape)
    gradient = canvas.lags(slope, side // 2) / pixels
    gradient += SPARSITY / pixels / (ndimage.uniform_filter(kernel, 3) + 0.02 * kernel.max())
    gradient -= ROUGHNESS / pixels * ndimage.laplace(kernel, mode="constant")
    fade = np.bartlett(2 * side + 1)[1:-1]  # keeps the shortened curvature positive
    coupling = canvas.lags(curvature, side - 1) / pixels * np.outer(fade, fade)
    coupling -= ROUGHNESS / pixels * ndimage.laplace(np.pad([[1.0]], side - 1))
    hessian.take(coupling)
    steepest = hessian.gains.clip(0, out=hessian.gains).max()
    best = ahead = kernel
    for step in range(KERNEL_STEPS):
        change = hessian.times(ahead - kernel)
        previous, best = best, np.maximum(ahead - (gradient + change) / steepest, 0)
        ahead = best + step / (step + 3) * (best - previous)
    total = best.sum()
    return (best / total).astype(np.float32) if total > 0 else kernel
