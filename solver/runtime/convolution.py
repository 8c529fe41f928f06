"""Convolution by FFT: a planned, circular one for repeated use, and a one-off."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.runtime import bands
from solver.runtime.compiled import compiled
from solver.runtime.fourier import (
    Transform,
    aligned_empty,
    as_pairs,
    filter_planes,
    transform_shape,
)

LocalFilter = Callable[[Array, Array], Array]
"""A function of the planes' half spectra, which it may overwrite, and a transfer function."""


class Convolution:
    """K and Kᵀ on planes of one shape. `transfer` is transposed, as in `Transform`."""

    def __init__(
        self, transfer: Array, shape: tuple[int, int, int], *, reproducible: bool = False
    ) -> None:
        self._transfer, self._shape = as_pairs(transfer.astype(np.complex64, copy=False)), shape
        self._transform = Transform(transform_shape(shape), np.float32, reproducible=reproducible)

    def empty(self) -> Array:
        """Uninitialised planes, aligned for `apply`."""
        return aligned_empty(self._shape, np.float32)

    def apply(self, planes: Array, out: Array, *, adjoint: bool = False) -> Array:
        scale = 1 / (self._shape[1] * self._shape[2])
        jobs = [(self._transform, planes, out)]
        filter_planes(jobs, _multiply, self._transfer, scale, adjoint)
        return out

    def filtered(self, planes: Array, local: LocalFilter) -> Array:
        """Apply a filter that is derived from the kernel."""
        spectra = local(scipy.fft.rfft2(planes, workers=bands.CORES), self._upright)
        filtered: Array = scipy.fft.irfft2(spectra, self._shape[1:], workers=bands.CORES)
        return filtered

    def figure(self, of_transfer: Callable[[Array], float]) -> Array:
        """A statistic of the transfer function, in an array that broadcasts to the planes."""
        return np.full((1, 1, 1), of_transfer(self._upright), np.float32)

    @cached_property
    def _upright(self) -> Array:
        return np.ascontiguousarray(self._transfer.view(np.complex64).T)[np.newaxis]


def convolved(plane: Array, kernel: Array) -> Array:
    """The valid part of a convolution, which is smaller by the kernel's radius on each side."""
    size = [scipy.fft.next_fast_len(side, real=True) for side in plane.shape]
    spectrum = scipy.fft.rfft2(plane, size) * scipy.fft.rfft2(kernel.astype(plane.dtype), size)
    rows, columns = map(slice, np.subtract(kernel.shape, 1), plane.shape)
    blurred: Array = scipy.fft.irfft2(spectrum, size)[rows, columns]
    return blurred


@compiled
def _multiply(
    spectrum: Array, transfer: Array, scale: float, adjoint: bool, _: int, start: int, stop: int
) -> None:
    re_scale, im_scale = np.float32(scale), np.float32(-scale if adjoint else scale)
    for channel in range(len(spectrum)):
        for i in range(start, stop):
            row, k = spectrum[channel, i], transfer[i]
            for j in range(len(k) // 2):
                k_re, k_im = re_scale * k[2 * j], im_scale * k[2 * j + 1]
                re, im = row[2 * j], row[2 * j + 1]
                row[2 * j], row[2 * j + 1] = k_re * re - k_im * im, k_re * im + k_im * re
