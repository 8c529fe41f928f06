"""Saturated pixels: where the sensor, or the file, ran out of range."""

import math

import numpy as np

from solver.arrays import Array, dilated, sparse_sample

# JPEG's ringing on a clipped area dips to this share of the level, up to this many pixels away.
_RINGING_DEPTH, _RINGING_RADIUS = 0.94, 3
_AT_CEILING = 0.99
_LEAST_PILE = 6


def ceiling(plane: Array) -> float:
    """The level at which a channel is clipped, or infinity.

    That is the top of the file's range if any pixel is there. Otherwise it is a spike near the top
    of the histogram, as at 4095 for 12 bits in a 16-bit file.
    """
    values = sparse_sample(plane, 1_000_000)
    values = values[np.isfinite(values)]
    if not values.size or (top := float(values.max())) <= 0 or values.min() == top:
        return math.inf
    if _AT_CEILING <= top <= 1:
        return 1.0
    depth = (1 - _RINGING_DEPTH) * (top - float(values.min()))
    levels, counts = np.unique(values[values >= top - depth], return_counts=True)
    pile = int(counts.argmax())
    fading = np.count_nonzero((values < top - depth) & (values >= top - 2 * depth))
    # Without clipping, the levels just under the brightest are commoner than it is.
    if counts[pile] >= max(_LEAST_PILE, counts.sum() / 2, fading / 2):
        return float(levels[pile])
    return math.inf


def clipped_pixels(plane: Array, level: float, black: float = 0.0) -> Array:
    """A mask of the saturated pixels, whose values are only lower bounds on the light."""
    if math.isinf(level):
        return np.zeros(plane.shape, bool)
    reached = plane >= black + _AT_CEILING * (level - black)
    if not reached.any():
        return reached
    return dilated(reached, _RINGING_RADIUS) & (plane >= black + _RINGING_DEPTH * (level - black))
