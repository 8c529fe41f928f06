"""The periodic grid that a block is solved on. It has a margin, where nothing was observed."""

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.runtime import bands
from solver.runtime.fourier import difference_power, fast_length

Shape = tuple[int, ...]

_GATHERED = 0.85  # of the PSF's light, that the margin has room for
_LEAST_MARGIN = 16


def margin_for(psf: Array) -> Shape:
    """How many voxels to add to each axis. Opposite faces share them, since the grid wraps round.

    A widefield PSF has as much light in every plane, so along z that is nearly its whole depth.
    """
    margin = []
    for axis, side in enumerate(psf.shape):
        profile = np.moveaxis(psf, axis, 0).sum(axis=(1, 2))
        within = np.bincount(abs(np.arange(side) - side // 2), profile).cumsum()
        margin.append(min(side, max(2 * int(np.argmax(within >= _GATHERED)) + 2, _LEAST_MARGIN)))
    return tuple(margin)


def grid_for(shape: Shape, margin: Shape) -> Shape:
    return tuple(fast_length(side + more) for side, more in zip(shape, margin, strict=True))


def forward(values: Array) -> Array:
    spectrum: Array = scipy.fft.rfftn(values, workers=bands.CORES)
    return spectrum


def inverse(spectrum: Array, shape: Shape) -> Array:
    """This destroys the spectrum, which saves the copy that `irfftn` would make."""
    rows = scipy.fft.ifftn(spectrum, axes=(0, 1), overwrite_x=True, workers=bands.CORES)
    values: Array = scipy.fft.irfft(rows, shape[-1], overwrite_x=True, workers=bands.CORES)
    return values


def transfer_of(psf: Array, shape: Shape) -> Array:
    """The half spectrum of circular convolution. A PSF that is larger than the grid wraps round."""
    places = ((np.arange(n) - n // 2) % side for n, side in zip(psf.shape, shape, strict=True))
    wrapped = np.zeros(shape, psf.dtype)
    np.add.at(wrapped, np.ix_(*places), psf)
    return forward(wrapped)


def gradient_powers(shape: Shape, scales: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The spectrum of ∇ᵀ∇ is the sum of these, which are for x, y and z."""
    z, y, x = (difference_power(n) * scale**2 for n, scale in zip(shape, scales, strict=True))
    return x[: shape[2] // 2 + 1], y, z
