"""A blur that differs across the picture or between its channels.

No transform diagonalises KᵀK then, so the masked data term's u-step is linearised about the last u.
With M a convolution for which KᵀK ≤ M,

    u⁺ = (μM + σδ∇ᵀ∇)⁻¹ (μMu + μKᵀ(w + d̂ − Ku) + σ∇ᵀ(δv + p̂))

That adds μ/2 ‖u⁺ − u‖² in the norm of M − KᵀK to the step, and leaves the minimum where it was.
"""

import scipy.fft

from solver.admm.buffers import Buffers
from solver.admm.data_terms.masked import MaskedTerm
from solver.arrays import Array
from solver.runtime import bands


class VaryingTerm(MaskedTerm):
    """The equation above, at the cost of K, Kᵀ and one FFT pair."""

    def _prepare_solve(self, buffers: Buffers) -> None:
        start = self._model.start.astype(self._model.dtype, copy=False)
        self._spectrum = scipy.fft.rfft2(start, workers=bands.CORES)
        self._blurred[:] = self._model.apply_varying(start)

    def _solve(self, planes: Array, delta: float) -> None:
        majorant, (across, down) = self._model.varying.majorant, self._prior.gram_spectrum
        weights = (self._prior.sigmas / self._mu).astype(planes.dtype)[:, None, None]
        planes *= weights
        planes += self._model.apply_varying(self._target - self._blurred, adjoint=True)
        self._spectrum *= majorant
        self._spectrum += scipy.fft.rfft2(planes, workers=bands.CORES)
        self._spectrum *= 1 / (majorant + weights * delta * (across + down[:, None]))
        planes[:] = scipy.fft.irfft2(self._spectrum, planes.shape[1:], workers=bands.CORES)
        self._blurred[:] = self._model.apply_varying(planes)
