"""The paper's Algorithm 1: two copies of the image, tied by β, with non-periodic differences."""

import math

import numpy as np

from solver.admm.forward_model import ForwardModel
from solver.admm.loop import DataTerm, Variables
from solver.admm.total_variation import TotalVariation
from solver.arrays import Array
from solver.errors import InputError
from solver.runtime.fourier import difference_power, transfer_function


def differences(u: Array) -> Array:
    """Tu: differences across the first copy and down the second, with zeros where they end."""
    out = np.zeros_like(u)
    out[0, ..., :-1] = np.diff(u[0], axis=-1)
    out[1, ..., :-1, :] = np.diff(u[1], axis=-2)
    return out


def differences_adjoint(field: Array) -> Array:
    """Tᵀ of a field with those zeros; without them, the adjoint of the periodic differences."""
    across, down = field
    return np.stack([np.roll(across, 1, axis=-1) - across, np.roll(down, 1, axis=-2) - down])


def theta(shape: tuple[int, ...]) -> float:
    """The θ of ‖Tᵀx‖ ≥ ‖x‖/θ, which the longer side sets."""
    return 1 / (2 * math.sin(math.pi / (2 * max(shape[-2:]))))


def squared_norm(transfer: Array, beta: float) -> float:
    """‖K‖² of the stacked operator K(u₁, u₂) = (blur u₁, β(u₁ − u₂))."""
    peak = float(np.abs(transfer).max()) ** 2
    return peak / 2 + beta**2 + math.hypot(peak / 2, beta**2)


class SplitSystem:
    """Solves (KᵀK + s·TᵀT) u = b for one channel.

    With periodic differences this would be a 2×2 solve per frequency. The real system lacks only
    the H + W differences that wrap round, so by Woodbury's identity it is the periodic solve with
    a force on each of those that cancels it. Conjugate gradients finds the forces, on that small
    system, where its iterations need no 2-D transform.
    """

    def __init__(self, kernel: Array, shape: tuple[int, int], beta: float, s: float) -> None:
        self._shape, self._s = shape, s
        height, width = shape
        half = np.abs(transfer_function(kernel, shape)) ** 2
        mirrored = half[-np.arange(height)][:, (width - 1) // 2 : 0 : -1]
        across, down = difference_power(width), difference_power(height)[:, None]
        first, second, tie = np.hstack([half, mirrored]) + s * across, s * down, beta**2
        determinant = tie * (first + second) + first * second
        inverse = np.stack(np.broadcast_arrays(tie + second, tie, tie + first)) / determinant
        self._inverse = inverse[:, :, : width // 2 + 1].copy()

        # The small system, in the unitary 1-D Fourier basis of each edge.
        self._diagonal = np.concatenate(
            [1 - s * (across * inverse[0]).mean(axis=1), 1 - s * (down * inverse[2]).mean(axis=0)]
        )
        wrap_across = 1 - np.exp(-2j * np.pi * np.arange(width) / width)
        wrap_down = 1 - np.exp(2j * np.pi * np.arange(height) / height)[:, None]
        self._coupling = -s * wrap_across * wrap_down * inverse[1] / math.sqrt(height * width)

    def solve(self, spectra: Array) -> Array:
        """u of shape (2, H, W), from the half spectra of b."""
        u = self._solve_periodic(spectra)
        jumps = u[0, :, 0] - u[0, :, -1], u[1, 0] - u[1, -1]
        forces = self._solve_edges(np.concatenate([np.fft.fft(j, norm="ortho") for j in jumps]))
        field = np.zeros_like(u)
        field[0, :, -1], field[1, -1] = (
            self._s * np.fft.ifft(part, norm="ortho").real
            for part in np.split(forces, self._shape[:1])
        )
        corrected: Array = u + self._solve_periodic(np.fft.rfft2(differences_adjoint(field)))
        return corrected

    def _solve_periodic(self, spectra: Array) -> Array:
        return np.fft.irfft2(
            self._inverse[:2] * spectra[0] + self._inverse[1:] * spectra[1], self._shape
        )

    def _solve_edges(self, jumps: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg  # slow to import, and seldom needed

        def apply(forces: Array) -> Array:
            across, down = np.split(forces, self._shape[:1])
            coupled = [
                np.einsum("ij,j->i", self._coupling, down),
                np.einsum("ij,i->j", self._coupling, across.conj()).conj(),
            ]
            product: Array = self._diagonal * forces + np.concatenate(coupled)
            return product

        size = (len(jumps), len(jumps))
        forces: Array = cg(
            LinearOperator(size, apply, dtype=complex),
            jumps,
            rtol=1e-12,
            maxiter=500,
            M=LinearOperator(size, lambda x: x / self._diagonal, dtype=complex),
        )[0]
        return forces


class SplitTerm(DataTerm):
    """u⁺ = (KᵀK + σδTᵀT)⁻¹ (Kᵀf + σTᵀ(δv + p̂)). The first copy is the picture."""

    def __init__(
        self, model: ForwardModel, prior: TotalVariation, beta: float, alpha: float
    ) -> None:
        if model.has_gaps:
            raise InputError("the split model cannot leave out this image's NaN pixels")
        if not model.blur.is_uniform:
            raise InputError("the split model needs one kernel for the whole picture")
        self._model, self._prior, self._beta, self._alpha = model, prior, beta, alpha
        self._systems: dict[float, SplitSystem] = {}

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        model, size = self._model, self._model.shape[1:]
        transfer, observed = model.transfer.T, model.spectrum.swapaxes(1, 2)
        self._systems = {
            s: self._systems.get(s) or SplitSystem(model.blur.typical, size, self._beta, s)
            for s in set(self._prior.sigmas * delta)
        }
        for channel, sigma in enumerate(self._prior.sigmas):
            spectra = np.fft.rfft2(sigma * differences_adjoint(pull[:, channel]))
            spectra[0] += transfer.conj() * observed[channel]
            u_new[:, channel] = self._systems[sigma * delta].solve(spectra)
        gap = np.fft.irfft2(transfer * np.fft.rfft2(u_new[0]) - observed, size)
        return float(np.sum(gap**2) + self._beta**2 * np.sum((u_new[0] - u_new[1]) ** 2))

    def auxiliary(
        self, u_new: Array, u: Array, state: Variables, delta: float, misfit: float
    ) -> float:
        """The function F that the theorem shows to fall, at the iterate just computed."""
        v = (state.pull - state.p_hat) / delta
        gap = differences(u_new) - v
        p_new = state.p_hat - delta * gap
        norm = squared_norm(self._model.transfer, self._beta)
        memory = 7 * (self._alpha * theta(u.shape) * norm) ** 2 / (2 * delta)
        total = misfit / 2
        for c, sigma in enumerate(self._prior.sigmas):
            coupling = np.sum(gap[:, c] * (delta / 2 * gap[:, c] - p_new[:, c]))
            total += sigma * (self._prior.penalty.value(v[:, c]) + coupling)
            total += memory / sigma * np.sum((u_new[:, c] - u[:, c]) ** 2)
        return float(total)
