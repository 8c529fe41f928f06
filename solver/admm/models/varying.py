"""A blur that differs across the picture or between its channels.

No transform diagonalises KᵀK then, so the masked model's u-step is linearised about the last u.
With M a convolution for which KᵀK ≤ M,

    u⁺ = (μM + σδ∇ᵀ∇)⁻¹ (μMu + μKᵀ(w + d̂ − Ku) + σ∇ᵀ(δv + p̂))

That adds μ/2 ‖u⁺ − u‖² in the norm of M − KᵀK to the step, and leaves the minimum where it was.
"""

import scipy.fft

from solver.admm.canvas import Canvas
from solver.admm.models.base import Scales
from solver.admm.models.masked import MaskedModel
from solver.admm.steps import gradient_adjoint
from solver.arrays import Array
from solver.camera.colour import mix
from solver.runtime import bands
from solver.settings import Settings


class VaryingModel(MaskedModel):
    """The equation above, at the cost of K, Kᵀ and one FFT pair."""

    def begin(self, canvas: Canvas, settings: Settings, scales: Scales, *, joint: bool) -> None:
        super().begin(canvas, settings, scales, joint=joint)
        start = canvas.start.astype(canvas.dtype, copy=False)
        self._spectrum = scipy.fft.rfft2(start, workers=bands.CORES)
        self._blurred[:] = self._times_blur(start)

    def _solve(self, pull: Array, delta: float, planes: Array) -> None:
        canvas, majorant = self.canvas, self.canvas.varying.majorant
        weights = (self.sigmas / self._mu).astype(canvas.dtype)[:, None, None]
        across, down = canvas.difference_powers
        bands.over_rows(gradient_adjoint, planes, pull)
        planes *= weights
        planes += self._times_blur(self._target - self._blurred, adjoint=True)
        self._spectrum *= majorant
        self._spectrum += scipy.fft.rfft2(planes, workers=bands.CORES)
        self._spectrum *= 1 / (majorant + weights * delta * (across + down[:, None]))
        planes[:] = scipy.fft.irfft2(self._spectrum, planes.shape[1:], workers=bands.CORES)
        self._blurred[:] = self._times_blur(planes)

    def _times_blur(self, planes: Array, *, adjoint: bool = False) -> Array:
        """The kernels belong to red, green and blue, whatever the solver's basis."""
        basis = self.canvas.basis
        light = mix(None if basis is None else basis.T, planes)
        return mix(basis, self.canvas.varying.apply(light, light, adjoint=adjoint))
