"""The paper's prior, σ Σ φ(∇u), in the form that the loop takes."""

import numpy as np

from solver.admm import steps
from solver.admm.forward_model import ForwardModel
from solver.admm.loop import Prior, Sums, Variables
from solver.arrays import Array
from solver.penalties import Penalty
from solver.runtime.bands import over_rows


class TotalVariation(Prior):
    """Any of the penalties φ, with the channel weights and tone-curve slopes of a model."""

    components = 2

    def __init__(
        self, model: ForwardModel, penalty: Penalty, sigma: float, *, measures_dual: bool = False
    ) -> None:
        self._measures_dual = measures_dual
        self.penalty, self._sigma = model.adapt(penalty), sigma
        weights = model.channel_weights
        # A joint penalty has the channels' weights inside its norm, so the u-step has them squared.
        self.sigmas = sigma * weights ** (2 if self.penalty.is_joint else 1)
        self.gram_spectrum = model.difference_powers
        self._terms = steps.penalty_terms(self.penalty, weights, model.slopes)

    def adjoint(self, field: Array, out: Array) -> None:
        over_rows(steps.gradient_adjoint, out, field)

    def v_step(self, u: Array, state: Variables, delta: float, relaxation: float) -> None:
        over_rows(steps.v_step, u, state, self._terms, delta, relaxation)

    def p_step(self, u_new: Array, u: Array, state: Variables, delta: float, alpha: float) -> Sums:
        numbers = delta, alpha, self._measures_dual
        bands = over_rows(steps.p_step_and_inertia, u_new, u, state, self._terms, *numbers)
        variation, *norms = np.sum(bands, axis=0).tolist()
        return Sums(self._sigma * variation, *(norms if self._measures_dual else norms[:-1]))

    def prox(self, field: Array, weight: float) -> None:
        """Replace a gradient-like array by the v that minimises weight × Σφ(v) + ½‖v − field‖²."""
        if weight > 0:
            over_rows(steps.field_prox, field, self._terms, float(weight))

    def value(self, field: Array) -> float:
        """σ Σ φ(field)."""
        return self._sigma * sum(over_rows(steps.field_prox, field, self._terms, 0.0))
