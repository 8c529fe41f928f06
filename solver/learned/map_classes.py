"""The answers that the blur map's network chooses between, at each place."""

import numpy as np

from solver.arrays import Array

CLASS_RADII = 0.6 * 1.28 ** np.arange(16)
"""Twice a kernel's deviation along its longest axis: a disc's radius. The first is sharp."""

DIRECTIONS = 12
"""The directions of motion, anticlockwise from horizontal. A class for round blurs comes first."""

CELL = 4
"""The pixels to a side of each place."""


def mean_and_deviation(values: Array, chances: Array) -> tuple[Array, Array]:
    """Of a value for each class, under each place's probabilities."""
    mean, square = (np.tensordot(values**power, chances, 1) for power in (1, 2))
    return mean, np.sqrt((square - mean**2).clip(0))
