"""Refine a Gaussian's width from the picture's edges.

A Gaussian leaves no ripples in the spectrum, only a decay that a soft scene could also cause.
The width of the edges is independent evidence.
"""

import math
from collections.abc import Callable

import numpy as np

from solver.blur.kinds import GaussianBlur
from solver.camera.noise import estimate_noise
from solver.finder.propose.posterior import ScenePosterior
from solver.finder.scene import Scene

_WARM_UP, _ROUNDS = 8, 22
# Measured on simulated blurs of photographs: each estimate over the true width, and the weight
# that makes their geometric mean vary least.
_SPECTRUM_BIAS, _EDGE_BIAS, _EDGE_WEIGHT = 1.04, 0.9, 0.5
_SIDE = 384
_WIDEST = 4  # pixels; a wider blur is examined on a shrunken copy
_OWN_WIDTH = 0.65  # pixels: the Gaussian width that a sharp photograph's spectrum measures


def without_own_softness(width: float) -> float:
    return math.sqrt(max(width**2 - _OWN_WIDTH**2, 0))


def refine_width(scene: Scene, scale: float, width: float, tick: Callable[[], None]) -> float:
    """Improve on the `width` that the spectrum gave, in pixels of the picture at `scale`."""
    zoom = min(1, _WIDEST / width)
    patch = scene.view(scale * zoom, _SIDE * zoom)
    noise = estimate_noise(patch.grey, GaussianBlur(width * zoom).kernel())
    noise = max(noise / patch.contrast, 0.002)
    posterior = ScenePosterior(patch, math.ceil(3 * width * zoom), softness=0)
    squared_frequency = (2 * np.pi * posterior.frequency) ** 2
    variance = (width * zoom) ** 2
    for iteration in range(_WARM_UP + _ROUNDS):
        gain = np.exp(-squared_frequency * variance / 2)
        transfer = gain.astype(np.complex64)
        posterior.update(transfer, noise)
        if iteration >= _WARM_UP:
            slope, curvature = posterior.kernel_derivatives(transfer, noise)
            change = -squared_frequency / 2 * gain
            step = np.sum(slope.real * change) / np.sum(curvature * change**2)
            variance -= float(np.clip(1.5 * step, -0.1 * variance, 0.1 * variance))
        tick()
    from_edges, from_spectrum = math.sqrt(variance) / zoom / _EDGE_BIAS, width / _SPECTRUM_BIAS
    return float(from_edges**_EDGE_WEIGHT * from_spectrum ** (1 - _EDGE_WEIGHT))
