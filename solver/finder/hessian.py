"""The curvature of a kernel's fit, which is a convolution on the kernel's own small square."""

import pyfftw
from scipy import fft

from solver.arrays import Array
from solver.finder.kernels import at_origin
from solver.runtime import wisdom


class Hessian:
    """`gains` is its spectrum. Its plans are bare, since calls cost more than the sums here."""

    def __init__(self, side: int) -> None:
        length = fft.next_fast_len(2 * side - 1, real=True)
        self._side = side
        self._kernel, self._product = (
            pyfftw.zeros_aligned((length, length), "f4") for _ in range(2)
        )
        self._spectrum = pyfftw.empty_aligned((length, length // 2 + 1), "c8")
        options = {"axes": (0, 1), "flags": ["FFTW_ESTIMATE"]}
        with wisdom.PLANNING:
            self._forward = pyfftw.FFTW(self._kernel, self._spectrum, **options)
            self._inverse = pyfftw.FFTW(
                self._spectrum, self._product, direction="FFTW_BACKWARD", **options
            )

    def take(self, coupling: Array) -> None:
        """Set the coupling of two of the kernel's pixels, for each offset between them."""
        self.gains: Array = fft.rfft2(at_origin(coupling, self._product)).real

    def times(self, kernel: Array) -> Array:
        side = self._side
        self._kernel[:side, :side] = kernel
        self._forward.execute()
        self._spectrum *= self.gains
        self._inverse.execute()
        product: Array = self._product[:side, :side] / self._product.size
        return product
