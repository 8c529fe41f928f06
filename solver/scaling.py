"""Pictures and kernels at another resolution."""

import math
from typing import Any

import numpy as np

from solver.arrays import Array, fill_gaps, from_planes, to_planes

_LOBES = 3


def shrink(plane: Array, zoom: float) -> Array:
    """A plane `zoom` times as large, by Lanczos's filter. Pixels near a NaN become NaN."""
    if zoom == 1:
        return plane
    down, across = (_shrinking_matrix(side, zoom) for side in plane.shape)

    def apply(values: Array) -> Array:
        return np.ascontiguousarray((across @ (down @ values).T).T)

    gaps = ~np.isfinite(plane)
    if not gaps.any():
        return apply(plane)
    filled = plane.copy()
    fill_gaps(filled[np.newaxis])
    return np.where(apply(gaps.astype(np.float32)) > 0.05, np.nan, apply(filled))


def shrink_image(image: Array, step: int) -> Array:
    """A grey or colour image with a pixel for each `step` × `step`, within its own range."""
    height, width = (side // step * step for side in image.shape[:2])
    planes = []
    for plane in to_planes(image[:height, :width]):
        plane = np.ascontiguousarray(plane)
        # Overshoot would hide the level at which the picture clips.
        limits = np.fmin.reduce(plane, None), np.fmax.reduce(plane, None)
        planes.append(shrink(plane, 1 / step).clip(*limits))
    return from_planes(np.array(planes))


def _shrinking_matrix(side: int, zoom: float) -> Any:
    from scipy.sparse import csr_array  # slow to import, and not needed to start

    centres = (np.arange(int(side * zoom + 1e-6))[:, None] + 0.5) / zoom - 0.5
    reach = math.ceil(_LOBES / zoom)
    sources = centres.round().astype(int) + np.arange(-reach, reach + 1)
    weights = _weights((sources - centres) * zoom) * ((sources >= 0) & (sources < side))
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(len(sources) + 1) * sources.shape[1]
    return csr_array(
        (weights.ravel(), sources.clip(0, side - 1).ravel(), starts), (len(sources), side)
    )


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
