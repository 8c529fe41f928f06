"""What a Wiener filter would change in a picture, for discs of several radii."""

from functools import lru_cache

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.blur.kinds import DiscBlur
from solver.runtime.fourier import difference_power, transfer_function

RADII = (1.3, 1.9, 2.6, 3.5, 4.6, 6.0, 7.8, 10.2)
_BALANCE = 0.007


def wiener_bank(planes: Array) -> Array:
    """Of shape (radii, channels, H, W), for planes that wrap round."""
    size = planes.shape[1], planes.shape[2]
    spectra = scipy.fft.rfft2(planes.astype(np.float32, copy=False)) * _filters(size)
    bank: Array = scipy.fft.irfft2(spectra, size, overwrite_x=True)
    return bank


@lru_cache(maxsize=2)
def _filters(size: tuple[int, int]) -> Array:
    """K / (K² + balance × |∇|²) − 1."""
    laplacian = difference_power(size[0])[:, None] + difference_power(size[1])[: size[1] // 2 + 1]
    discs = np.array([transfer_function(DiscBlur(each).kernel(), size).real for each in RADII])
    filters: Array = discs / (discs**2 + _BALANCE * laplacian) - 1
    return filters[:, np.newaxis].astype(np.float32)
