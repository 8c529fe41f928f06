"""A Bayer mosaic: a raw file's one plane, in which each pixel saw one of three colours."""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import ndimage

from solver.arrays import Array, from_planes
from solver.camera.recordings.protocol import Recording
from solver.camera.sampling import spread_tiles, tile_spectra

_SIDE = 16
_LEAST_TILES = 9
_OVER_GREENS = 5.0  # how many times more the colours differ than the two greens do
_LEAST_DEPTH = 0.01  # of the pattern, over the picture's own variation
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4


@dataclass(frozen=True)
class Mosaic(Recording):
    """Green lies where row + column has this `parity`. Red and blue need not be told apart."""

    parity: int

    note = "This is a raw Bayer mosaic. It was restored in colour, and made a mosaic again."
    is_defect = False

    @classmethod
    def detect(cls, image: Array) -> Self | None:
        """Look for 2×2 cells in which one diagonal's pixels agree, and the others do not."""
        if image.ndim != 2 or len(tiles := spread_tiles(image, _SIDE, 16)) < _LEAST_TILES:
            return None
        spectra, half = tile_spectra(tiles[:, 0]).real, _SIDE // 2
        across, down, both = spectra[:, 0, half], spectra[:, half, 0], spectra[:, half, half]
        diagonals = np.abs([across + down, across - down])
        parity = int(diagonals.mean(axis=1).argmin())
        greens, colours = np.quantile(
            [diagonals[parity], np.hypot(diagonals[1 - parity], both)], 0.75, axis=1
        )
        is_deep = colours > _LEAST_DEPTH * _SIDE * tiles.std() > 0
        return cls(parity) if is_deep and colours > _OVER_GREENS * greens else None

    def prepare(self, image: Array) -> Array:
        """Demosaic bilinearly. Each pixel keeps the value that it saw."""
        planes = np.zeros((3, *image.shape), image.dtype)
        for channel, cells in self._cells((0, 0)):
            planes[channel][cells] = image[cells]
        cross = np.where(_TENT == 0.25, 0, _TENT**2)
        tents = _TENT, cross, _TENT
        filled = [
            ndimage.convolve(*each, mode="mirror") for each in zip(planes, tents, strict=True)
        ]
        return from_planes(np.array(filled))

    def put_back(self, image: Array, corner: tuple[int, int], step: int) -> Array:
        """A colour image's mosaic, which from a `step` of 2 on is the mean of each cell."""
        plane: Array = (image[..., 0] + 2 * image[..., 1] + image[..., 2]) / 4
        for channel, cells in self._cells(corner) if step == 1 else ():
            plane[cells] = image[..., channel][cells]
        return plane

    def _cells(self, corner: tuple[int, int]) -> list[tuple[int, tuple[slice, slice]]]:
        return [
            (
                1 if (row + column) % 2 == self.parity else 2 * row,
                np.s_[(row - corner[0]) % 2 :: 2, (column - corner[1]) % 2 :: 2],
            )
            for row, column in product((0, 1), repeat=2)
        ]
