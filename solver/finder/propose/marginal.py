"""Free-form kernels by maximum marginal likelihood: slow, but accurate in fine detail."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose.hessian import Hessian
from solver.finder.propose.padding import Padded
from solver.finder.propose.posterior import ScenePosterior
from solver.finder.propose.protocol import ANY_KERNEL, Estimator, Job, Scale
from solver.finder.scene import Patch
from solver.finder.score.candidate import Candidate
from solver.finder.workers import Tick

_FIRST_RADIUS = 2
_WARM_UP, _ROUNDS = 4, 26
_COOLING = 20  # rounds over which the assumed noise falls
# The least noise to assume, for contrast 1. It also covers the model's own errors.
_COARSE_NOISE, _FINE_NOISE = 0.01, 0.005
_SPARSITY = 8  # the weight of a logarithmic penalty on the kernel, which favours a thin trail
_ROUGHNESS = 3000  # the weight of a penalty on the kernel's gradients, which stops speckle
_KERNEL_STEPS = 20
# The scene's softness and anisotropy at coarse levels. Shrinking sharpens it, and the direction of
# a kernel that has not yet formed must not be put down to its texture.
_COARSE_SCENE = 0.3, 3


class MarginalLikelihood(Estimator):
    """Only a small picture, which has a single scale, leaves time for this estimator."""

    kinds = ("shake", *ANY_KERNEL)

    def at_scale(self, scale: Scale) -> list[Job]:
        return [partial(_candidates, scale)] if len(scale.scorer.scene.zooms) == 1 else []


def _candidates(scale: Scale) -> list[Candidate]:
    """Estimate a kernel on an image pyramid, starting from a point."""
    scene, tick, radius = scale.scorer.scene, scale.scorer.workers.tick, scale.radius
    kernel = kernels.point()
    for level, zoom, growth in kernels.pyramid(radius, _FIRST_RADIUS):
        kernel = kernels.reframed(kernel, math.ceil(radius * zoom), growth)
        kernel = _fit(scene.view(zoom, 400 * zoom), kernel, tick, coarse=level > 0)
    return [scale.scorer.free_form(kernel, 1, 1)]


def polish(patch: Patch, kernel: Array, tick: Tick) -> Array:
    """Improve a kernel that is nearly right."""
    return _fit(patch, kernels.with_room(kernel), tick, coarse=False)


def _fit(patch: Patch, kernel: Array, tick: Tick, *, coarse: bool) -> Array:
    noise, radius = patch.noise / patch.contrast, len(kernel) // 2
    posterior = ScenePosterior(patch, radius, *(_COARSE_SCENE if coarse else ()))
    schedule = np.geomspace(_COARSE_NOISE, _COARSE_NOISE if coarse else _FINE_NOISE, _COOLING)
    hessian = Hessian(len(kernel))
    for iteration in range(_WARM_UP + _ROUNDS):
        assumed = max(float(schedule.take(iteration, mode="clip")), 0 if coarse else noise)
        transfer = posterior.transfer(kernel)
        posterior.update(transfer, assumed)
        if iteration >= _WARM_UP:
            slope, curvature = posterior.kernel_derivatives(transfer, assumed)
            kernel = _newton_step(kernel, slope, curvature, posterior.canvas, hessian)
        tick(kernel)
    return kernels.without_specks(kernel, 0.03, fringe=0.03)


def _newton_step(
    kernel: Array, slope: Array, curvature: Array, canvas: Padded, hessian: Hessian
) -> Array:
    """A Newton step that keeps the kernel non-negative, by accelerated projected gradients."""
    side = len(kernel)
    pixels = math.prod(canvas.shape)
    gradient = canvas.lags(slope, side // 2) / pixels
    gradient += _SPARSITY / pixels / (ndimage.uniform_filter(kernel, 3) + 0.02 * kernel.max())
    gradient -= _ROUGHNESS / pixels * ndimage.laplace(kernel, mode="constant")
    fade = np.bartlett(2 * side + 1)[1:-1]  # keeps the shortened curvature positive
    coupling = canvas.lags(curvature, side - 1) / pixels * np.outer(fade, fade)
    coupling -= _ROUGHNESS / pixels * ndimage.laplace(np.pad([[1.0]], side - 1))
    hessian.take(coupling)
    steepest = hessian.gains.clip(0, out=hessian.gains).max()
    best = ahead = kernel
    for step in range(_KERNEL_STEPS):
        change = hessian.times(ahead - kernel)
        previous, best = best, np.maximum(ahead - (gradient + change) / steepest, 0)
        ahead = best + step / (step + 3) * (best - previous)
    total = best.sum()
    return (best / total).astype(np.float32) if total > 0 else kernel
