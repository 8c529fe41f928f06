"""How close an image is to the truth. Pixels that are NaN in either are left out."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter

from solver.arrays import Array, to_planes

# Keeps a perfect or a constant image's score finite.
_DECIBEL_LIMIT = 300.0
_SSIM_RADIUS = 5
_SSIM_STRIP = 64


def decibels(signal_energy: float, error_energy: float) -> float:
    if error_energy == 0:
        return _DECIBEL_LIMIT
    return 10 * math.log10(max(signal_energy / error_energy, 10 ** (-_DECIBEL_LIMIT / 10)))


def squared_spread(image: Array) -> float:
    """‖image − its mean‖²."""
    known = np.isfinite(image)
    count = int(known.sum())
    return count * float(np.var(image, dtype=np.float64, where=known)) if count else 0.0


def squared_error(image: Array, reference: Array) -> float:
    return float(np.nansum(np.square(image - reference), dtype=np.float64))


def snr(image: Array, reference: Array) -> float:
    """The paper's signal-to-noise ratio, in dB."""
    return decibels(squared_spread(reference), squared_error(image, reference))


def psnr(error: float, count: int) -> float:
    """The PSNR in dB, from the norm of the error over `count` values, with a peak of 1."""
    return decibels(count, error**2)


def ssim(image: Array, reference: Array, checkpoint: Callable[[], object] = lambda: None) -> float:
    """Mean structural similarity (Wang et al., 2004), with a Gaussian window and a peak of 1.

    It works in strips, to bound its memory, and calls `checkpoint`, which may raise, between them.
    """
    radius = min(_SSIM_RADIUS, (min(image.shape[:2]) - 1) // 2)
    total = count = 0.0
    for top in range(0, len(image) - 2 * radius, _SSIM_STRIP):
        checkpoint()
        rows = slice(top, top + _SSIM_STRIP + 2 * radius)
        local = _similarity(to_planes(image[rows]), to_planes(reference[rows]), radius)
        total, count = total + np.nansum(local), count + np.isfinite(local).sum()
    return float(total / count) if count else 0.0


def _similarity(x: Array, y: Array, radius: int) -> Array:
    def local_mean(planes: Array) -> Array:
        mean: Array = gaussian_filter(planes, 1.5, radius=radius, axes=(1, 2))
        return mean[:, radius:-radius, radius:-radius]

    x, y = x.astype(np.float64), y.astype(np.float64)
    mean_x, mean_y = local_mean(x), local_mean(y)
    products, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = local_mean(x * y) - products, local_mean(x * x + y * y) - squares
    luminance = (2 * products + 0.01**2) / (squares + 0.01**2)
    similarity: Array = luminance * (2 * covariance + 0.03**2) / (variances + 0.03**2)
    return similarity
