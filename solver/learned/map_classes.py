"""The answers that the blur map's network chooses between, at each place."""

import numpy as np

REACHES = 0.6 * 1.28 ** np.arange(16)
"""Twice a kernel's deviation along its longest axis: a disc's radius. The first is sharp."""

DIRECTIONS = 12
"""Of motion, anticlockwise from horizontal. Before these comes one class for a round blur."""

CELL = 4
"""The pixels to a side of each place."""
