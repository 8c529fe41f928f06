"""Array types, and the conversion between callers' images and the solver's planes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import distance_transform_edt

from solver.errors import InputError

Array = NDArray[Any]
Slices = tuple[slice, slice]
Box = tuple[int, int, int, int]
"""Top, left, height and width."""

MIN_SIDE = 4
EIGHT_CONNECTED = np.ones((3, 3))
_LEAST_MARKER = 1e19  # no-data markers in use run from 1e20 to the largest float


def as_image(image: ArrayLike, name: str = "the image") -> Array:
    """Check for a grey (H, W) or RGB (H, W, 3) image. Unsigned integers are scaled to 0..1.

    The masked pixels of a masked array become NaN.
    """
    pixels = np.asarray(image)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if pixels.ndim != 2 and not (pixels.ndim == 3 and pixels.shape[2] == 3):
        advice = "; `deblur_volume` takes a z-stack" * (pixels.ndim == 3 and pixels.shape[2] > 4)
        raise InputError(f"{name} must have shape (H, W) or (H, W, 3), not {pixels.shape}{advice}")
    height, width = pixels.shape[:2]
    if min(height, width) < MIN_SIDE:
        raise InputError(
            f"{name} is too small: it is {width}×{height} pixels, "
            f"and the solver needs at least {MIN_SIDE}×{MIN_SIDE}"
        )
    if pixels.dtype in (np.uint8, np.uint16):
        pixels = np.divide(pixels, np.iinfo(pixels.dtype).max, dtype=np.float32)
    if pixels.dtype.kind != "f":
        raise InputError(f"{name} must hold floats, uint8 or uint16, not {pixels.dtype}")
    pixels = pixels if pixels.dtype in (np.float32, np.float64) else pixels.astype(np.float32)
    return np.where(image.mask, np.nan, pixels) if isinstance(image, np.ma.MaskedArray) else pixels


def largest_magnitude(values: Array) -> float:
    """The largest absolute value, leaving out NaN. It is 0 if they all are."""
    with np.errstate(invalid="ignore"):  # signalling NaNs
        if math.isnan(highest := float(values.max(initial=0))):
            return largest_magnitude(values[~np.isnan(values)])
    return max(highest, -float(values.min(initial=0)))


def missing_as_nan(values: Array) -> Array:
    """Floats with NaN in place of infinities and no-data markers, copied only if there are any.

    A marker, such as −3.4e38, is a huge value beside which float32 would lose all the others.
    """
    while (peak := largest_magnitude(values)) >= _LEAST_MARKER:
        with np.errstate(invalid="ignore"):
            others = np.where(np.abs(values) < peak / 2**10, values, np.nan)
        if math.isfinite(peak) and not 0 < largest_magnitude(others) < peak / 2**24:
            break
        values = others
    return values


def require_data(image: Array) -> None:
    if not (np.isfinite(image[0, 0]).any() or np.isfinite(image).any()):
        raise InputError("the image has no data: every pixel is NaN, infinite or masked")


def to_planes(image: Array) -> Array:
    """View an (H, W) or (H, W, 3) image as (channels, H, W)."""
    return image[np.newaxis] if image.ndim == 2 else np.moveaxis(image, 2, 0)


def from_planes(planes: Array) -> Array:
    """View (channels, H, W) planes as an (H, W) or (H, W, 3) image."""
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, 2)


def whole_box(shape: tuple[int, ...]) -> Box:
    return 0, 0, shape[0], shape[1]


def cut(image: Array, box: Box) -> Array:
    top, left, height, width = box
    return image[top : top + height, left : left + width]


def sparse_sample(image: Array, count: int) -> Array:
    """A regular subsample with at least `count` pixels, or the image if it has fewer."""
    stride = max(1, math.isqrt(image.shape[0] * image.shape[1] // count))
    return image[::stride, ::stride]


def dilated(values: Array, radius: int) -> Array:
    """A square maximum filter for a small radius, at which SciPy's is several times slower."""
    for _ in range(2):  # down the columns, and then down those of the transpose
        source, values = values, values.copy(order="K")
        for shift in range(1, radius + 1):
            np.maximum(values[shift:], source[:-shift], out=values[shift:])
            np.maximum(values[:-shift], source[shift:], out=values[:-shift])
        values = values.T
    return values


def fill_gaps(planes: Array) -> None:
    """Give each NaN or infinite pixel its nearest finite neighbour's value, in place."""
    mapped = None
    for plane in planes:
        gaps = ~np.isfinite(plane)
        if gaps.all():
            plane[:] = 0
        elif gaps.any():
            if mapped is None or not np.array_equal(gaps, mapped):
                mapped, box = gaps, _box_around(gaps)
                near = gaps[box]
                nearest = distance_transform_edt(near, return_distances=False, return_indices=True)
                sources = tuple(nearest[:, near])
            plane[box][near] = plane[box][sources]


def _box_around(gaps: Array) -> Slices:
    """The box that holds every gap, and a pixel more."""
    lines = (np.flatnonzero(gaps.any(axis=axis)) for axis in (1, 0))
    rows, columns = (slice(max(each[0] - 1, 0), each[-1] + 2) for each in lines)
    return rows, columns


def bridged(planes: Array, size: tuple[int, ...], *, eased: bool = True) -> Array:
    """With their last axes padded to `size`, by margins that fade from each edge to the other."""
    padded = np.empty((*planes.shape[: -len(size)], *size), planes.dtype)
    known = tuple(map(slice, planes.shape))
    padded[known] = planes
    for axis in range(planes.ndim - 1, planes.ndim - 1 - len(size), -1):
        view, used = np.moveaxis(padded[known[:axis]], axis, -1), planes.shape[axis]
        gap = view.shape[-1] - used
        blend = np.arange(1, gap + 1) / (gap + 1)
        blend = np.sin(np.pi / 2 * blend) ** 2 if eased else blend
        last, first = view[..., used - 1 : used], view[..., :1]
        view[..., used:] = last + blend * (first - last)
    return padded
