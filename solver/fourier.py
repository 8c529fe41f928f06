"""Real 2-D transforms of (channels, H, W) planes. The only module that knows FFTW."""

import numpy as np
import pyfftw
from numpy.typing import DTypeLike

from solver import bands
from solver.arrays import Array


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array that any `Transform` of its shape can read or write."""
    array: Array = pyfftw.zeros_aligned(shape, dtype, n=64)
    return array


def fast_length(least: int) -> int:
    """The first length from `least` on that FFTW transforms quickly."""
    length = least + -least % 8
    while True:
        rest = length
        for factor in (2, 3, 5, 7):
            while rest % factor == 0:
                rest //= factor
        if rest == 1:
            return length
        length += 8


def transfer_function(kernel: Array, shape: tuple[int, int]) -> Array:
    """The half spectrum, in double precision, of circular convolution with `kernel`."""
    rows = np.zeros((len(kernel), shape[1]))
    rows[:, : kernel.shape[1]] = kernel
    spectrum: Array = np.zeros((shape[0], shape[1] // 2 + 1), np.complex128)
    spectrum[np.arange(len(kernel)) - len(kernel) // 2] = np.fft.rfft(
        np.roll(rows, -(kernel.shape[1] // 2), axis=1)
    )
    np.fft.fft(spectrum, axis=0, out=spectrum)
    return spectrum


def difference_power(length: int) -> Array:
    """|D|² at each frequency, for the periodic forward difference D along one axis."""
    power: Array = 4 * np.sin(np.pi * np.arange(length) / length) ** 2
    return power


class Transform:
    """An unnormalised transform pair with its own `spectrum`. Use it from one thread at a time.

    Rows and columns have separate single-threaded plans, one for each band. FFTW's own threads
    spin while they wait, which starves a window that is painting on the same cores.
    """

    def __init__(self, shape: tuple[int, int, int], dtype: DTypeLike) -> None:
        channels, height, width = shape
        self.shape, self.dtype = shape, np.dtype(dtype)
        columns = width // 2 + 1
        # Rows are padded to whole cache lines. The padding stays zero.
        self.spectrum = aligned_zeros(
            (channels, height, columns + -columns % 8), np.result_type(dtype, np.complex64)
        )
        planes = aligned_zeros(shape, dtype)
        self._row_bands = bands.split(height, planes.size)
        rows = [(planes[:, a:b], self.spectrum[:, a:b, :columns]) for a, b in self._row_bands]
        strips = [self.spectrum[:, :, a:b] for a, b in bands.split(columns, planes.size)]
        self._rows_forward = [_plan(real, half, 2, "FORWARD") for real, half in rows]
        self._rows_inverse = [_plan(half, real, 2, "BACKWARD") for real, half in rows]
        self._columns_forward = [_plan(strip, strip, 1, "FORWARD") for strip in strips]
        self._columns_inverse = [_plan(strip, strip, 1, "BACKWARD") for strip in strips]

    def forward(self, planes: Array) -> None:
        """Transform `planes`, which are left as they are, into `spectrum`."""
        for plan, (start, stop) in zip(self._rows_forward, self._row_bands, strict=True):
            plan.update_arrays(planes[:, start:stop], plan.output_array)
        bands.together([plan.execute for plan in self._rows_forward])
        bands.together([plan.execute for plan in self._columns_forward])

    def inverse(self, planes: Array) -> None:
        """Transform `spectrum`, which is destroyed, into H·W times `planes`."""
        for plan, (start, stop) in zip(self._rows_inverse, self._row_bands, strict=True):
            plan.update_arrays(plan.input_array, planes[:, start:stop])
        bands.together([plan.execute for plan in self._columns_inverse])
        bands.together([plan.execute for plan in self._rows_inverse])


def _plan(source: Array, target: Array, axis: int, direction: str) -> pyfftw.FFTW:
    return pyfftw.FFTW(
        source, target, axes=(axis,), direction=f"FFTW_{direction}", flags=["FFTW_ESTIMATE"]
    )
