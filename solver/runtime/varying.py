"""Convolution that differs across the planes: each kernel on just the patch where it has weight.

This is the efficient filter flow of Hirsch, Sra, Schölkopf and Harmeling (2010), with the weights
applied after the kernels.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.runtime import bands
from solver.runtime.convolution import Convolution, LocalFilter
from solver.runtime.fourier import aligned_empty, power, transfer_function

Term = tuple[Array, Array, tuple[int, int]]
"""A (1 or 3, h, w) kernel, its weights, and where their corner lies."""

_LEAST_MARGIN = 12  # for the tails of a small kernel's inverse
_POWER_STEPS, _SAFETY = 6, 1.1


class _Patch:
    def __init__(self, kernel: Array, weights: Array, corner: tuple[int, int]) -> None:
        margins = np.maximum(np.array(kernel.shape[1:]) // 2, _LEAST_MARGIN)
        rows, columns = (scipy.fft.next_fast_len(n, True) for n in 2 * margins + weights.shape)
        self.size, self.weights = (rows, columns), weights
        self.inner_corner, self.corner = np.array(corner), corner - margins
        self.inner: tuple[slice, ...] = (slice(None), *map(slice, margins, margins + weights.shape))
        kind = np.result_type(weights, np.complex64)
        self.transfer = np.array([transfer_function(each, self.size) for each in kernel], kind)

    def spectrum_of(self, planes: Array) -> Array:
        patch = np.empty((len(planes), *self.size), planes.dtype)
        for here, there in _wrapped(self.corner, self.size, planes.shape):
            patch[here] = planes[there]
        spectrum: Array = scipy.fft.rfft2(patch)
        return spectrum

    def weighted(self, spectra: Array) -> tuple[Array, Array]:
        """The inverse transforms times the weights, and their top left corner on the planes."""
        planes = scipy.fft.irfft2(spectra, self.size, overwrite_x=True)[self.inner]
        return planes * self.weights, self.inner_corner

    def adjoint_of(self, planes: Array) -> tuple[Array, Array]:
        patch = np.zeros((len(planes), *self.size), planes.dtype)
        for here, there in _wrapped(self.inner_corner, self.weights.shape, planes.shape):
            np.multiply(planes[there], self.weights[here[1:]], out=patch[self.inner][here])
        spectrum = scipy.fft.rfft2(patch)
        spectrum *= self.transfer.conj()
        return scipy.fft.irfft2(spectrum, self.size, overwrite_x=True), self.corner


class VaryingConvolution:
    """K and Kᵀ on planes of one shape, as `Convolution` gives them. Threads may share it."""

    def __init__(self, terms: Sequence[Term], shape: tuple[int, ...]) -> None:
        self._kernels, self._shape = [kernel for kernel, _, _ in terms], shape
        self._patches = [_Patch(*term) for term in terms]

    def empty(self) -> Array:
        return aligned_empty(self._shape, np.float32)

    def apply(self, planes: Array, out: Array, *, adjoint: bool = False) -> Array:
        if adjoint:
            out[:] = self._sum(lambda patch: patch.adjoint_of(planes))
        else:
            out[:] = self.filtered(planes, lambda spectra, h: np.multiply(spectra, h, out=spectra))
        return out

    def filtered(self, planes: Array, local: LocalFilter) -> Array:
        return self._sum(lambda each: each.weighted(local(each.spectrum_of(planes), each.transfer)))

    def figure(self, of_transfer: Callable[[Array], float]) -> Array:
        return self._sum(
            lambda each: (of_transfer(each.transfer) * each.weights[None], each.inner_corner)
        )

    @cached_property
    def majorant(self) -> Array:
        """The half spectrum of a convolution M with KᵀK ≤ M.

        The largest |H|² of any kernel would be enough if the weights were smooth. Where they jump,
        a pixel may be seen through several kernels, and the power method finds the extra factor.
        """
        size, most = self._shape[1:], np.full(1, 1e-6, np.float32)
        for kernel in (each for stack in self._kernels for each in stack):
            most = np.maximum(most, power(scipy.fft.rfft2(kernel.astype(np.float32), size)))
        planes, ratio = np.random.default_rng(0).standard_normal(self._shape, np.float32), 1.0
        for _ in range(_POWER_STEPS):
            seen = np.sum(self.apply(planes, planes) ** 2)
            back = self.apply(planes, self.empty(), adjoint=True)
            planes = scipy.fft.irfft2(scipy.fft.rfft2(back) / most, size, workers=bands.CORES)
            ratio = float(np.sum(planes * back) / seen)
        bound: Array = max(_SAFETY * ratio, 1) * most
        return bound

    def _sum(self, term: Callable[[_Patch], tuple[Array, Array]]) -> Array:
        """The sum of all patches. Each core adds a fixed share, so that rounding repeats."""
        count = min(bands.CORES, len(self._patches))

        def add_up(share: int) -> Array:
            total = None
            for values, corner in map(term, self._patches[share::count]):
                if total is None:
                    total = np.zeros((len(values), *self._shape[1:]), values.dtype)
                for here, there in _wrapped(corner, values.shape[1:], self._shape):
                    total[there] += values[here]
            assert total is not None
            return total

        first, *others = bands.together(add_up, count)
        for other in others:
            first += other
        return first


AnyConvolution = Convolution | VaryingConvolution


def blurred_copy(blur: AnyConvolution, planes: Array, *, adjoint: bool = False) -> Array:
    """Ku or Kᵀu as new single-precision planes. Unlike `apply`, it needs no aligned input."""
    work = blur.empty()
    work[:] = planes
    return blur.apply(work, work, adjoint=adjoint)


def _wrapped(
    corner: Array, size: tuple[int, ...], shape: tuple[int, ...]
) -> Iterator[tuple[tuple[slice, ...], ...]]:
    """The pieces of a box on planes that wrap around: each in the box, and on the planes."""

    def pieces(start: int, length: int, side: int) -> Iterator[tuple[slice, slice]]:
        for lap in range(start // side * side, start + length, side):
            first, last = max(start, lap), min(start + length, lap + side)
            yield slice(first - start, last - start), slice(first - lap, last - lap)

    for rows, columns in product(*map(pieces, corner, size, shape[1:])):
        yield tuple((slice(None), *spans) for spans in zip(rows, columns, strict=True))
