"""A denoiser in the place of total variation (Venkatakrishnan, Bouman and Wohlberg, 2013).

∇ becomes the identity, and the prox with weight 1/δ becomes a denoiser for noise of variance 1/δ:

    v = denoise(u − p̂/δ, 1/√δ)
"""

import math

import numpy as np

from solver.admm.forward_model import ForwardModel
from solver.admm.loop import Prior, Sums, Variables
from solver.arrays import Array, from_planes, to_planes
from solver.settings import Denoiser

NOTE = "A denoiser takes the place of TV. It minimises no objective, and no theorem covers it."


class PlugAndPlay(Prior):
    """The denoiser is given the whole of the planes, in the picture's own colours and tones."""

    components = 1

    def __init__(self, model: ForwardModel, denoise: Denoiser, sigma: float) -> None:
        self._model, self._denoise = model, denoise
        self.sigmas = np.full(model.shape[0], sigma)
        across, down = model.difference_powers
        self.gram_spectrum = np.ones_like(across), np.zeros_like(down)

    def adjoint(self, field: Array, out: Array) -> None:
        out[:] = field[0]

    def v_step(self, u: Array, state: Variables, delta: float, relaxation: float) -> None:
        model = self._model
        noisy = from_planes(model.tone.to_values(model.light(u[0] - state.p_hat[0] / delta)))
        clean = self._denoise(np.ascontiguousarray(noisy), 1 / math.sqrt(delta))
        v = model.planes_of(model.tone.to_light(to_planes(clean)))
        state.pull[:] = delta * (relaxation * v + (1 - relaxation) * u) + state.p_hat

    def p_step(self, u_new: Array, u: Array, state: Variables, delta: float, alpha: float) -> Sums:
        """The residuals take p/δ, which is on the picture's scale. p itself would swamp u."""

        def squared(image: Array, multiplier: Array) -> float:
            return _squared(image) + _squared(multiplier) / delta**2

        u_hat, p, p_hat, pull = state
        p_new = pull - delta * u_new
        inertial = squared(u_new - u_hat, p_new - p_hat), squared(u_hat, p_hat)
        plain = squared(u_new - u, p_new - p), squared(u, p)
        sums = Sums(0.0, *inertial, *plain, _squared(p_new - p_hat), _squared(u_new - u))
        u_hat[:], p_hat[:] = u_new + alpha * (u_new - u), p_new + alpha * (p_new - p)
        p[:] = p_new
        return sums


def _squared(values: Array) -> float:
    return float(np.sum(np.square(values), dtype=float))
