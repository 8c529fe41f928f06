"""Point spread functions of camera shake and of lenses, and how they drift across the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from solver.arrays import Array
from solver.blur.kinds import DiscBlur, GaussianBlur, MotionBlur
from solver.training.simulator.sampling import Rng, log_uniform

Psf = Callable[[float], Array]
"""From a position between −1 and 1 along the drift, to centred kernels: one, or one a colour."""

_POSES = 240
_LENGTH_PER_RADIUS = 2.6


def shake(rng: Rng, radius: float, drift: float) -> Psf:
    """A path at uneven speed. The camera's roll adds a second path, which grows with position."""
    length = _LENGTH_PER_RADIUS * radius
    path, roll = length * _path(rng), length * drift * _path(rng)
    if rng.random() < 0.5:
        roll = np.outer(rng.normal(0, 0.8, 2), roll[0])
    if rng.random() < 0.06:  # frames that were averaged, or a flickering light
        step = _POSES // int(rng.integers(5, 14))
        path, roll = path[:, ::step], roll[:, ::step]
    softness = 1.1 * rng.random() ** 2.5 * max(1, length / 30)
    return lambda position: _traced(path + position * roll, softness)


def straight_motion(rng: Rng, radius: float, drift: float) -> Psf:
    angle, turn = rng.uniform(0, 180), rng.normal(0, 30 * drift)
    return lambda position: MotionBlur(
        max(1, 2 * radius * math.exp(drift * position)), (angle + turn * position) % 180
    ).kernel()[np.newaxis]


def softness(rng: Rng, radius: float, drift: float) -> Psf:
    """A Gaussian or a long-tailed Moffat profile, which may be elliptical as in a lens's corner."""
    squeeze, angle = 1 + 1.6 * (rng.random() < 0.35) * rng.random(), rng.uniform(0, math.pi)
    tail = rng.uniform(2, 5) if rng.random() < 0.25 else 0

    def kernels(position: float) -> Array:
        width = radius / 2 * math.exp(drift * position)
        if squeeze == 1 and not tail:
            return GaussianBlur(width).kernel()[np.newaxis]
        along, across = _axes(min(math.ceil((5 if tail else 3) * width), 46), angle)
        squares = (along**2 + (squeeze * across) ** 2) / (2 * width**2)
        return _normalised((1 + 1.4 * squares / tail) ** -tail if tail else np.exp(-squares))

    return kernels


@dataclass(frozen=True)
class Lens:
    """The shape of a lens's defocus, at any radius.

    Attributes:
        rim, coma: How much brighter the disc is at its edge, and on one side.
        edge: How soft its edge is.
        squeeze, angle: The barrel cuts the disc to an oval.
        fringes: Each colour's extra radius.
        ripples: Rows of amplitude, phase and two frequencies, which make the disc uneven.
    """

    rim: float
    coma: float
    edge: float
    squeeze: float
    angle: float
    fringes: Array
    ripples: Array

    def defocus(self, radius: float) -> Array:
        along, across = _axes(math.ceil(radius * (1.2 + 0.8 * self.edge) + 2), self.angle)
        # A lopsided disc is moved back, so that the scene stays where it is.
        along = along + self.coma * radius / 4
        distance = np.hypot(self.squeeze * along, across)
        radii = np.maximum(radius + self.fringes * min(radius / 2, 1), 0.2)[:, None, None]
        kernels = special.expit((radii - distance) / (0.2 + 0.25 * self.edge * radius))
        kernels *= 1 + self.rim * np.minimum(distance / radius, 1) ** 2
        kernels *= 1 + self.coma * (self.squeeze**2 * along / radius).clip(-1.5, 1.5)
        for size, phase, *pace in self.ripples.tolist():
            kernels *= np.exp(size * np.sin(phase + (pace[0] * along + pace[1] * across) / radius))
        return _normalised(kernels)


def random_lens(rng: Rng) -> Callable[[Rng, float, float], Psf]:
    """A lens's defocus, as a function like `shake`. Its layers share the lens's aberrations."""
    aberration = rng.random() * (rng.random() < 0.7)
    lens = Lens(
        rim=rng.uniform(-0.8, 0.6 + 3 * aberration * rng.random()),
        coma=0.6 * aberration * rng.random(),
        edge=rng.random() ** 2.5,
        squeeze=1 + 0.7 * aberration * rng.random() ** 1.5,
        angle=rng.uniform(0, 2 * math.pi),
        fringes=rng.normal(0, 0.1 + 0.3 * aberration, 3) * (1, 0, 1),
        ripples=rng.normal(0, (0.3 * aberration, 7, 4, 4), (4, 4)),
    )
    at_radius = lens.defocus if rng.random() < 0.85 else _disc
    return lambda _, radius, drift: lambda position: at_radius(radius * math.exp(drift * position))


def ideal_defocus(_: Rng, radius: float, drift: float) -> Psf:
    return lambda position: _disc(radius * math.exp(drift * position))


def _disc(radius: float) -> Array:
    return DiscBlur(max(radius, 0.3)).kernel()[np.newaxis]


def _path(rng: Rng) -> Array:
    """Rows and columns of the poses, with a mean of 0 and a longest extent of 1."""
    noise = rng.standard_normal((3, 3 * _POSES))
    smooth = ndimage.gaussian_filter1d(noise, _POSES * log_uniform(rng, 0.035, 0.3), mode="wrap")
    smooth = smooth[:, :_POSES] / smooth.std()
    velocity = smooth[:2] + rng.normal(0, 2 * rng.random() ** 2, (2, 1))
    path = (velocity * np.exp(rng.random() ** 1.5 * smooth[2])).cumsum(axis=1)
    path -= path.mean(axis=1, keepdims=True)
    return np.asarray(path / np.ptp(path, axis=1).max())


def _traced(path: Array, softness: float) -> Array:
    """The path's kernel, sampled four times as finely and then binned."""
    radius = int(np.abs(path).max() + 2.5 * softness) + 2
    side = 4 * (2 * radius + 1)
    rows, columns = np.floor(4 * (path + radius + 0.5)).astype(int)
    fine = np.bincount(rows * side + columns, minlength=side**2).reshape(side, side)
    fine = ndimage.uniform_filter(fine.astype(np.float32), 3)
    kernel = fine.reshape(side // 4, 4, -1, 4).sum(axis=(1, 3)).clip(0)
    kernel[kernel < 1e-4] = 0
    return _normalised(ndimage.gaussian_filter(kernel, softness, truncate=2.5))


def _axes(radius: int, angle: float) -> tuple[Array, Array]:
    down, right = np.indices((2 * radius + 1,) * 2) - radius
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * right + sin * down, cos * down - sin * right


def _normalised(kernels: Array) -> Array:
    kernels = kernels.reshape(-1, *kernels.shape[-2:])
    return np.asarray(kernels / kernels.sum(axis=(1, 2), keepdims=True), np.float32)
