"""Choose the parts of a picture that say most about its blur."""

import math

import numpy as np
from scipy import ndimage

from solver.arrays import Array, fill_gaps

Box = tuple[int, int, int, int]  # top, left, height, width

LUMA = (0.299, 0.587, 0.114)  # JPEG's weights: the one channel that it keeps at full resolution
SURVEY_SIDE = 512
CLIPPED = 0.98
GLARE_REACH = 10  # pixels round a clipped highlight that its lost light may have reached


class Survey:
    """A coarse map of a picture's edges, whose cost does not grow with the picture."""

    def __init__(self, image: Array, *, shun_glare: bool = True) -> None:
        self._shape = image.shape[:2]
        self._step = max(1, round(math.sqrt(math.prod(self._shape)) / SURVEY_SIDE))
        self._step = min(self._step, min(self._shape) // 2)
        pixels = image[:: self._step, :: self._step]
        grey, finite = luminance(pixels)
        smooth = ndimage.gaussian_filter(grey.astype(np.float64), max(0.7, 2 / self._step))
        down, right = np.gradient(smooth)
        dd, dr, rr = (ndimage.uniform_filter(a, 15) for a in (down**2, down * right, right**2))
        # An edge says nothing of blur along itself, so count the weaker direction.
        weaker = (dd + rr) / 2 - np.hypot((dd - rr) / 2, dr)
        brightest = pixels if pixels.ndim == 2 else pixels.max(axis=2)
        glare = near_clipping(brightest, 3 * GLARE_REACH // self._step)
        self._worth = np.sqrt(weaker.clip(0)) * finite * np.where(glare & shun_glare, 0.1, 1)

    def best_boxes(self, side: int, count: int = 1) -> list[Box]:
        """Up to `count` boxes of at most `side` pixels a side, best first, half apart or more."""
        height, width = (min(side, extent) for extent in self._shape)
        rows, columns = max(1, height // self._step), max(1, width // self._step)
        sums = np.pad(self._worth.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        sums = sums[rows:] - sums[:-rows]
        worth = sums[:, columns:] - sums[:, :-columns]
        least = 0.2 * worth.max()
        boxes: list[Box] = []
        while len(boxes) < count and (not boxes or worth.max() > least):
            row, column = divmod(int(worth.argmax()), worth.shape[1])
            top = min(row * self._step, self._shape[0] - height)
            left = min(column * self._step, self._shape[1] - width)
            boxes.append((top, left, height, width))
            worth[
                max(0, row - rows // 2 + 1) : row + rows // 2 + 1,
                max(0, column - columns // 2 + 1) : column + columns // 2 + 1,
            ] = -np.inf
        return boxes


def luminance(pixels: Array) -> tuple[Array, Array]:
    """Luminance with its gaps filled, and where it had none."""
    with np.errstate(invalid="ignore", over="ignore"):
        grey = (pixels if pixels.ndim == 2 else np.einsum("ijc,c", pixels, LUMA)).astype(np.float32)
    finite = np.isfinite(grey)
    fill_gaps(grey[np.newaxis])
    return grey, finite


def near_clipping(plane: Array, reach: int) -> Array:
    plateau = ndimage.minimum_filter((plane >= CLIPPED) & (plane <= 1), 3)
    near: Array = ndimage.maximum_filter(plateau, 2 * reach + 3)
    return near
