"""Pictures and kernels at another resolution."""

import math

import numpy as np

from solver.arrays import Array, fill_gaps

_LOBES = 3


def shrink(plane: Array, zoom: float) -> Array:
    """A plane `zoom` times as large, by Lanczos's filter. Pixels near a NaN become NaN."""
    if zoom == 1:
        return plane
    down, across = (
        _weights((np.arange(side) + 0.5) * zoom - (np.arange(int(side * zoom))[:, None] + 0.5))
        for side in plane.shape
    )
    down, across = (each / each.sum(axis=1, keepdims=True) for each in (down, across))
    gaps = ~np.isfinite(plane)
    if not gaps.any():
        smaller: Array = down @ plane @ across.T
        return smaller
    filled = plane.copy()
    fill_gaps(filled[np.newaxis])
    return np.where(down @ gaps @ across.T > 0.05, np.nan, down @ filled @ across.T)


def resize_kernel(kernel: Array, zoom: float) -> Array:
    """The same blur on a picture `zoom` times as large. It may have small negative lobes."""
    if zoom == 1:
        return kernel
    matrices = []
    for side in kernel.shape:
        reach = math.ceil((side // 2 + 1) * zoom)
        apart = np.arange(-reach, reach + 1)[:, None] - (np.arange(side) - side // 2) * zoom
        weights = _weights(apart / max(zoom, 1))
        matrices.append(weights / weights.sum(axis=0))
    resized: Array = matrices[0] @ kernel @ matrices[1].T
    return resized / float(resized.sum())


def _weights(apart: Array) -> Array:
    weights: Array = np.sinc(apart) * np.sinc(apart / _LOBES) * (np.abs(apart) < _LOBES)
    return weights.astype(np.float32)
