"""How wide the blur is in each place, in which direction, and how sure that is."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from solver.arrays import Array, cut, fill_gaps
from solver.camera.colour import luma
from solver.camera.measurements import Measurements
from solver.learned.map_classes import CELL, CLASS_RADII, DIRECTIONS, mean_and_deviation
from solver.learned.map_network import read_classes, white_of
from solver.learned.tiling import Tick
from solver.scaling import shrink_image, stretched

SHARP = 1.25
"""The blur radius, in pixels, up to which a place counts as in focus."""

_MOST_PIXELS, _LEAST_SIDE = 680_000, 64  # of a picture that is read whole
_TOO_WIDE = 7, 12  # radii between which the next coarser scale takes over
_CLOSE_UPS, _CLOSE_SIDE, _CLOSER = 4, 128, 4


@dataclass(frozen=True, eq=False)
class BlurMap:
    """Arrays with a value for each `cell` × `cell` pixels of a picture of this `shape`.

    Attributes:
        radius: The blur radius in pixels: a disc's radius, or 0.58 of a straight motion's length.
        uncertainty: The standard deviation of its logarithm.
        motion: The probability that the blur has a direction.
        angle: That direction, in degrees anticlockwise from horizontal.
        detail: How much there is to see, from 0 to 1. It is 0 for what was never blurred.
    """

    shape: tuple[int, ...]
    cell: int
    radius: Array = field(repr=False)
    uncertainty: Array = field(repr=False)
    motion: Array = field(repr=False)
    angle: Array = field(repr=False)
    detail: Array = field(repr=False)

    @property
    def evidence(self) -> Array:
        """How much each place's reading should count."""
        evidence: Array = self.detail / (1 + (self.uncertainty / 0.35) ** 2)
        return evidence

    def quantile(self, share: float, where: Array | float = 1) -> float:
        """A quantile of the blur radius, with each place weighted by its evidence."""
        order = np.argsort(self.radius, axis=None)
        sums = np.cumsum((self.evidence * where).ravel()[order] + 1e-12)
        return float(self.radius.ravel()[order[np.searchsorted(sums, share * sums[-1])]])

    def mean(self, values: Array, where: Array | float = 1) -> float:
        return float(np.average(values, weights=self.evidence * where + 1e-12))

    def smoothed(self, values: Array, cells: float) -> Array:
        """Places with little to see take their neighbours' values."""
        weights = self.evidence + 1e-3
        total, count = (
            ndimage.gaussian_filter(each, cells) for each in (weights * values, weights)
        )
        smooth: Array = total / count
        return smooth

    def over(self, values: Array, box: tuple[float, ...], size: tuple[int, ...]) -> Array:
        """An array of the map's size, on an image of this `size` of a box of the picture."""
        return stretched(values, tuple(each / self.cell for each in box), size)

    def cell_at(self, row: float, column: float) -> tuple[int, int]:
        down, across = np.clip(
            np.array([row, column]) // self.cell, 0, np.subtract(self.radius.shape, 1)
        )
        return int(down), int(across)

    def alike(self, row: float, column: float) -> Array:
        """The connected cells that are blurred as this pixel is."""
        seed, width = self.cell_at(row, column), self.smoothed(np.log(self.radius), 1.5)
        turn = self.motion * np.exp(2j * np.radians(self.angle))
        way = self.smoothed(turn.real, 1.5) + 1j * self.smoothed(turn.imag, 1.5)
        near = np.hypot((width - width[seed]) / 0.4, abs(way - way[seed]) / 0.7) < 1
        near = ndimage.binary_opening(np.pad(near, 2, "edge"), iterations=2)[2:-2, 2:-2]
        near[seed] = True
        labels, _ = ndimage.label(near)
        filled: Array = ndimage.binary_fill_holes(labels == labels[seed])
        return filled


def blur_map(picture: Measurements, tick: Tick = lambda _: None) -> BlurMap:
    """The picture's blur map, which is computed once and cached."""
    return picture.derived.get("blur map", lambda: _read(picture, tick))


def _read(picture: Measurements, tick: Tick) -> BlurMap:
    """A large picture is read shrunken, and then in close-up where that looked sharp."""
    image, white = picture.image, white_of(picture.image)
    step = math.ceil(math.sqrt(image.shape[0] * image.shape[1] / _MOST_PIXELS))
    step = max(1, min(step, min(image.shape[:2]) // _LEAST_SIDE))
    small = shrink_image(image, step) if step > 1 else image
    values = _summary(read_classes(small, white, lambda done: tick(0.7 * done)), step)
    if min(small.shape[:2]) >= 2 * _LEAST_SIDE:
        coarse = _summary(
            read_classes(shrink_image(small, 2), white, lambda _: tick(0.7)), 2 * step
        )
        share = np.interp(values[0], np.log(step * np.array(_TOO_WIDE)), (0, 1))
        size = values.shape[1:]
        coarse = np.array(
            [stretched(each, (0, 0, size[0] / 2, size[1] / 2), size) for each in coarse]
        )
        values += share * (coarse - values)
    detail = _detail(picture, small / white, step)
    closer = step
    while closer > 1:
        tick(0.9)
        looks_sharp, closer = values[0] < math.log(SHARP * closer), math.ceil(closer / _CLOSER)
        _look_closer(image, white, closer, CELL * step, values, looks_sharp, detail)
    width, uncertainty, motion, cosine, sine = values.astype(np.float32)
    angle = np.degrees(np.arctan2(sine, cosine)) / 2 % 180
    return BlurMap(image.shape[:2], CELL * step, np.exp(width), uncertainty, motion, angle, detail)


def _summary(classes: Array, step: int) -> Array:
    """The radius's logarithm and its deviation, the chance of motion, and its doubled direction."""
    radii, (roundness, *directions) = np.split(classes, [len(CLASS_RADII)])
    logarithms, turns = np.log(step * CLASS_RADII), 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    cosine, sine = (np.tensordot(each(turns), np.array(directions), 1) for each in (np.cos, np.sin))
    return np.array([*mean_and_deviation(logarithms, radii), 1 - roundness, cosine, sine])


def _detail(picture: Measurements, small: Array, step: int) -> Array:
    """At a scale coarse enough that blur takes little from it."""
    grey = np.array(luma(small), np.float32)
    is_unseen = ~np.isfinite(grey)
    if overlays := picture.overlays(None):
        is_unseen |= overlays.shrunk(step).kept
    fill_gaps(grey[np.newaxis])
    cells = ndimage.uniform_filter(grey, CELL)[::CELL, ::CELL]
    contrast = np.sqrt(ndimage.uniform_filter(ndimage.laplace(cells) ** 2, 3).clip(0))
    is_seen = ndimage.minimum_filter(~is_unseen[::CELL, ::CELL], 3)
    detail: Array = np.tanh((contrast - 0.01).clip(0) / 0.12) * is_seen
    return detail


def _look_closer(
    image: Array,
    white: float,
    step: int,
    cell: int,
    values: Array,
    looks_sharp: Array,
    detail: Array,
) -> None:
    """The cells that look sharp take the reading of the nearest of a few close-ups."""
    side = min(_CLOSE_SIDE * step, *image.shape[:2])
    worth = ndimage.uniform_filter(detail * looks_sharp, max(1, side // cell))
    least, places = 0.2 * worth.max(), np.indices(worth.shape)
    readings, distances = list[Array](), list[Array]()
    while len(readings) < _CLOSE_UPS and worth.max() > least:
        centre = np.array(np.unravel_index(worth.argmax(), worth.shape))
        top, left = np.clip(centre * cell - side // 2, 0, np.subtract(image.shape[:2], side))
        part = shrink_image(cut(image, (top, left, side, side)), step)
        reading = _summary(read_classes(part, white, lambda _: None), step)
        readings.append(np.average(reading, (1, 2), 1 / (0.1 + reading[1]) ** 2))
        distances.append(np.hypot(*(places - centre[:, None, None])))
        worth[distances[-1] < max(worth.shape) / 4] = 0
    if readings:
        nearest = np.array(readings)[np.argmin(distances, axis=0)]
        values[:, looks_sharp] = nearest[looks_sharp].T
