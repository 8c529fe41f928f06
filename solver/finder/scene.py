"""A picture as the estimators see it: grey, from 0 to 1, and at whatever scale they ask for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solver.arrays import Array, fill_gaps
from solver.camera.clipping import ceiling
from solver.camera.colour import luma
from solver.camera.overlays import find_overlays
from solver.camera.response import Levels
from solver.camera.survey import Box, Survey
from solver.scaling import shrink

LEAST_SIDE = 48
_CLIPPED = 0.96
_MOST_SEARCHED = 4_000_000
# At the coarsest scale the shorter side is this long, and each scale is at most so much finer.
_COARSEST_SIDE, _MOST_RATIO = 220, 2.7


@dataclass(frozen=True)
class Patch:
    """Luminance, finite everywhere, with the pixels that were `seen`, and those `clipped`."""

    grey: Array
    seen: Array
    clipped: Array

    @property
    def trusted(self) -> Array:
        """Where it is a faithful measurement."""
        # That much white is paper or a backdrop, which blurs like anything else.
        if self.clipped.mean() > 0.4:
            return self.seen
        trusted: Array = self.seen & ~ndimage.binary_dilation(self.clipped)
        return trusted

    @property
    def contrast(self) -> float:
        """About 1 for a well-exposed picture."""
        contrast = float(np.ptp(np.quantile(self.grey[::2, ::2], (0.005, 0.995)))) / 0.8
        return max(contrast, float(np.ptp(self.grey)) / 10) or 1.0


class Scene:
    """`gammas` are the tone curves worth trying, and `zooms` the scales, from coarse to fine.

    `middle` is where the median lies, between the darkest and the brightest.
    """

    def __init__(self, image: Array) -> None:
        with np.errstate(over="ignore"):
            grey = luma(image).astype(np.float32, copy=image.ndim == 2)
        grey[np.isinf(grey)] = np.nan
        _leave_out_overlays(grey, image)
        levels = Levels.of(grey, ceiling(grey))
        self.gammas = (1.0,) if levels.are_counts else (1.0, 2.0)
        self.middle = (levels.middle - levels.low) / (levels.span or 1)
        self.is_paper = self.middle > 0.55
        self._clips = levels.ceiling < math.inf
        if levels.are_counts or self._clips or levels.high > 1:
            grey -= levels.black
            grey /= (min(levels.ceiling, levels.high * 1.1) - levels.black) or 1
        self._halvings = [grey]
        while min(self._halvings[-1].shape) >= 2 * _COARSEST_SIDE:
            self._halvings.append(_halved(self._halvings[-1]))
        self.shape, self.side = grey.shape, min(grey.shape)
        self.survey = Survey(grey)
        span = self.side / _COARSEST_SIDE
        steps = math.ceil(math.log(span, _MOST_RATIO)) if span > 1.4 else 0
        self.zooms = [span ** (-step / steps) for step in range(steps, 0, -1)] + [1.0]

    def view(self, zoom: float, side: float, gamma: float = 1) -> Patch:
        """The most telling part, at most `side` pixels square once it is shrunk."""
        return self.cut(self.survey.best_boxes(round(side / zoom))[0], zoom, gamma)

    def tiles(self, zoom: float, side: int, count: int) -> list[Patch]:
        return [self.cut(box, zoom) for box in self.survey.best_boxes(round(side / zoom), count)]

    def parts(self, zoom: float, side: int, count: int) -> list[Patch]:
        """The most telling patch of each cell of a grid, however little that tells."""
        boxes = self.survey.spread_boxes(round(side / zoom), math.isqrt(count))
        return [self.cut(box, zoom) for box in boxes]

    def cut(self, box: Box, zoom: float, gamma: float = 1) -> Patch:
        """A box of the picture, as light under a tone curve."""
        level = min(max(0, int(math.log2(0.7 / zoom))), len(self._halvings) - 1)
        top, left, height, width = (each >> level for each in box)
        part = self._halvings[level][top : top + height, left : left + width]
        zoom *= 2**level
        light = shrink(part if gamma == 1 else np.maximum(part, 0) ** gamma, zoom).copy()
        seen, clipped = np.isfinite(light), np.zeros(light.shape, bool)
        fill_gaps(light[np.newaxis])
        if self._clips and (white := part > _CLIPPED).any():
            clipped = shrink(white.astype(np.float32), zoom) > 0.15
        return Patch(light, seen, clipped)


def _leave_out_overlays(grey: Array, image: Array) -> None:
    """In a large picture they are sought on a smaller copy, so that the time does not grow."""
    factor = 1
    while image.shape[0] * image.shape[1] > _MOST_SEARCHED and min(image.shape[:2]) > 16:
        image, factor = _halved(grey if factor == 1 else image), 2 * factor
    overlays = find_overlays(image, None, None)
    # A sharp drawing is all overlay, and must be seen to be called sharp.
    if overlays is not None and overlays.left_out.mean() < 0.6:
        mask = overlays.left_out
        if factor > 1:
            mask = ndimage.maximum_filter(mask, 3).repeat(factor, axis=0).repeat(factor, axis=1)
        grey[: len(mask), : mask.shape[1]][mask] = np.nan


def _halved(plane: Array) -> Array:
    height, width = (side // 2 * 2 for side in plane.shape)
    rows = plane[0:height:2, :width] + plane[1:height:2, :width]
    halved: Array = (rows[:, ::2] + rows[:, 1::2]) / 4
    return halved
