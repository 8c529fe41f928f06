"""The colour basis that the solver works in, and whether a picture's channels belong together."""

import math

import numpy as np

from solver.arrays import Array, to_planes

# Orthonormal, so distances and white noise are the same as in RGB.
LUMA_CHROMA = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
# Chroma varies less than luminance in photographs, so it takes more smoothing.
LUMA_CHROMA_WEIGHTS = np.array([0.7, 1.6, 1.6])
# The same for the camera's data term, whose channels share their edges.
CAMERA_WEIGHTS = np.array([1.0, 4.0, 4.0])
LUMA_PER_GREY = math.sqrt(3)

_SAMPLED_BLOCKS, _BAND = 128, 16
_LEAST_AGREEMENT, _LEAST_BALANCE = 0.45, 1 / 8


def mix(basis: Array | None, planes: Array) -> Array:
    """A new array of `planes` in another basis; None keeps the basis."""
    if basis is None:
        return planes.copy()
    # Not matmul: its BLAS threads would compete with the solver's.
    mixed: Array = np.einsum("ab,bij->aij", basis.astype(planes.dtype), planes)
    return mixed


def luma(image: Array) -> Array:
    """A grey image itself, or a colour one's BT.601 luma, which JPEG does not subsample."""
    if image.ndim == 2:
        return image
    grey = np.empty(image.shape[:2], image.dtype)
    # Not matmul, which may round equal pixels differently. Bands stay in the processor's cache.
    with np.errstate(invalid="ignore", over="ignore"):
        for top in range(0, len(image), _BAND):
            red, green, blue = to_planes(image[top : top + _BAND])
            grey[top : top + _BAND] = 0.299 * red + 0.587 * green + 0.114 * blue
    return grey


def share_their_edges(image: Array) -> bool:
    """Whether the channels show one scene, as a photograph's do, rather than separate stains.

    In a photograph the channels' gradients are correlated, and of similar size.
    """
    stride = max(1, min(image.shape[:2]) // (4 * _SAMPLED_BLOCKS))
    sample = image[::stride, ::stride]
    rows, columns = (side // 4 for side in sample.shape[:2])
    blocks = sample[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4, 3)
    means = blocks.mean(axis=(1, 3), dtype=np.float64)
    steps = np.vstack([np.diff(means, axis=axis).reshape(-1, 3) for axis in (0, 1)])
    steps = steps[np.isfinite(steps).all(axis=1)]
    products = np.einsum("na,nb->ab", steps, steps)
    sizes = np.sqrt(products.diagonal())
    if sizes.min() <= _LEAST_BALANCE * sizes.max():
        return not sizes.any()
    agreement = (products / np.outer(sizes, sizes))[np.triu_indices(3, 1)]
    return bool(agreement.mean() >= _LEAST_AGREEMENT)
