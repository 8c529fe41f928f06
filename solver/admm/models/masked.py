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

from solver.admm.canvas import Canvas
from solver.admm.models.base import Model, Scales
from solver.admm.steps import gradient_adjoint
from solver.arrays import Array
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled, helper
from solver.runtime.fourier import aligned_empty, as_pairs, filter_planes
from solver.settings import Settings


class MaskedModel(Model):
    """The equations above, at the cost of two FFT pairs."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._u_transform = canvas.transform()
        self._w_transform = canvas.transform()
        self._target, self._blurred, self._last_blurred, self._d, self._trust = (
            aligned_empty(canvas.shape, canvas.dtype) for _ in range(5)
        )

    def begin(self, canvas: Canvas, settings: Settings, scales: Scales, *, joint: bool) -> None:
        super().begin(canvas, settings, scales, joint=joint)
        # A larger μ settles the middle sooner and the edges later, so it follows their shares.
        kernels_across = scales.side / max(canvas.blur.shape)
        self._mu = min(0.012 * max(kernels_across / 14, 1) ** 2, 0.1)
        self._mu = (self._mu + 50 * scales.sigma / scales.contrast) / canvas.typical_slope**2
        # A draft's edges have settled, and a brisk tile's are overlapped.
        self._mu *= max(1, 3 * (canvas.has_draft + canvas.layout.brisk))
        canvas.write_trust(self._trust, settings.halos)
        basis = np.eye(canvas.shape[0]) if canvas.basis is None else canvas.basis
        self._basis = basis.astype(canvas.dtype)
        self._d[:] = self._last_blurred[:] = 0
        self._first = canvas.blurred_start is None
        if canvas.blurred_start is None:
            # The first u-step takes Ku to be f, with its gaps filled.
            self._target[:] = canvas.start
        else:
            self._target[:] = self._blurred[:] = canvas.blurred_start
            self._w_step(moves_image=False)

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        self._solve(pull, delta, u_new[0])
        moves_image = self.settings.inertia == "full" and not self._first
        self._first = False
        return self._w_step(moves_image=moves_image)

    def _solve(self, pull: Array, delta: float, planes: Array) -> None:
        """From `_target`, which holds w + d̂, write u⁺ into `planes` and Ku⁺ into `_blurred`."""
        canvas = self.canvas
        over_rows(gradient_adjoint, planes, pull)
        passes = [
            (self._u_transform, planes, planes),
            (self._w_transform, self._target, self._blurred),
        ]
        filter_planes(
            passes,
            _solve_spectra,
            as_pairs(canvas.transfer),
            *canvas.difference_powers,
            self.sigmas / self._mu,
            delta,
            canvas.shape[2],
        )

    def _w_step(self, *, moves_image: bool) -> float:
        alpha = float(self.settings.alpha)
        misfit = over_rows(
            _w_step,
            self._target,
            self._blurred,
            self._last_blurred,
            self._d,
            self.canvas.observed,
            self._trust,
            self._basis,
            self._mu,
            alpha,
            alpha if moves_image else 0.0,
            float(self.settings.relaxation),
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
            k, horizontal = transfer[i], across[i]
            for j in range(len(down)):
                k_re, k_im, w_re, w_im = k[2 * j], k[2 * j + 1], w[2 * j], w[2 * j + 1]
                inverse = scale / (k_re * k_re + k_im * k_im + coupling * (horizontal + down[j]))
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
def _w_step(
    target: Array,
    blurred: Array,
    last_blurred: Array,
    d: Array,
    observed: Array,
    trust: Array,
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
            t, f, signed = rgb_target[channel, 0], observed[channel, i], trust[channel, i]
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
