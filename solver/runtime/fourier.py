"""Real 2-D transforms of (channels, H, W) planes, by FFTW."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np
import scipy.fft
from numpy.typing import DTypeLike

from solver.arrays import Array
from solver.runtime import bands, wisdom
from solver.runtime.compiled import compiled, helper
from solver.runtime.fftw import pyfftw

Outcome = TypeVar("Outcome")

# FFTW takes these in two steps, and at least twice as fast as most that need three.
_QUICK_LENGTHS, _WORTH_PADDING = (160, 192, 240, 256, 320, 384, 400, 512, 640, 1024, 1280), 1.1
_LARGE_PLANE = 400_000  # pixels


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array that any `Transform` of its shape can read or write."""
    array: Array = pyfftw.empty_aligned(shape, dtype, n=64)
    return array


def as_pairs(spectrum: Array) -> Array:
    """A real view of a spectrum, for compiled code, in which complex sums do not vectorise."""
    return spectrum.view(spectrum.real.dtype)


def power(spectrum: Array) -> Array:
    squares: Array = spectrum.real**2 + spectrum.imag**2
    return squares


def fast_length(least: int) -> int:
    """A length of at least `least` that FFTW transforms quickly."""
    length = least + -least % 8
    while True:
        rest = length
        for factor in (2, 3, 5, 7):
            while rest % factor == 0:
                rest //= factor
        if rest == 1:
            return next((n for n in _QUICK_LENGTHS if 1 <= n / length <= _WORTH_PADDING), length)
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


def bare_plans(
    source: Array, target: Array
) -> tuple[Callable[[], None], Array, Callable[[], None]]:
    """Forward transform, spectrum and inverse, for small planes where overhead dominates."""
    shape = len(source), source.shape[1] // 2 + 1
    spectrum = aligned_empty(shape, np.result_type(source, np.complex64))
    plan = partial(pyfftw.FFTW, axes=(0, 1), flags=["FFTW_ESTIMATE"])
    with wisdom.only():
        forward, inverse = plan(source, spectrum), plan(spectrum, target, direction="FFTW_BACKWARD")
    return forward.execute, spectrum, inverse.execute


class Transform:
    """An unnormalised real transform pair, with its own buffers. Use it from one thread at a time.

    `spectrum` has shape (channels, W/2 + 1, H) plus padding: transposed, because FFTW is twice as
    fast along memory as across it. Each band has single-threaded plans of its own, because FFTW's
    threads spin while they wait, which starves a window that is painting on the same cores.

    A row of even length is transformed as half as many complex numbers, and then untangled: FFTW's
    real transforms make little use of SIMD, and take two or three times as long.

    A `reproducible` one never takes measured plans, so it always rounds in the same way.
    """

    def __init__(
        self, shape: tuple[int, int, int], dtype: DTypeLike, *, reproducible: bool = False
    ) -> None:
        channels, height, width = shape
        self._shape, self._dtype = shape, np.dtype(dtype)
        self._size = None if reproducible else (shape, self._dtype.name)
        columns, complex_type = width // 2 + 1, np.result_type(dtype, np.complex64)
        by_row, by_column = (channels, height, _pitch(columns)), (channels, columns, _pitch(height))
        # The rows' transforms and the spectrum are never needed together, so they share memory.
        shared = aligned_empty((max(math.prod(by_row), math.prod(by_column)),), complex_type)
        self._rows = shared[: math.prod(by_row)].reshape(by_row)
        self.spectrum = shared[: math.prod(by_column)].reshape(by_column)
        self._columns = aligned_empty(by_column, complex_type)
        self._is_paired = width % 2 == 0
        turns = np.arange(width // 4 + 1 if self._is_paired else 0) / width
        twiddles = (-1j * np.exp(-2j * np.pi * turns)).astype(complex_type)
        self._turning = self._rows, self._columns, as_pairs(self._columns), as_pairs(twiddles)
        self.row_bands = bands.split(height, math.prod(shape))
        self.column_bands = bands.split(columns, math.prod(shape))
        self._plan()

    def forward(self, planes: Array) -> Array:
        """Transform on this thread alone. Returns `spectrum` without its padding."""
        for band in range(len(self.row_bands)):
            self.rows_forward(planes, band)
        for band in range(len(self.column_bands)):
            self.columns_forward(band)
        return self.spectrum[:, :, : self._shape[1]]

    def inverse(self, planes: Array) -> None:
        """Transform `spectrum` back on this thread alone, which destroys it."""
        for band in range(len(self.column_bands)):
            self.columns_inverse(band)
        for band in range(len(self.row_bands)):
            self.rows_inverse(planes, band)

    def rows_forward(self, planes: Array, band: int) -> None:
        (start, stop), plan = self.row_bands[band], self._plans[0][band]
        plan.update_arrays(self._paired(planes)[:, start:stop], plan.output_array)
        plan.execute()
        _turn(*self._turning, True, start, stop)

    def columns_forward(self, band: int) -> None:
        self._plans[1][band].execute()

    def columns_inverse(self, band: int) -> None:
        self._plans[2][band].execute()

    def rows_inverse(self, planes: Array, band: int) -> None:
        (start, stop), plan = self.row_bands[band], self._plans[3][band]
        _turn(*self._turning, False, start, stop)
        plan.update_arrays(plan.input_array, self._paired(planes)[:, start:stop])
        plan.execute()

    def note_use(self, seconds: float) -> None:
        """Ask for measured plans once they would pay, and take them up when they arrive."""
        if self._size and not self._measured:
            wisdom.note_use(self._size, seconds)
            if self._wisdom is not wisdom.known(self._size):
                self._plan()

    def measure(self) -> None:
        """Time the alternatives, which takes a second or so and overwrites the buffers."""
        self._plans = self._make_plans(["FFTW_MEASURE"])

    def _paired(self, planes: Array) -> Array:
        return planes.view(self._rows.dtype) if self._is_paired else planes

    def _plan(self) -> None:
        self._wisdom, self._measured = wisdom.known(self._size) if self._size else b"", False
        if self._wisdom:
            with suppress(RuntimeError), wisdom.only(self._wisdom):
                self._plans = self._make_plans(["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
                self._measured = True
        if not self._measured:
            with wisdom.only():
                self._plans = self._make_plans(["FFTW_ESTIMATE"])

    def _make_plans(self, flags: list[str]) -> list[list[pyfftw.FFTW]]:
        height, columns = self._shape[1], self._columns.shape[1] - self._is_paired
        planes = self._paired(aligned_empty(self._shape, self._dtype))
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


def transform_shape(shape: tuple[int, int, int]) -> tuple[int, int, int]:
    """The `Transform`'s shape for such planes: one channel if they are large, to fit the cache."""
    _, height, width = shape
    stays_aligned = height * width % 16 == 0
    return (1, height, width) if height * width > _LARGE_PLANE and stays_aligned else shape


def filter_planes(
    jobs: Sequence[tuple[Transform, Array, Array]],
    routine: Callable[..., Outcome],
    *arguments: Any,
) -> list[Outcome]:
    """For each (transform, source, target), set target to H·W × the filtered source.

    The filter is `routine(*spectra, *arguments, first, start, stop)`, on bands of the spectra's
    rows. They are given `as_pairs`, and are those of the channels from `first` on.
    """
    began, (leader, planes, _) = time.perf_counter(), jobs[0]
    depth, spectra = len(leader.spectrum), [as_pairs(each.spectrum) for each, _, _ in jobs]

    def analyse(first: int, band: int) -> None:
        for transform, source, _ in jobs:
            transform.rows_forward(source[first : first + depth], band)

    def solve(first: int, band: int) -> Outcome:
        for transform, _, _ in jobs:
            transform.columns_forward(band)
        outcome = routine(*spectra, *arguments, first, *leader.column_bands[band])
        for transform, _, _ in jobs:
            transform.columns_inverse(band)
        return outcome

    def synthesise(first: int, band: int) -> None:
        for transform, _, target in jobs:
            transform.rows_inverse(target[first : first + depth], band)

    outcomes = []
    for first in range(0, len(planes), depth):
        bands.together(partial(analyse, first), len(leader.row_bands))
        outcomes += bands.together(partial(solve, first), len(leader.column_bands))
        bands.together(partial(synthesise, first), len(leader.row_bands))
    for transform, _, _ in jobs:
        transform.note_use(time.perf_counter() - began)
    return outcomes


def _pitch(length: int) -> int:
    """An odd number of cache lines, so that a column does not crowd into one cache set."""
    return (-(-length // 8) | 1) * 8


@compiled
def _turn(
    rows: Array, columns: Array, pairs: Array, twiddles: Array, forward: bool, start: int, stop: int
) -> None:
    """Copy a band of the rows' spectra into `columns`, or back. `pairs` is `columns` again."""
    for channel in range(len(rows)):
        if forward:
            _transpose(rows[channel], columns[channel], start, stop, 0, columns.shape[1])
        _untangle(pairs[channel], twiddles, forward, start, stop)
        if not forward:
            _transpose(columns[channel], rows[channel], 0, columns.shape[1], start, stop)


@helper
def _transpose(source: Array, target: Array, top: int, bottom: int, left: int, right: int) -> None:
    """Transpose a block four rows at a time, so that each write fills much of a cache line."""
    rest = bottom - (bottom - top) % 4
    # Unsigned, or each access would check for a negative index.
    first, last = np.uint64(left), np.uint64(right)
    for i in range(top, rest, 4):
        a, b, c, d = np.uint64(i), np.uint64(i + 1), np.uint64(i + 2), np.uint64(i + 3)
        for j in range(first, last):
            target[j, a], target[j, b] = source[a, j], source[b, j]
            target[j, c], target[j, d] = source[c, j], source[d, j]
    for i in range(rest, bottom):
        for j in range(first, last):
            target[j, i] = source[i, j]


@helper
def _untangle(lines: Array, twiddles: Array, forward: bool, first: int, last: int) -> None:
    """From the spectrum of x[2j] + i·x[2j + 1] to that of x, or back, with a line per frequency."""
    real, top = lines.dtype.type, len(lines) - 1
    scale, sign = real(0.5 if forward else 1), real(1 if forward else -1)
    for k in range(len(twiddles) // 2):
        low, high = lines[k, 2 * first : 2 * last], lines[top - k, 2 * first : 2 * last]
        if forward and k == 0:  # the short spectrum is periodic, and lacks the top line
            for j in range(len(low)):
                high[j] = low[j]
        _butterflies(low, high, twiddles[2 * k], sign * twiddles[2 * k + 1], scale)


@helper
def _butterflies(low: Array, high: Array, w_re: float, w_im: float, scale: float) -> None:
    for j in range(len(low) // 2):
        a_re, a_im, b_re, b_im = low[2 * j], low[2 * j + 1], high[2 * j], high[2 * j + 1]
        sum_re, sum_im, gap_re, gap_im = a_re + b_re, a_im - b_im, a_re - b_re, a_im + b_im
        odd_re, odd_im = w_re * gap_re - w_im * gap_im, w_re * gap_im + w_im * gap_re
        low[2 * j], low[2 * j + 1] = scale * (sum_re + odd_re), scale * (sum_im + odd_im)
        high[2 * j], high[2 * j + 1] = scale * (sum_re - odd_re), scale * (odd_im - sum_im)
