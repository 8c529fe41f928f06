"""A patch on a periodic canvas, as the estimators that work by FFT need it."""

import numpy as np

from solver.arrays import Array, bridged
from solver.blur import kernels
from solver.runtime.fourier import Transform, aligned_empty, difference_power, fast_length


class Padded:
    """A plane with a margin for a kernel of this `radius`, filled so that it wraps smoothly.

    Spectra are transposed, as in `Transform`. `down` and `right` are their frequencies.
    """

    def __init__(self, plane: Array, radius: int) -> None:
        rows, columns = (fast_length(n + 2 * radius + 2) for n in plane.shape)
        self.shape = rows, columns
        self.picture = self.empty()
        # An eased fade is steeper in its middle, which the ℓ₀ prior would take for an edge.
        self.picture[:] = bridged(plane[None], self.shape, eased=False)[0]
        self.down, self.right = np.fft.fftfreq(rows), np.fft.rfftfreq(columns)[:, None]
        laplacian = difference_power(rows) + difference_power(columns)[: len(self.right), None]
        self.laplacian = laplacian.astype(np.float32)
        self.transform = Transform((1, rows, columns), np.float32, reproducible=True)
        self.spectrum = self.transform.spectrum[0, :, :rows]
        self._spare = self.empty()

    def empty(self, *depth: int) -> Array:
        """Uninitialised planes, aligned for the transforms."""
        return aligned_empty((*depth, *self.shape), np.float32)

    def forward(self, plane: Array) -> Array:
        """Transform a plane. The result is `spectrum`, which the next transform overwrites."""
        self.transform.forward(plane.reshape(1, *self.shape))
        return self.spectrum

    def inverse(self, plane: Array) -> Array:
        """Write `spectrum` into a plane, unnormalised."""
        self.transform.inverse(plane.reshape(1, *self.shape))
        return plane

    def transfer(self, kernel: Array) -> Array:
        return self.forward(kernels.at_origin(kernel, self._spare)).copy()

    def lags(self, spectrum: Array, radius: int) -> Array:
        """The middle of a spectrum's inverse transform, unnormalised."""
        self.spectrum[:] = spectrum
        return kernels.around_origin(self.inverse(self._spare), radius)

    def mask(self, inside: Array) -> Array:
        """Extend a mask of the plane to the canvas. It is false in the margins."""
        return np.pad(inside, [(0, a - b) for a, b in zip(self.shape, inside.shape, strict=True)])


def differences(plane: Array) -> Array:
    return np.stack([np.roll(plane, -1, axis) - plane for axis in (0, 1)])
