"""Unknown borders and other unobserved pixels (Almeida and Figueiredo, 2013).

The data term applies to a copy w of Ku, with a weight W for each pixel that is 0 where nothing was
observed. With μ the penalty on w = Ku and d its scaled multiplier, which gets p's inertia:

    w  = (W f + μ(Ku − d̂)) / (W + μ)
    u⁺ = (μKᵀK + σδ∇ᵀ∇)⁻¹ (μKᵀ(w + d̂) + σ∇ᵀ(δv + p̂))
    d⁺ = d̂ − (Ku⁺ − w)

Over-relaxation puts ρw + (1 − ρ)Ku in the place of w. A clipped highlight says only that the light
was at least that bright, so it pulls w up, never down.
"""

import numpy as np

from solver.admm.buffers import Buffers
from solver.admm.forward_model import ForwardModel
from solver.admm.loop import Coefficients, DataTerm, Prior
from solver.arrays import Array
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled, helper
from solver.runtime.fourier import as_pairs, filter_planes


class MaskedTerm(DataTerm):
    """The equations above, at the cost of two FFT pairs."""

    def __init__(
        self,
        model: ForwardModel,
        prior: Prior,
        coefficients: Coefficients,
        mu: float,
        halos: float,
        buffers: Buffers,
    ) -> None:
        self._model, self._prior, self._coefficients, self._mu = model, prior, coefficients, mu
        self._target, self._blurred, self._last_blurred, self._d, self._weights = buffers.arrays(
            "w", 5, model.shape, model.dtype
        )
        model.write_data_weights(self._weights, halos)
        basis = np.eye(model.shape[0]) if model.basis is None else model.basis
        self._basis = basis.astype(model.dtype)
        self._d[:] = self._last_blurred[:] = 0
        self._first = model.blurred_start is None
        if model.blurred_start is None:
            # The first u-step takes Ku to be f, with its gaps filled.
            self._target[:] = model.start
        else:
            self._target[:] = self._blurred[:] = model.blurred_start
            self._w_step(moves_image=False)
        self._prepare_solve(buffers)

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        self._prior.adjoint(pull, u_new[0])
        self._solve(u_new[0], delta)
        moves_image = self._coefficients.full_inertia and not self._first
        self._first = False
        return self._w_step(moves_image=moves_image)

    def _prepare_solve(self, buffers: Buffers) -> None:
        self._transforms = [self._model.transform(buffers, f"{each} transform") for each in "uw"]

    def _solve(self, planes: Array, delta: float) -> None:
        """Turn ∇ᵀ(δv + p̂) in `planes` into u⁺, and write Ku⁺ to `_blurred`. `_target` is w + d̂."""
        of_u, of_w = self._transforms
        filter_planes(
            [(of_u, planes, planes), (of_w, self._target, self._blurred)],
            _solve_spectra,
            as_pairs(self._model.transfer),
            *self._prior.gram_spectrum,
            self._prior.sigmas / self._mu,
            delta,
            planes.shape[2],
        )

    def _w_step(self, *, moves_image: bool) -> float:
        alpha = self._coefficients.alpha
        misfit = over_rows(
            w_step,
            self._target,
            self._blurred,
            self._last_blurred,
            self._d,
            self._model.observed,
            self._weights,
            self._basis,
            self._mu,
            alpha,
            alpha if moves_image else 0.0,
            self._coefficients.relaxation,
        )
        return sum(misfit)


@compiled
def _solve_spectra(
    pull: Array,
    target: Array,
    transfer: Array,
    across: Array,
    down: Array,
    sigmas: Array,
    delta: float,
    width: int,
    first: int,
    start: int,
    stop: int,
) -> None:
    """Turn the spectra of ∇ᵀ(δv + p̂) and w + d̂ into those of u⁺ and Ku⁺."""
    real = down.dtype.type
    scale = real(1 / (len(down) * width))
    for channel in range(len(pull)):
        sigma, coupling = real(sigmas[first + channel]), real(sigmas[first + channel] * delta)
        for i in range(start, stop):
            r, w = pull[channel, i], target[channel, i]
            solve_row(r, w, transfer[i], down, across[i], sigma, coupling, scale)


@helper
def solve_row(
    r: Array,
    w: Array,
    k: Array,
    along: Array,
    others: float,
    sigma: float,
    coupling: float,
    scale: float,
) -> None:
    """One row of those spectra, as pairs. The prior's Gram spectrum there is `others` + `along`."""
    for j in range(len(along)):
        k_re, k_im, w_re, w_im = k[2 * j], k[2 * j + 1], w[2 * j], w[2 * j + 1]
        inverse = scale / (k_re * k_re + k_im * k_im + coupling * (others + along[j]))
        u_re = (k_re * w_re + k_im * w_im + sigma * r[2 * j]) * inverse
        u_im = (k_re * w_im - k_im * w_re + sigma * r[2 * j + 1]) * inverse
        r[2 * j], r[2 * j + 1] = u_re, u_im
        w[2 * j], w[2 * j + 1] = k_re * u_re - k_im * u_im, k_re * u_im + k_im * u_re


@helper
def _mix_row(out: Array, weights: Array, planes: Array, i: int) -> None:
    if len(planes) == 1:
        for j in range(len(out)):
            out[j] = planes[0, i, j]
    else:
        a, b, c = weights[0], weights[1], weights[2]
        for j in range(len(out)):
            out[j] = a * planes[0, i, j] + b * planes[1, i, j] + c * planes[2, i, j]


@compiled
def w_step(
    target: Array,
    blurred: Array,
    last_blurred: Array,
    d: Array,
    observed: Array,
    data_weights: Array,
    basis: Array,
    mu: float,
    alpha: float,
    image_alpha: float,
    rho: float,
    start: int,
    stop: int,
) -> float:
    """From Ku⁺, update d and set `target` to the next w + d̂. Returns Σ W(Ku⁺ − f)².

    Clipping happens to red, green and blue, so each row is taken to RGB and back.
    """
    real, (channels, _, width) = d.dtype.type, d.shape
    zero, split_penalty = real(0), real(mu)
    inertia, image_inertia, of_w, of_ku = real(alpha), real(image_alpha), real(rho), real(1 - rho)
    to_rgb = basis.T.copy()
    ku, rgb_target = np.empty(width, d.dtype), np.empty((channels, 1, width), d.dtype)
    misfit = 0.0
    for i in range(start, stop):
        for channel in range(channels):
            t, f, signed = rgb_target[channel, 0], observed[channel, i], data_weights[channel, i]
            d_row, last_ku = d[channel, i], last_blurred[channel, i]
            _mix_row(ku, to_rgb[channel], blurred, i)
            _mix_row(t, to_rgb[channel], target, i)
            row_misfit = zero
            for j in range(width):
                d_new = t[j] - ku[j]
                d_hat = d_new + inertia * (d_new - d_row[j])
                source = ku[j] + image_inertia * (ku[j] - last_ku[j])
                d_row[j], last_ku[j] = d_new, ku[j]
                weight, clipped = abs(signed[j]), signed[j] < zero
                gap, shortfall = f[j] - ku[j], f[j] - (source - d_hat)
                gap = zero if clipped & (gap < zero) else gap
                shortfall = zero if clipped & (shortfall < zero) else shortfall
                row_misfit += weight * gap * gap
                pulled = weight / (weight + split_penalty) * shortfall
                t[j] = source + of_w * pulled + of_ku * d_hat
            misfit += row_misfit
        for channel in range(channels):
            _mix_row(target[channel, i], basis[channel], rgb_target, 0)
    return misfit
