"""A blur that wraps round, so that the u-step is one FFT pair."""

from solver.admm.buffers import Buffers
from solver.admm.forward_model import ForwardModel
from solver.admm.loop import DataTerm, Prior
from solver.arrays import Array
from solver.runtime.compiled import compiled
from solver.runtime.fourier import as_pairs, filter_planes


class PeriodicTerm(DataTerm):
    """u⁺ = (KᵀK + σδ∇ᵀ∇)⁻¹ (Kᵀf + σ∇ᵀ(δv + p̂))."""

    def __init__(self, model: ForwardModel, prior: Prior, buffers: Buffers) -> None:
        self._prior, self._transform = prior, model.transform(buffers, "u transform")
        self._spectra = as_pairs(model.spectrum), as_pairs(model.transfer), *prior.gram_spectrum

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        planes, sigmas = u_new[0], self._prior.sigmas
        self._prior.adjoint(pull, planes)
        jobs, width = [(self._transform, planes, planes)], planes.shape[2]
        return sum(filter_planes(jobs, _solve_spectrum, *self._spectra, sigmas, delta, width))


@compiled
def _solve_spectrum(
    spectrum: Array,
    observed: Array,
    transfer: Array,
    across: Array,
    down: Array,
    sigmas: Array,
    delta: float,
    width: int,
    first: int,
    start: int,
    stop: int,
) -> float:
    """Turn the spectrum of ∇ᵀ(δv + p̂) into that of u⁺, and return ‖Ku⁺ − f‖² by Parseval."""
    real, height = down.dtype.type, len(down)
    scale = real(1 / (height * width))
    misfit = 0.0
    for channel in range(len(spectrum)):
        sigma, coupling = real(sigmas[first + channel]), real(sigmas[first + channel] * delta)
        for i in range(start, stop):
            row, f = spectrum[channel, i], observed[first + channel, i]
            k, horizontal, total = transfer[i], across[i], real(0)
            for j in range(height):
                k_re, k_im, f_re, f_im = k[2 * j], k[2 * j + 1], f[2 * j], f[2 * j + 1]
                r_re, r_im = sigma * row[2 * j], sigma * row[2 * j + 1]
                smooth = coupling * (horizontal + down[j])
                inverse = real(1) / (k_re * k_re + k_im * k_im + smooth)
                row[2 * j] = (k_re * f_re + k_im * f_im + r_re) * inverse * scale
                row[2 * j + 1] = (k_re * f_im - k_im * f_re + r_im) * inverse * scale
                # Ku⁺ − f with the |K|²f terms cancelled on paper, where nothing is rounded.
                gap_re = (k_re * r_re - k_im * r_im - smooth * f_re) * inverse
                gap_im = (k_re * r_im + k_im * r_re - smooth * f_im) * inverse
                total += gap_re * gap_re + gap_im * gap_im
            # Each line stands for its mirror image too, except those that are their own.
            misfit += total if i == 0 or 2 * i == width else 2.0 * total
    return float(misfit * scale)
