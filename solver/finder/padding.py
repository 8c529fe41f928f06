"""A patch on a periodic canvas, as the estimators that work by FFT need it."""

import numpy as np

from solver.arrays import Array
from solver.runtime.fourier import difference_power, fast_length


class Padded:
    """Room for a kernel of this `reach` round a plane, filled so that nothing jumps."""

    def __init__(self, plane: Array, reach: int) -> None:
        rows, columns = (fast_length(n + 2 * reach + 2) for n in plane.shape)
        self.shape = rows, columns
        self.picture = _bridge(_bridge(plane, rows).T, columns).T.astype(np.float32, "C")
        laplacian = difference_power(rows)[:, None] + difference_power(columns)[: columns // 2 + 1]
        self.laplacian = laplacian.astype(np.float32)

    def mask(self, inside: Array) -> Array:
        """A mask of the plane, false in the margins."""
        return np.pad(inside, [(0, a - b) for a, b in zip(self.shape, inside.shape, strict=True)])


def power(spectrum: Array) -> Array:
    squares: Array = spectrum.real**2 + spectrum.imag**2
    return squares


def differences(plane: Array) -> Array:
    return np.stack([np.roll(plane, -1, axis) - plane for axis in (0, 1)])


def _bridge(plane: Array, rows: int) -> Array:
    """Add rows that fade from the last row back to the first."""
    share = np.linspace(0, 1, rows - len(plane) + 2)[1:-1, None]
    return np.vstack([plane, plane[-1] * (1 - share) + plane[0] * share])
