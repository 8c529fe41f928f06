"""The Hessian of a kernel's least-squares fit. It is a convolution, so an FFT applies it."""

import numpy as np
from scipy import fft

from solver.arrays import Array
from solver.blur.kernels import at_origin
from solver.runtime.fourier import aligned_empty, bare_plans


class Hessian:
    """The Hessian for a square kernel of this `side`. `gains` is its spectrum."""

    def __init__(self, side: int) -> None:
        length = fft.next_fast_len(2 * side - 1, real=True)
        self._side = side
        self._kernel, self._product = (aligned_empty((length,) * 2, np.float32) for _ in range(2))
        self._kernel[:] = 0
        self._forward, self._spectrum, self._inverse = bare_plans(self._kernel, self._product)

    def take(self, coupling: Array) -> None:
        """Set the coupling of two of the kernel's pixels, for each offset between them."""
        self.gains: Array = fft.rfft2(at_origin(coupling, self._product)).real

    def times(self, kernel: Array) -> Array:
        side = self._side
        self._kernel[:side, :side] = kernel
        self._forward()
        self._spectrum *= self.gains
        self._inverse()
        product: Array = self._product[:side, :side] / self._product.size
        return product
