"""Scenes of layers that hide one another, each with its own defocus or motion."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import special

from solver.arrays import Array, to_planes
from solver.blur.kinds import MotionBlur
from solver.learned.map_classes import CELL, DIRECTIONS, REACHES
from solver.learned.wiener_bank import wiener_bank
from solver.training.simulator import Simulator, busyness

SIDE = 112
_SEAM = 12  # over which a crop's edges fade into each other, lest they betray the blur
_OFFSETS = np.fft.fftfreq(SIDE, 1 / SIDE).astype(np.float32)
_FREQUENCIES = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE)).astype(np.float32)
_MOTION_SHARE = 0.22


class Layered(NamedTuple):
    """Planes of (…, SIDE, SIDE), or of one value for each cell.

    Attributes:
        change: What would undo the blur, and leave the noise.
        reaches, directions: The share of each class in each cell.
    """

    picture: Array
    bank: Array
    change: Array
    reaches: Array
    directions: Array


class _Lens(NamedTuple):
    """`rim` brightens or dims a disc's edge, and `fringes` are each channel's extra radius."""

    rim: float
    softness: float
    squeeze: float
    angle: float
    fringes: Array


class LayeredStudio:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._rng = simulator, simulator.rng

    def example(self) -> Layered:
        rng, simulator = self._rng, self._simulator
        gamma = 1.0 if rng.random() < 0.15 else rng.uniform(1.6, 2.4)
        is_grey, has_lamps = rng.random() < 0.12, gamma > 1 and rng.random() < 0.12
        # A camera's curve has a shoulder, under which bright things hold more light than they seem.
        shoulder = rng.uniform(0, 0.7) * (gamma > 1 and rng.random() < 0.6)

        def scene() -> Array:
            light = self._scene(is_grey) ** gamma
            light = light * (1 - shoulder) / (1 - shoulder * light)
            return to_planes(simulator.at_night(light) if has_lamps else light).astype(np.float32)

        def values(light: Array) -> Array:
            light = light.clip(0, 1)
            return np.asarray((light / (1 - shoulder + shoulder * light)) ** (1 / gamma))

        blur_of = (
            self._motion if rng.random() < _MOTION_SHARE else partial(self._defocus, self._lens())
        )
        sharp, reach = scene(), self._reach()
        blurred, labels = self._blurred(sharp, blur_of, reach)
        for _ in range(rng.choice(3, p=[0.38, 0.47, 0.15])):
            cover, front = self._outline(), sharp if rng.random() < 0.3 else scene()
            reach = reach * rng.lognormal(0, 0.4) if rng.random() < 0.4 else self._reach()
            layer, its_labels = self._blurred(
                np.concatenate([cover * front, cover]), blur_of, reach
            )
            blurred = layer[:-1] + (1 - layer[-1]) * blurred
            sharp = sharp + cover * (front - sharp)
            labels += _in_cells(cover) * (its_labels - labels)
        clean = values(blurred)
        picture = to_planes(simulator.recorded(np.moveaxis(clean, 0, 2), 0.02, 72))
        picture, change = (
            np.array(np.broadcast_to(each, (3, SIDE, SIDE)), np.float32)
            for each in (picture, values(sharp) - clean)
        )
        return Layered(picture, wiener_bank(picture), change, *np.split(labels, [len(REACHES)]))

    def _scene(self, is_grey: bool) -> Array:
        """Mostly shrunk, so that the picture's own soft parts are seldom taken for the truth."""
        rng, simulator = self._rng, self._simulator
        shrinkage = rng.choice([1, rng.uniform(1.2, 3), rng.uniform(0.6, 1)], p=[0.3, 0.6, 0.1])
        scene = max((simulator.crop(SIDE + _SEAM, shrinkage) for _ in range(2)), key=busyness)
        scene = np.array(simulator.regraded(scene, is_grey, bold_share=0.1), np.float32)
        if is_grey and rng.random() < 0.4:
            scene = self._print()
        fade = np.linspace(0, 1, _SEAM + 2, dtype=np.float32)[1:-1, None, None]
        for _ in range(2):
            scene[:_SEAM] = fade * scene[:_SEAM] + (1 - fade) * scene[SIDE:]
            scene = scene[:SIDE].swapaxes(0, 1)
        return scene

    def _print(self) -> Array:
        rng = self._rng
        ink = self._simulator.lettering(SIDE + _SEAM)
        paper, black = rng.uniform(0.7, 1), rng.uniform(0, 0.25)
        return np.asarray(paper + (black - paper) * ink[..., None], np.float32)

    def _reach(self) -> float:
        rng = self._rng
        low, high = ((0.2, 0.6), (0.8, 2), (2, 11), (11, 24))[
            rng.choice(4, p=[0.19, 0.17, 0.6, 0.04])
        ]
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    def _outline(self) -> Array:
        """Blobs, or thin things such as twigs and wires."""
        rng = self._rng
        falloff = np.exp(-((_FREQUENCIES * rng.uniform(25, 150)) ** 2)) + rng.uniform(0, 3e-4) / (
            _FREQUENCIES + 0.01
        ) ** 1.3 * (_FREQUENCIES < 0.2)
        noise = scipy.fft.rfft2(rng.standard_normal((SIDE, SIDE), np.float32))
        field = scipy.fft.irfft2(noise * falloff)
        field -= np.quantile(field[::4, ::4], rng.uniform(0.4, 0.8))
        inside = field / (np.hypot(*np.gradient(field)) + 1e-9)
        if rng.random() < 0.2:
            inside = rng.uniform(0.7, 4) - np.abs(inside)
        return np.asarray((inside + 0.5).clip(0, 1)[np.newaxis], np.float32)

    def _blurred(
        self, planes: Array, blur_of: Callable[[float], Array], reach: float
    ) -> tuple[Array, Array]:
        """With the classes' shares. A fourth or second plane is the layer's cover."""
        rng, spectra = self._rng, scipy.fft.rfft2(planes)
        steps, shares = [1.0], np.ones((1, SIDE, SIDE), np.float32)
        if isinstance(blur_of, partial) and rng.random() < 0.4:  # a slope
            steps = list(rng.uniform(1.05, 1.3) ** np.arange(-1, 2))
            down, across = rng.integers(-1, 2), rng.integers(0, 2)
            phase = 2 * np.pi * (down * _OFFSETS[:, None] + across * _OFFSETS) / SIDE
            height = np.sin(phase + rng.uniform(0, 7), dtype=np.float32)
            shares = np.array([(1 - abs(height - level)).clip(0) for level in (-1, 0, 1)])
        blurred = np.zeros_like(planes)
        labels = np.zeros((len(REACHES) + 1 + DIRECTIONS, SIDE // CELL, SIDE // CELL), np.float32)
        for step, share in zip(steps, shares, strict=True):
            kernels = blur_of(reach * step)
            colours = (
                [0, 1, 2, 1][: len(planes)]
                if len(kernels) == 3 <= len(planes)
                else [len(kernels) // 2]
            )
            blurred += share * scipy.fft.irfft2(spectra * scipy.fft.rfft2(kernels)[colours])
            classes = _classes(kernels[len(kernels) // 2], is_round=isinstance(blur_of, partial))
            labels += classes[:, None, None] * _in_cells(share[np.newaxis])
        return blurred, labels

    def _lens(self) -> _Lens:
        rng = self._rng
        if rng.random() < 0.25:
            return _Lens(0, 0, 1, 0, np.zeros(1))
        fringes = rng.normal(0, 0.2, 3) * (1, 0, 1) if rng.random() < 0.5 else np.zeros(1)
        squeeze = 1 + 0.3 * rng.random() ** 3
        return _Lens(
            rng.uniform(-0.6, 0.6), rng.random() ** 2.5, squeeze, rng.uniform(0, 7), fringes
        )

    def _defocus(self, lens: _Lens, radius: float) -> Array:
        """One kernel or three, centred on the corner."""
        cos, sin = math.cos(lens.angle), math.sin(lens.angle)
        down, across = _OFFSETS[:, None], _OFFSETS
        distance = np.hypot(lens.squeeze * (cos * across + sin * down), cos * down - sin * across)
        radii = np.maximum(radius + lens.fringes * min(radius / 2, 1), 0.2)[:, None, None]
        inside = radii.astype(np.float32) - distance
        if lens.softness:
            kernels = special.expit(inside / np.float32(0.12 + 0.25 * lens.softness * radius))
            kernels *= 1 + lens.rim * np.minimum(distance / radius, 1) ** 2
        else:
            kernels = (inside + 0.5).clip(0, 1)
        return np.asarray(kernels / kernels.sum(axis=(1, 2), keepdims=True), np.float32)

    def _motion(self, reach: float) -> Array:
        rng, length = self._rng, min(2.2 * reach, 44)
        if reach < 0.8:
            kernel = np.ones((1, 1))
        elif length < 4 or rng.random() < 0.6:
            kernel = MotionBlur(length, rng.uniform(0, 180)).kernel()
        else:
            kernel = self._simulator.trail(round(length))
        placed = np.zeros((1, SIDE, SIDE), np.float32)
        placed[0, : len(kernel), : kernel.shape[1]] = kernel
        return np.roll(placed, (-(len(kernel) // 2), -(kernel.shape[1] // 2)), (1, 2))


def _classes(kernel: Array, *, is_round: bool) -> Array:
    """Its reach and direction, each shared between the two nearest classes."""
    down, across = _OFFSETS[:, None], _OFFSETS
    vertical, horizontal, both = (
        np.sum(kernel * each) for each in (down**2, across**2, down * across)
    )
    stretch = math.hypot(horizontal - vertical, 2 * both)
    reach = math.sqrt(2 * (horizontal + vertical + stretch * (not is_round)))
    place = np.interp(math.log(reach + 1e-6), np.log(REACHES), np.arange(len(REACHES)))
    reaches = (1 - abs(np.arange(len(REACHES)) - place)).clip(0)
    if is_round or reach < 1:
        return np.concatenate([reaches, [1], np.zeros(DIRECTIONS)]).astype(np.float32)
    turn = math.atan2(-2 * both, horizontal - vertical) / (2 * math.pi) * DIRECTIONS
    away = (np.arange(DIRECTIONS) - turn + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2
    return np.concatenate([reaches, [0], (1 - abs(away)).clip(0)]).astype(np.float32)


def _in_cells(planes: Array) -> Array:
    cells: Array = planes.reshape(len(planes), SIDE // CELL, CELL, -1, CELL).mean(axis=(2, 4))
    return cells
