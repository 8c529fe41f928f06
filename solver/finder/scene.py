"""A picture as the estimators see it: grey, from 0 to 1, and at whatever scale they ask for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, fill_gaps
from solver.camera.clipping import ceiling
from solver.camera.colour import luma
from solver.camera.edge_map import EdgeMap
from solver.camera.measurements import Measurements
from solver.camera.noise import noise_in_flat_parts
from solver.camera.response import Levels
from solver.learned.map_network import white_of
from solver.scaling import shrink

LEAST_SIDE = 48
_CLIPPED = 0.96
# At the coarsest scale the shorter side is this long, and each scale is at most so much finer.
_COARSEST_SIDE, _MOST_RATIO = 220, 2.7


@dataclass(frozen=True)
class Patch:
    """Luminance, finite everywhere, with masks of the pixels that were `seen` and `clipped`."""

    grey: Array
    seen: Array
    clipped: Array

    @property
    def valid(self) -> Array:
        """The mask of the pixels that were seen, and are not saturated or next to one that is."""
        # That much white is paper or a backdrop, which blurs like anything else.
        if self.clipped.mean() > 0.4:
            return self.seen
        valid: Array = self.seen & ~ndimage.binary_dilation(self.clipped)
        return valid

    @property
    def noise(self) -> float:
        return noise_in_flat_parts(self.grey, self.valid)

    @property
    def contrast(self) -> float:
        """The range of the values, which is about 1 for a well-exposed picture."""
        contrast = float(np.ptp(np.quantile(self.grey[::2, ::2], (0.005, 0.995)))) / 0.8
        return max(contrast, float(np.ptp(self.grey)) / 10) or 1.0


class Scene:
    """A picture's luminance at every scale.

    Attributes:
        gammas: The tone curves that are worth trying.
        zooms: The scales of the search, from coarse to fine.
        middle: Where the median lies between the darkest and the brightest, from 0 to 1.
    """

    def __init__(self, picture: Measurements) -> None:
        self.picture, image = picture, picture.image
        with np.errstate(over="ignore"):
            grey = luma(image).astype(np.float32, copy=image.ndim == 2)
        grey[np.isinf(grey)] = np.nan
        if picture.opacity is not None:
            grey[picture.opacity == 0] = np.nan
        if overlays := picture.overlays(None):
            left_out = overlays.left_out
            # A sharp drawing is all overlay, and must be seen to be called sharp.
            if np.count_nonzero(left_out & np.isfinite(grey)) < 0.6 * grey.size:
                grey[left_out] = np.nan
        levels = Levels.of(grey, ceiling(grey))
        is_linear = (levels.are_counts or picture.is_star_field) and not picture.tone
        self.gammas = (1.0,) if is_linear else (1.0, 2.0)
        relative = Levels(0, (levels.middle - levels.low) / (levels.span or 1), 1)  # no pedestal
        self.is_night, self.is_paper = relative.is_night, relative.middle > 0.55
        self._clips = levels.ceiling < math.inf
        if levels.are_counts or self._clips or levels.high > 1:
            grey -= levels.black
            grey /= (min(levels.ceiling, levels.high * 1.1) - levels.black) or 1
        grey /= white_of(grey)
        self._halvings = [grey]
        while min(self._halvings[-1].shape) >= 2 * _COARSEST_SIDE:
            self._halvings.append(_halved(self._halvings[-1]))
        self.shape, self.side = grey.shape, min(grey.shape)
        self.edge_map = EdgeMap(grey)
        span = self.side / _COARSEST_SIDE
        steps = math.ceil(math.log(span, _MOST_RATIO)) if span > 1.4 else 0
        self.zooms = [span ** (-step / steps) for step in range(steps, 0, -1)] + [1.0]

    @cached_property
    def has_highlights(self) -> bool:
        """Whether this is a night scene with saturated highlights."""
        return self._clips and self.is_night and bool(self.view(self.zooms[0], 500).clipped.any())

    def view(self, zoom: float, side: float, gamma: float = 1) -> Patch:
        """The part with the most edges, at most `side` pixels square once it is shrunk."""
        return self.cut(self.edge_map.best_boxes(round(side / zoom))[0], zoom, gamma)

    def around(self, centre: Array, zoom: float, side: float, gamma: float = 1) -> Patch:
        """Like `view`, for the part around a (row, column), or as near to it as fits."""
        size = np.minimum(round(side / zoom), self.shape)
        top, left = np.clip(centre - size / 2, 0, self.shape - size).round().astype(int).tolist()
        return self.cut((top, left, int(size[0]), int(size[1])), zoom, gamma)

    def tiles(self, zoom: float, side: int, count: int) -> list[Patch]:
        return [self.cut(box, zoom) for box in self.edge_map.best_boxes(round(side / zoom), count)]

    def cut(self, box: Box, zoom: float, gamma: float = 1) -> Patch:
        """A box of the picture, in linear light under the tone curve `gamma`."""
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


def _halved(plane: Array) -> Array:
    height, width = (side // 2 * 2 for side in plane.shape)
    rows = plane[0:height:2, :width] + plane[1:height:2, :width]
    halved: Array = (rows[:, ::2] + rows[:, 1::2]) / 4
    return halved
