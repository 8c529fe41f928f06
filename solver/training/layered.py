"""Scenes of layers that hide one another, each with its own defocus or motion."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage, special

from solver.arrays import Array, to_planes
from solver.blur.kinds import MotionBlur
from solver.learned.map_classes import CELL, DIRECTIONS, REACHES
from solver.training.simulator import Simulator, busyness

SEAM = 12  # over which a crop's edges fade into each other, lest they betray the blur
_REACH_RANGES = (0.2, 0.6), (0.8, 2), (2, 11), (11, 24)

Blurring = Callable[[Array], Array]
"""Blurs planes of light that wrap round."""


class Exposure(NamedTuple):
    """Planes in the file's values.

    Attributes:
        clean: The `picture` without its noise.
        classes: The share of each of the blur map's classes in each cell.
        kernels: Each layer's own, centred on the corner.
    """

    picture: Array
    clean: Array
    sharp: Array
    gamma: float
    classes: Array
    kernels: list[Array]

    def picture_and_change(self) -> Array:
        """In three channels. The change would undo the blur, and leave the noise."""
        pair = np.array([self.picture, self.sharp - self.clean], np.float32)
        return pair.repeat(3 // len(self.picture), axis=1)


class Mix(NamedTuple):
    """What a studio makes.

    Attributes:
        motion, reaches: The share of scenes that move, and that of each range of reaches.
        outlines: The range of the layers' sizes.
        wide_open: The share of lenses with strong aberrations, of overexposed scenes, and of
            cameras that sharpen.
    """

    motion: float
    reaches: tuple[float, ...]
    outlines: tuple[float, float]
    wide_open: float = 0


ANY_BLUR = Mix(0.22, (0.19, 0.17, 0.6, 0.04), (0.22, 1.34))
DEFOCUS = Mix(0.06, (0.12, 0.17, 0.7, 0.01), (0.08, 1.1), wide_open=0.55)


class _Lens(NamedTuple):
    """`rim` brightens or dims a disc's edge, and `coma` one side of it.

    `fringes` are each channel's extra radius. `ripples` are rows of amplitude, phase and two
    frequencies, which make the disc uneven.
    """

    rim: float
    softness: float
    squeeze: float
    angle: float
    fringes: Array
    coma: float = 0
    ripples: Array = np.empty((0, 4))


class LayeredStudio:
    """Its scenes are `side` pixels square, and wrap round."""

    def __init__(self, simulator: Simulator, side: int, mix: Mix = ANY_BLUR) -> None:
        self._simulator, self._rng, self._side, self._mix = simulator, simulator.rng, side, mix
        self._offsets = np.fft.fftfreq(side, 1 / side).astype(np.float32)

    def exposure(
        self,
        blurring: Blurring | None = None,
        most_noise: float = 0.02,
        least_quality: int = 72,
        *,
        is_night: bool = False,
    ) -> Exposure:
        """With `blurring`, the scene has one layer, and no classes or kernels."""
        rng, simulator = self._rng, self._simulator
        gamma = 1.0 if rng.random() < 0.15 and not is_night else rng.uniform(1.6, 2.4)
        is_grey, has_lamps = rng.random() < 0.12, gamma > 1 and rng.random() < 0.12
        # A camera's curve has a shoulder, under which bright things hold more light than they seem.
        shoulder = rng.uniform(0, 0.7) * (gamma > 1 and rng.random() < 0.6)

        exposure = 1 + 2 * rng.random() ** 2 if gamma > 1 and self._is_wide_open() else 1

        sharpening, unsharp = (
            rng.uniform((0, 0.6), (0.6, 2)).tolist() if self._is_wide_open() else (0, 0)
        )

        def scene() -> Array:
            light = self._scene(is_grey) ** gamma
            if is_night:
                return to_planes(simulator.after_dark(light)).astype(np.float32)
            light = exposure * light * (1 - shoulder) / (1 - shoulder * light)
            return to_planes(simulator.at_night(light) if has_lamps else light).astype(np.float32)

        def values(light: Array) -> Array:
            light = light.clip(0, 1)
            shown: Array = (light / (1 - shoulder + shoulder * light)) ** (1 / gamma)
            if sharpening:
                soft = ndimage.gaussian_filter(shown, (0, unsharp, unsharp), mode="wrap")
                shown = (shown + sharpening * (shown - soft)).clip(0, 1)
            return shown

        def recorded(blurred: Array, sharp: Array, labels: Array, kernels: list[Array]) -> Exposure:
            clean = values(blurred)
            picture = simulator.recorded(np.moveaxis(clean, 0, 2), most_noise, least_quality)
            return Exposure(to_planes(picture), clean, values(sharp), gamma, labels, kernels)

        if blurring is not None:
            return recorded(blurring(sharp := scene()), sharp, np.empty(0), [])
        moves = rng.random() < self._mix.motion
        blur_of = self._motion if moves else partial(self._defocus, self._lens())
        sharp, reach = scene(), self._reach()
        blurred, labels, *kernels = self._blurred(sharp, blur_of, reach)
        for _ in range(rng.choice(3, p=[0.38, 0.47, 0.15])):
            cover, front = self._outline(), sharp if rng.random() < 0.3 else scene()
            reach = reach * rng.lognormal(0, 0.4) if rng.random() < 0.4 else self._reach()
            layer, its_labels, kernel = self._blurred(
                np.concatenate([cover * front, cover]), blur_of, reach
            )
            blurred = layer[:-1] + (1 - layer[-1]) * blurred
            sharp = sharp + cover * (front - sharp)
            labels += _in_cells(cover) * (its_labels - labels)
            kernels.append(kernel)
        return recorded(blurred, sharp, labels, kernels)

    def _scene(self, is_grey: bool) -> Array:
        """Mostly shrunk, so that the picture's own soft parts are seldom taken for the truth."""
        rng, simulator = self._rng, self._simulator
        shrinkage = rng.choice([1, rng.uniform(1.2, 3), rng.uniform(0.6, 1)], p=[0.3, 0.6, 0.1])
        scene = max((simulator.crop(self._side + SEAM, shrinkage) for _ in range(2)), key=busyness)
        scene = np.array(simulator.regraded(scene, is_grey, bold_share=0.1), np.float32)
        if is_grey and rng.random() < 0.4:
            scene = self._print()
        fade = np.linspace(0, 1, SEAM + 2, dtype=np.float32)[1:-1, None, None]
        for _ in range(2):
            scene[:SEAM] = fade * scene[:SEAM] + (1 - fade) * scene[self._side :]
            scene = scene[: self._side].swapaxes(0, 1)
        return scene

    def _print(self) -> Array:
        rng = self._rng
        ink = self._simulator.lettering(self._side + SEAM)
        paper, black = rng.uniform(0.7, 1), rng.uniform(0, 0.25)
        return np.asarray(paper + (black - paper) * ink[..., None], np.float32)

    def _reach(self) -> float:
        rng = self._rng
        low, high = _REACH_RANGES[rng.choice(len(_REACH_RANGES), p=self._mix.reaches)]
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    def _outline(self) -> Array:
        """Blobs, or thin things such as twigs and wires."""
        rng, side = self._rng, self._side
        radii = np.hypot(self._offsets[:, None], self._offsets[: side // 2 + 1]) / side
        falloff = np.exp(-((radii * rng.uniform(*self._mix.outlines) * side) ** 2))
        falloff += rng.uniform(0, 3e-4) / (radii + 0.01) ** 1.3 * (radii < 0.2)
        noise = scipy.fft.rfft2(rng.standard_normal((self._side, self._side), np.float32))
        field = scipy.fft.irfft2(noise * falloff)
        field -= np.quantile(field[::4, ::4], rng.uniform(0.4, 0.8))
        inside = field / (np.hypot(*np.gradient(field)) + 1e-9)
        if rng.random() < 0.2:
            inside = rng.uniform(0.7, 4) - np.abs(inside)
        return np.asarray((inside + 0.5).clip(0, 1)[np.newaxis], np.float32)

    def _blurred(
        self, planes: Array, blur_of: Callable[[float], Array], reach: float
    ) -> tuple[Array, Array, Array]:
        """With the classes' shares, and a kernel. A fourth or second plane is the layer's cover."""
        rng, spectra = self._rng, scipy.fft.rfft2(planes)
        steps, shares = [1.0], np.ones((1, self._side, self._side), np.float32)
        if isinstance(blur_of, partial) and rng.random() < 0.4:  # a slope
            steps = list(rng.uniform(1.05, 1.3) ** np.arange(-1, 2))
            down, across = rng.integers(-1, 2), rng.integers(0, 2)
            phase = (
                2 * np.pi * (down * self._offsets[:, None] + across * self._offsets) / self._side
            )
            height = np.sin(phase + rng.uniform(0, 7), dtype=np.float32)
            shares = np.array([(1 - abs(height - level)).clip(0) for level in (-1, 0, 1)])
        blurred = np.zeros_like(planes)
        labels = np.zeros(
            (len(REACHES) + 1 + DIRECTIONS, self._side // CELL, self._side // CELL), np.float32
        )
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
        return blurred, labels, kernels[len(kernels) // 2]

    def _is_wide_open(self) -> bool:
        return bool(self._mix.wide_open) and self._rng.random() < self._mix.wide_open

    def _lens(self) -> _Lens:
        rng = self._rng
        if self._is_wide_open():  # whose barrel cuts the disc to a cat's eye
            shape = (
                rng.uniform(-0.8, 4 * rng.random()),
                rng.random() ** 3,
                1 + 0.6 * rng.random() ** 1.5,
            )
            fringes = rng.normal(0, 0.3, 3) * (1, 0, 1)
            ripples = rng.normal(0, (0.3 * rng.random(), 7, 4, 4), (4, 4))
            return _Lens(*shape, rng.uniform(0, 7), fringes, rng.uniform(0, 0.6), ripples)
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
        down, across = self._offsets[:, None], self._offsets
        outwards = cos * across + sin * down
        # A lopsided disc is moved back, so that the scene stays where it is.
        outwards += lens.coma * radius / 4
        distance = np.hypot(lens.squeeze * outwards, cos * down - sin * across)
        radii = np.maximum(radius + lens.fringes * min(radius / 2, 1), 0.2)[:, None, None]
        inside = radii.astype(np.float32) - distance
        if lens.softness:
            kernels = special.expit(inside / np.float32(0.12 + 0.25 * lens.softness * radius))
            kernels *= 1 + lens.rim * np.minimum(distance / radius, 1) ** 2
            kernels *= 1 + lens.coma * (lens.squeeze**2 * outwards / radius).clip(-1.5, 1.5)
            for size, phase, *pace in lens.ripples.tolist():
                kernels *= np.exp(
                    size * np.sin(phase + (pace[0] * down + pace[1] * across) / radius)
                )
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
        placed = np.zeros((1, self._side, self._side), np.float32)
        placed[0, : len(kernel), : kernel.shape[1]] = kernel
        return np.roll(placed, (-(len(kernel) // 2), -(kernel.shape[1] // 2)), (1, 2))


def _classes(kernel: Array, *, is_round: bool) -> Array:
    """Its reach and direction, each shared between the two nearest classes."""
    across = np.fft.fftfreq(len(kernel), 1 / len(kernel))
    down = across[:, None]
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
    cells: Array = planes.reshape(len(planes), planes.shape[1] // CELL, CELL, -1, CELL).mean((2, 4))
    return cells
