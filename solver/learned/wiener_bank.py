"""What a Wiener filter would change in a picture, for discs of several radii."""

from functools import lru_cache

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.blur.kinds import DiscBlur
from solver.runtime.fourier import difference_power, transfer_function

RADII = (1.3, 1.9, 2.6, 3.5, 4.6, 6.0, 7.8, 10.2)
BALANCE = 0.007


def wiener_bank(planes: Array) -> Array:
    """The changes, of shape (radii, channels, H, W), for planes that wrap round."""
    size = planes.shape[1], planes.shape[2]
    inverses = disc_filters(size, RADII, BALANCE)[1]
    spectra = scipy.fft.rfft2(planes.astype(np.float32, copy=False)) * (inverses - 1)
    bank: Array = scipy.fft.irfft2(spectra, size, overwrite_x=True)
    return bank


@lru_cache(maxsize=4)
def disc_filters(size: tuple[int, int], radii: tuple[float, ...], balance: float) -> Array:
    """Each disc's K, and its K / (K² + balance × |∇|²)."""
    laplacian = difference_power(size[0])[:, None] + difference_power(size[1])[: size[1] // 2 + 1]
    discs = np.array([transfer_function(DiscBlur(each).kernel(), size).real for each in radii])
    return np.array([discs, discs / (discs**2 + balance * laplacian)], np.float32)[:, :, None]
