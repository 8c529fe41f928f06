"""Hot and dead pixels: single values that no blur could have left so unlike their neighbours."""

import numpy as np

from solver.arrays import Array, cut, sparse_sample, to_planes
from solver.camera.noise import noise_in_flat_parts
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled

# A speck differs from its neighbours by these multiples of the noise, and of their own spread.
_OVER_NOISE, _OVER_SPREAD = 8.0, 4.0
# And by this share of the picture's range, so that rounding in a flat area does not count.
_LEAST_SIZE = 0.06
# More than this share of the pixels is grain or fine print, not a sensor's faults.
_MOST_SPECKS = 0.02
# If there are more than `_FEW` specks, this share of them must exceed twice the threshold.
_FEW, _CLEAR = 3, 0.6
_NOISE_SIDE = 256


def find_specks(image: Array) -> Array:
    """A mask of the pixels that are faulty in any channel."""
    found = np.zeros(image.shape[:2], np.bool_)
    for plane in to_planes(image):
        sample = sparse_sample(plane, 100_000)
        if not (sample := sample[np.isfinite(sample)]).size:
            continue
        low, high = np.quantile(sample, (0.001, 0.999))
        top, left = (max(0, side - _NOISE_SIDE) // 2 for side in plane.shape)
        middle = cut(plane, (top, left, _NOISE_SIDE, _NOISE_SIDE))
        unclipped = (middle > low) & (middle < high)
        noise = noise_in_flat_parts(np.where(np.isfinite(middle), middle, low), unclipped)
        least = _OVER_NOISE * noise + _LEAST_SIZE * (high - low)
        found |= _faults(np.ascontiguousarray(plane, np.float32), float(least))
    return found if np.count_nonzero(found) <= _MOST_SPECKS * found.size else np.zeros_like(found)


def _faults(plane: Array, least: float) -> Array:
    """The specks, with the threshold doubled until it lies clear of shot noise's long tail."""

    def specks(size: float) -> Array:
        marked = np.zeros(plane.shape, np.bool_)
        over_rows(_mark_specks, plane, marked, size)
        return marked

    found = specks(least)
    while (count := np.count_nonzero(found)) > _FEW:
        if np.count_nonzero(larger := specks(least := 2 * least)) >= _CLEAR * count:
            break
        found = larger
    return found


def keeps_points(kernel: Array) -> bool:
    """Whether a star would still be a speck under this blur."""
    framed = np.pad(kernel, 2).astype(np.float32)
    found = np.zeros(framed.shape, np.bool_)
    _mark_specks(framed, found, 0.2 * float(kernel.max()), 0, len(framed))
    return bool(found.any())


@compiled
def _mark_specks(plane: Array, found: Array, least: float, start: int, stop: int) -> None:
    """Mark pixels far from all four means of opposite neighbours, which a ramp leaves equal."""
    height, width = plane.shape
    for i in range(max(start, 1), min(stop, height - 1)):
        above, row, below = plane[i - 1], plane[i], plane[i + 1]
        for j in range(1, width - 1):
            level = (row[j - 1] + row[j + 1]) / 2
            if abs(row[j] - level) > least:
                upright = (above[j] + below[j]) / 2
                rising = (above[j + 1] + below[j - 1]) / 2
                falling = (above[j - 1] + below[j + 1]) / 2
                low = min(level, upright, rising, falling)
                high = max(level, upright, rising, falling)
                if max(row[j] - high, low - row[j]) > max(least, _OVER_SPREAD * (high - low)):
                    brighter = darker = 0
                    for line in (above, row, below):
                        for k in range(j - 1, j + 2):
                            brighter += line[k] >= row[j] + least / 2
                            darker += line[k] <= row[j] - least / 2
                    found[i, j] |= brighter == 8 or darker == 8
