"""Choose the parts of a picture that say most about its blur."""

import math
from itertools import product

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, fill_gaps
from solver.scaling import stretched

_MAP_SIDE = 512


class EdgeMap:
    """A coarse map of a grey picture's edges, whose cost does not grow with the picture."""

    def __init__(self, image: Array) -> None:
        self._shape = image.shape[:2]
        self._step = max(1, round(math.sqrt(math.prod(self._shape)) / _MAP_SIDE))
        self._step = min(self._step, min(self._shape) // 2)
        grey = image[:: self._step, :: self._step].astype(np.float64)
        finite = np.isfinite(grey)
        fill_gaps(grey[np.newaxis])
        smooth = ndimage.gaussian_filter(grey, max(0.7, 2 / self._step))
        down, right = np.gradient(smooth)
        dd, dr, rr = (ndimage.uniform_filter(a, 15) for a in (down**2, down * right, right**2))
        # An edge says nothing of blur along itself, so count the weaker direction.
        weaker = (dd + rr) / 2 - np.hypot((dd - rr) / 2, dr)
        self._worth = np.sqrt(weaker.clip(0)) * finite
        self.favour(np.ones((1, 1)))

    def favour(self, places: Array) -> None:
        """Weight the scores by `places`, a map of any size that is stretched over the picture."""
        shares = stretched(places.astype(np.float32), (0, 0, *places.shape), self._worth.shape)
        self._sums = np.pad((self._worth * shares).cumsum(0).cumsum(1), ((1, 0), (1, 0)))

    def best_boxes(self, side: int, count: int = 1) -> list[Box]:
        """Up to `count` boxes of up to `side` pixels, best first, overlapping by at most half."""
        worth, (height, width), (rows, columns) = self._worth_of_boxes(side)
        least = 0.2 * worth.max()
        boxes: list[Box] = []
        while len(boxes) < count and (not boxes or worth.max() > least):
            row, column = divmod(int(worth.argmax()), worth.shape[1])
            boxes.append(self._box(row, column, height, width))
            worth[
                max(0, row - rows // 2 + 1) : row + rows // 2 + 1,
                max(0, column - columns // 2 + 1) : column + columns // 2 + 1,
            ] = -np.inf
        return boxes

    def spread_boxes(self, side: int, across: int) -> list[Box]:
        """The best box that starts in each cell of a square grid."""
        worth, size, _ = self._worth_of_boxes(side)
        boxes = []
        for rows, columns in product(*(np.array_split(np.arange(n), across) for n in worth.shape)):
            if (cell := worth[np.ix_(rows, columns)]).size:
                row, column = divmod(int(cell.argmax()), cell.shape[1])
                boxes.append(self._box(int(rows[row]), int(columns[column]), *size))
        return boxes

    def _worth_of_boxes(self, side: int) -> tuple[Array, tuple[int, int], tuple[int, int]]:
        """The score of a box at each corner on the map, and its size in the picture and the map."""
        height, width = (min(side, extent) for extent in self._shape)
        rows, columns = max(1, height // self._step), max(1, width // self._step)
        sums = self._sums[rows:] - self._sums[:-rows]
        return sums[:, columns:] - sums[:, :-columns], (height, width), (rows, columns)

    def _box(self, row: int, column: int, height: int, width: int) -> Box:
        top = min(row * self._step, self._shape[0] - height)
        return top, min(column * self._step, self._shape[1] - width), height, width
