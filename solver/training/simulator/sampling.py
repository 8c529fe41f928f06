"""Random numbers and random fields that the simulator's parts share."""

import math

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def smooth_field(rng: Rng, side: int, width: float, roughness: float = 0) -> Array:
    """Periodic Gaussian noise of unit variance, whose features are about `width` pixels wide."""
    radii = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    falloff = np.exp(-((radii * width) ** 2)) + roughness / (radii + 0.01) ** 1.3 * (radii < 0.2)
    falloff[0, 0] = 0
    field = scipy.fft.irfft2(scipy.fft.rfft2(rng.standard_normal((side, side))) * falloff)
    return np.asarray(field / field.std(), np.float32)


def softened(planes: Array, width: float) -> Array:
    """Each plane under a periodic Gaussian blur."""
    soft: Array = ndimage.gaussian_filter(planes, (0, width, width), mode="wrap", truncate=3)
    return soft
