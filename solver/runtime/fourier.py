"""Real 2-D transforms of (channels, H, W) planes, by FFTW."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyfftw
import scipy.fft
from numpy.typing import DTypeLike

from solver.arrays import Array
from solver.runtime import bands, wisdom
from solver.runtime.compiled import compiled

Outcome = TypeVar("Outcome")


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array that any `Transform` of its shape can read or write."""
    array: Array = pyfftw.empty_aligned(shape, dtype, n=64)
    return array


def as_pairs(spectrum: Array) -> Array:
    """Real and imaginary parts in turn, as kernels take them: complex sums do not vectorise."""
    return spectrum.view(spectrum.real.dtype)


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
    # Built transposed, which is both quicker and the order that `Transform` wants.
    lines = np.zeros((shape[1] // 2 + 1, shape[0]), np.complex128)
    centred = np.roll(rows, -(kernel.shape[1] // 2), axis=1)
    lines[:, np.arange(len(kernel)) - len(kernel) // 2] = scipy.fft.rfft(centred).T
    spectrum: Array = scipy.fft.fft(lines, overwrite_x=True).T
    return spectrum


def exact_spectrum(planes: Array) -> Array:
    """The half spectrum in double precision, transposed as in `Transform`.

    It is needed once for each image, so it is not worth a plan.
    """
    turned = planes.astype(np.float64, copy=False).swapaxes(1, 2)
    spectrum: Array = scipy.fft.rfftn(turned, axes=(2, 1), workers=bands.CORES)
    return spectrum


def difference_power(length: int) -> Array:
    """|D|² at each frequency, for the periodic forward difference D along one axis."""
    power: Array = 4 * np.sin(np.pi * np.arange(length) / length) ** 2
    return power


class Transform:
    """An unnormalised real transform pair, with its own buffers. Use it from one thread at a time.

    `spectrum` has shape (channels, W/2 + 1, H) plus padding: transposed, because FFTW is twice as
    fast along memory as across it. Each band has single-threaded plans of its own, because FFTW's
    threads spin while they wait, which starves a window that is painting on the same cores.
    """

    def __init__(self, shape: tuple[int, int, int], dtype: DTypeLike) -> None:
        channels, height, width = shape
        self._shape, self._dtype = shape, np.dtype(dtype)
        columns, complex_type = width // 2 + 1, np.result_type(dtype, np.complex64)
        by_row, by_column = (channels, height, _pitch(columns)), (channels, columns, _pitch(height))
        # The rows' transforms are spent before the spectrum is written, and the other way round.
        shared = aligned_empty((max(math.prod(by_row), math.prod(by_column)),), complex_type)
        self._rows = shared[: math.prod(by_row)].reshape(by_row)
        self.spectrum = shared[: math.prod(by_column)].reshape(by_column)
        self._columns = aligned_empty(by_column, complex_type)
        self.row_bands = bands.split(height, math.prod(shape))
        self.column_bands = bands.split(columns, math.prod(shape))
        self._plan()

    def forward(self, planes: Array) -> Array:
        """On this thread alone. Returns `spectrum` without its padding."""
        for band in range(len(self.row_bands)):
            self.rows_forward(planes, band)
        for band in range(len(self.column_bands)):
            self.columns_forward(band)
        return self.spectrum[:, :, : self._shape[1]]

    def inverse(self, planes: Array) -> None:
        """Likewise, from `spectrum`, which is spent."""
        for band in range(len(self.column_bands)):
            self.columns_inverse(band)
        for band in range(len(self.row_bands)):
            self.rows_inverse(planes, band)

    def rows_forward(self, planes: Array, band: int) -> None:
        (start, stop), plan = self.row_bands[band], self._plans[0][band]
        plan.update_arrays(planes[:, start:stop], plan.output_array)
        plan.execute()
        _transpose(self._rows, self._columns, start, stop, 0, self._columns.shape[1])

    def columns_forward(self, band: int) -> None:
        self._plans[1][band].execute()

    def columns_inverse(self, band: int) -> None:
        self._plans[2][band].execute()

    def rows_inverse(self, planes: Array, band: int) -> None:
        (start, stop), plan = self.row_bands[band], self._plans[3][band]
        _transpose(self._columns, self._rows, 0, self._columns.shape[1], start, stop)
        plan.update_arrays(plan.input_array, planes[:, start:stop])
        plan.execute()

    def note_use(self, seconds: float) -> None:
        """Ask for measured plans once they would pay, and take them up when they arrive."""
        if not self._measured:
            wisdom.note_use(self._shape, self._dtype.name, seconds)
            if self._wisdom_version != wisdom.version():
                self._plan()

    def measure(self) -> None:
        """Time the alternatives, which takes a second or so and overwrites the buffers."""
        self._plans = self._make_plans(["FFTW_MEASURE"])

    def _plan(self) -> None:
        with wisdom.PLANNING:
            self._wisdom_version = wisdom.version()
            try:
                self._plans = self._make_plans(["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
                self._measured = True
            except RuntimeError:
                self._plans = self._make_plans(["FFTW_ESTIMATE"])
                self._measured = False

    def _make_plans(self, flags: list[str]) -> list[list[pyfftw.FFTW]]:
        height, columns = self._shape[1], self._columns.shape[1]
        planes = aligned_empty(self._shape, self._dtype)
        rows = [(planes[:, a:b], self._rows[:, a:b, :columns]) for a, b in self.row_bands]
        strips = [
            (self._columns[:, a:b, :height], self.spectrum[:, a:b, :height])
            for a, b in self.column_bands
        ]
        forward = partial(pyfftw.FFTW, flags=flags)
        inverse = partial(pyfftw.FFTW, flags=flags, direction="FFTW_BACKWARD")
        return [
            [forward(real, half) for real, half in rows],
            [forward(half, full) for half, full in strips],
            [inverse(full, half) for half, full in strips],
            [inverse(half, real) for real, half in rows],
        ]


def filter_planes(
    passes: Sequence[tuple[Transform, Array, Array]],
    prepare: Callable[[int, int], None],
    kernel: Callable[..., Outcome],
    *arguments: Any,
) -> list[Outcome]:
    """For each (transform, source, target), set target to H·W × the filtered source.

    `prepare(start, stop)` writes a band of the sources, just before it is read.
    The filter is `kernel(*spectra, *arguments, start, stop)`, on bands of the spectra's rows,
    which are given `as_pairs`.
    """
    began, first = time.perf_counter(), passes[0][0]

    def analyse(band: int) -> None:
        prepare(*first.row_bands[band])
        for transform, source, _ in passes:
            transform.rows_forward(source, band)

    def solve(band: int) -> Outcome:
        for transform, _, _ in passes:
            transform.columns_forward(band)
        outcome = kernel(
            *(as_pairs(each[0].spectrum) for each in passes), *arguments, *first.column_bands[band]
        )
        for transform, _, _ in passes:
            transform.columns_inverse(band)
        return outcome

    def synthesise(band: int) -> None:
        for transform, _, target in passes:
            transform.rows_inverse(target, band)

    bands.together(analyse, len(first.row_bands))
    outcomes = bands.together(solve, len(first.column_bands))
    bands.together(synthesise, len(first.row_bands))
    for transform, _, _ in passes:
        transform.note_use(time.perf_counter() - began)
    return outcomes


def _pitch(length: int) -> int:
    """An odd number of cache lines, so that a column does not crowd into one cache set."""
    return (-(-length // 8) | 1) * 8


@compiled
def _transpose(source: Array, target: Array, top: int, bottom: int, left: int, right: int) -> None:
    for channel in range(len(source)):
        plane, turned = source[channel], target[channel]
        for first_row in range(top, bottom, 64):
            rows = np.uint64(first_row), np.uint64(min(first_row + 64, bottom))
            # Unsigned, or each access would check for a negative index.
            for j in range(np.uint64(left), np.uint64(right)):
                for i in range(rows[0], rows[1]):
                    turned[j, i] = plane[i, j]
