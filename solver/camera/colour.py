"""The colour basis and the tone curve that the solver can work in."""

import numpy as np

from solver.arrays import Array

# Orthonormal, so distances and white noise are the same as in RGB.
LUMA_CHROMA = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
# Chroma varies less than luminance in photographs, so it takes more smoothing.
LUMA_CHROMA_WEIGHTS = np.array([0.7, 1.6, 1.6])


def mix(basis: Array | None, planes: Array) -> Array:
    """A new array of `planes` in another basis; None keeps the basis."""
    if basis is None:
        return planes.copy()
    # Not matmul: its BLAS threads would compete with the solver's.
    mixed: Array = np.einsum("ab,bij->aij", basis.astype(planes.dtype), planes)
    return mixed


def to_linear(encoded: Array) -> Array:
    """Undo the sRGB curve. Its straight toe carries on below zero."""
    curve = ((np.maximum(encoded, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(encoded > 0.04045, curve, encoded / 12.92)


def from_linear(linear: Array) -> Array:
    """Apply the sRGB curve."""
    curve = 1.055 * np.maximum(linear, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(linear > 0.0031308, curve, linear * 12.92)
