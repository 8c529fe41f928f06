"""Moving, cleaning and measuring kernels."""

import math

import numpy as np
from scipy import fft, ndimage

from solver.arrays import EIGHT_CONNECTED, Array
from solver.scaling import resize_kernel


def point() -> Array:
    """A kernel of almost no blur, from which estimation starts."""
    blob: Array = ndimage.gaussian_filter(np.pad([[1.0]], 2), 0.6)
    return blob


def trimmed(kernel: Array) -> Array:
    """The same blur without its margin of zeros. Its centre stays the centre."""
    centre = np.array(kernel.shape[-2:]) // 2
    radius = np.abs(np.argwhere(kernel)[:, -2:] - centre).max(axis=0)
    (top, left), (bottom, right) = centre - radius, centre + radius + 1
    return kernel[..., top:bottom, left:right]


def centred(kernel: Array) -> Array:
    """The smallest odd-sized copy whose middle pixel holds the centre of mass."""
    middle = np.round(ndimage.center_of_mass(kernel)).astype(int)
    offsets = np.argwhere(kernel) - middle
    radius = np.abs(offsets).max(axis=0)
    result = np.zeros(2 * radius + 1)
    result[tuple((offsets + radius).T)] = kernel[kernel != 0]
    result /= result.sum()
    return result


def reframed(kernel: Array, radius: int, ratio: float = 1) -> Array:
    """The kernel `ratio` times as large, in a square with its centre of mass in the middle."""
    offsets = (np.indices((2 * radius + 1,) * 2) - radius) / ratio
    centre = np.round(ndimage.center_of_mass(kernel), 0 if ratio == 1 else 3)[:, None, None]
    framed: Array = ndimage.map_coordinates(
        kernel, offsets + centre, np.float32, order=1, mode="grid-constant"
    )
    return framed / framed.sum() if framed.any() else reframed(point(), radius)


def with_room(kernel: Array) -> Array:
    """The kernel in a square with a margin, into which a new fit can grow."""
    return reframed(kernel, max(kernel.shape) // 2 + 3)


def pyramid(radius: int, first_radius: float) -> list[tuple[int, float, float]]:
    """The levels on which a kernel is estimated, from coarse to fine, where level 0 is full size.

    Each is a tuple of its number, its zoom, and its size relative to the level before.
    """
    ratio = math.sqrt(2)
    top = max(0, int(math.log(radius / first_radius, ratio)))
    return [(level, ratio**-level, ratio if level < top else 1) for level in range(top, -1, -1)]


def rescaled(kernel: Array, zoom: float) -> Array:
    """The same blur at another resolution, without the ripples that resampling leaves."""
    if zoom == 1:
        return centred(kernel)
    resized = resize_kernel(np.pad(kernel, 1), zoom)
    resized[resized < 0.01 * resized.max()] = 0
    return centred(without_specks(resized, 0.01))


def without_specks(kernel: Array, least: float, fringe: float = 0.0) -> Array:
    """Keep only the connected parts that carry at least the share `least` of the weight.

    Values under `fringe` times the peak connect nothing, and stay only next to a part that is kept.
    """
    labels, _ = ndimage.label(kernel > fringe * kernel.max(), EIGHT_CONNECTED)
    weights = np.bincount(labels.ravel(), kernel.ravel() / kernel.sum())
    weights[0] = 0
    kept = (weights >= min(least, weights.max()))[labels]
    trail: Array = kernel * (ndimage.binary_dilation(kept, EIGHT_CONNECTED) if fringe else kept)
    trail /= trail.sum()
    return trail


def extent(kernel: Array) -> int:
    """The kernel's width in pixels, counting the values above 5% of its peak."""
    return int(np.ptp(np.argwhere(kernel > 0.05 * kernel.max()), axis=0).max()) + 1


def has_gap(kernel: Array, gap: float) -> bool:
    """Whether the kernel falls into parts that are more than `gap` pixels apart."""
    near = ndimage.distance_transform_edt(kernel <= 0.05 * kernel.max()) <= gap / 2
    return bool(ndimage.label(near, EIGHT_CONNECTED)[1] > 1)


def spread(kernel: Array) -> float:
    """The kernel's standard deviation along its longest direction."""
    used = kernel > 0
    covariance = np.cov(np.nonzero(used), aweights=kernel[used], ddof=0)
    return math.sqrt(max(0, np.linalg.eigvalsh(covariance)[-1]))


def similarity(one: Array, other: Array) -> float:
    """The normalised cross-correlation of two kernels at their best alignment, from 0 to 1."""
    shape = np.add(one.shape, other.shape).tolist()
    overlap = fft.irfft2(fft.rfft2(one, shape) * fft.rfft2(other, shape).conj(), shape)
    return float(overlap.max() / np.linalg.norm(one) / np.linalg.norm(other))


def at_origin(kernel: Array, plane: Array) -> Array:
    """Clear a plane, and write the kernel on it with its centre at (0, 0), wrapping around."""
    plane[:] = 0
    plane[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
    return plane


def around_origin(plane: Array, radius: int) -> Array:
    """The square of this radius around (0, 0), on a plane that wraps around."""
    lags = np.arange(-radius, radius + 1)
    window: Array = plane[np.ix_(lags % plane.shape[0], lags % plane.shape[1])]
    return window
