"""Pictures and kernels at another resolution."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from solver.arrays import Array, from_planes, to_planes
from solver.runtime.bands import together

_LOBES = 3


def shrink(plane: Array, zoom: float) -> Array:
    """A plane `zoom` times as large, by Lanczos's filter. Pixels near a NaN become NaN."""
    if zoom == 1:
        return plane
    down, across = (_resampling(side, 0, int(side * zoom + 1e-6), zoom) for side in plane.shape)

    def apply(values: Array) -> Array:
        return np.ascontiguousarray((across @ (down @ values).T).T)

    gaps = ~np.isfinite(plane)
    if not gaps.any():
        return apply(plane)
    missing = apply(gaps.astype(np.float32))
    return np.where(
        missing > 0.05, np.nan, apply(np.where(gaps, 0, plane)) / (1 - missing.clip(max=0.5))
    )


def shrink_image(image: Array, step: int, faults: Array | None = None) -> Array:
    """A grey or colour image downsampled by `step`, and clipped to its original range.

    The pixels that `faults` marks count as NaN.
    """
    height, width = (side // step * step for side in image.shape[:2])
    planes = to_planes(image[:height, :width])

    def shrunk(channel: int) -> Array:
        plane = np.array(planes[channel], order="C")
        if faults is not None:
            plane[faults[:height, :width]] = np.nan
        # Overshoot would hide the level at which the picture clips.
        limits = np.fmin.reduce(plane, None), np.fmax.reduce(plane, None)
        within: Array = shrink(plane, 1 / step).clip(*limits)
        return within

    return from_planes(np.array(together(shrunk, len(planes))))


def enlarge(image: Array, zoom: float, box: tuple[float, ...]) -> Array:
    """Upsample an image by `zoom` with Lanczos's filter, computing only a `box` of the result."""
    matrices, spans = [], []
    for side, start, length in zip(image.shape[:2], box[:2], box[2:], strict=True):
        first = max(0, int(start / zoom) - _LOBES - 1)
        last = min(side, int((start + length) / zoom) + _LOBES + 2)
        matrices.append(_resampling(last - first, start - first * zoom, length, zoom))
        spans.append(slice(first, last))
    down, across = matrices
    planes = to_planes(image[spans[0], spans[1]])
    return from_planes(np.array([down @ (across @ plane.T).T for plane in planes]))


def stretched(plane: Array, box: tuple[float, ...], size: tuple[int, ...]) -> Array:
    """A box of a plane, resampled bilinearly to `size`. Edge pixels repeat beyond the plane."""
    for start, length, count in zip(box[:2], box[2:], size, strict=False):
        places = start + (np.arange(count) + 0.5) * length / count - 0.5
        plane = interpolated(plane, places).T
    return plane


def interpolated(values: Array, places: Array) -> Array:
    """The values at fractional `places` on the first axis, linearly, with its ends repeated."""
    places = places.clip(0, len(values) - 1)
    before = places.astype(int)
    share = (places - before).astype(np.result_type(values, np.float32))
    share = share.reshape(-1, *[1] * (values.ndim - 1))
    blend: Array = (1 - share) * values[before] + share * values.take(before + 1, 0, mode="clip")
    return blend


@lru_cache(maxsize=12)
def _resampling(side: int, first: float, count: float, zoom: float) -> Any:
    """The sparse matrix that zooms a line of `side` pixels, giving `count` from `first` on."""
    from scipy.sparse import csr_array  # slow to import, and not needed to start

    centres = np.minimum((first + np.arange(count)[:, None] + 0.5) / zoom - 0.5, side - 0.5)
    radius = math.ceil(_LOBES / min(zoom, 1))
    sources = centres.round().astype(int) + np.arange(-radius, radius + 1)
    weights = _weights((sources - centres) * min(zoom, 1)) * ((sources >= 0) & (sources < side))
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
        radius = math.ceil((side // 2 + 1) * zoom)
        apart = np.arange(-radius, radius + 1)[:, None] - (np.arange(side) - side // 2) * zoom
        weights = _weights(apart / max(zoom, 1))
        matrices.append(weights / weights.sum(axis=0))
    resized: Array = matrices[0] @ kernel @ matrices[1].T
    return resized / float(resized.sum())


def _weights(apart: Array) -> Array:
    weights: Array = np.sinc(apart) * np.sinc(apart / _LOBES) * (np.abs(apart) < _LOBES)
    return weights.astype(np.float32)
