"""How close an image is to the truth. Pixels that are NaN in either are left out."""

import math

import numpy as np

from solver.arrays import Array, to_planes

# Keeps a perfect or a constant image's score finite.
_DECIBEL_LIMIT = 300.0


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


def psnr(image: Array, reference: Array) -> float:
    """Peak signal-to-noise ratio in dB, for a peak of 1."""
    return decibels(reference.size, squared_error(image, reference))


def ssim(image: Array, reference: Array) -> float:
    """Mean structural similarity (Wang et al., 2004): Gaussian window of width 1.5, peak of 1."""
    from scipy.ndimage import gaussian_filter  # slow to import, and not needed to start

    def local_mean(planes: Array) -> Array:
        mean: Array = gaussian_filter(planes, 1.5, radius=5, axes=(1, 2))
        return mean

    known = np.isfinite(to_planes(image)) & np.isfinite(to_planes(reference))
    x, y = (np.where(known, to_planes(each), 0).astype(np.float64) for each in (image, reference))
    mean_x, mean_y = local_mean(x), local_mean(y)
    products, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = local_mean(x * y) - products, local_mean(x * x + y * y) - squares
    similarity = (2 * products + 1e-4) * (2 * covariance + 9e-4)
    similarity /= (squares + 1e-4) * (variances + 9e-4)
    inner = similarity[:, 5:-5, 5:-5]
    return float((inner if inner.size else similarity).mean())
