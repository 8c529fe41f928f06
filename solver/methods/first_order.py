"""Methods that minimise the same objective without splitting it as ADMM does."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.arrays import Array
from solver.methods.accelerated import DELTA, nesterov_momenta
from solver.methods.objective import Objective
from solver.methods.protocol import NotApplicable, Parameter

_GRADIENT_NORM = 8  # ‖∇‖²


class PrimalDual:
    """Chambolle and Pock (2011), with the data term's exact prox. δ is the dual step."""

    label, parameters = "Primal-dual", {"delta": DELTA}

    def iterates(self, problem: Objective, delta: float) -> Iterator[Array]:
        _require_convex(problem)
        if not problem.is_periodic or problem.transfer is None:
            raise NotApplicable("it needs periodic borders, one kernel and no gaps")
        # The prox is taken as a correction, which is more accurate in single precision.
        steps = 1 / (_GRADIENT_NORM * delta * problem.sigma)
        correction = problem.transfer.conj() / (1 / steps + abs(problem.transfer) ** 2)
        u = ahead = problem.start
        p = np.zeros_like(problem.gradient(u))
        while True:
            p = _project(problem, p + delta * problem.gradient(ahead))
            moved = u - problem.gradient_adjoint(p) / (_GRADIENT_NORM * delta)
            moved -= problem.filtered(problem.blur(moved) - problem.observed, correction)
            u, ahead = moved, 2 * moved - u
            yield u


class Fista:
    """Beck and Teboulle (2009), with the restart of O'Donoghue and Candès (2015).

    Each iteration holds a TV denoising, which takes ten dual steps from where the last one ended.
    """

    label, parameters = "FISTA", dict[str, Parameter]()
    _INNER_STEPS = 10

    def iterates(self, problem: Objective) -> Iterator[Array]:
        _require_convex(problem)
        weights = problem.sigma / problem.lipschitz
        u = ahead = problem.start
        p, momenta = np.zeros_like(problem.gradient(u)), nesterov_momenta()
        while True:
            noisy = ahead - problem.misfit_gradient(ahead) / problem.lipschitz
            p = self._dual_of_denoising(problem, noisy, weights, p)
            last, u = u, noisy - weights * problem.gradient_adjoint(p)
            yield u
            if np.sum((ahead - u) * (u - last)) > 0:  # it has overshot, so restart
                ahead, momenta = u, nesterov_momenta()
            else:
                ahead = u + next(momenta) * (u - last)

    def _dual_of_denoising(
        self, problem: Objective, noisy: Array, weights: Array, p: Array
    ) -> Array:
        step, ahead = 1 / (_GRADIENT_NORM * float(weights.max())), p
        for momentum in islice(nesterov_momenta(), self._INNER_STEPS):
            u = noisy - weights * problem.gradient_adjoint(ahead)
            last, p = p, _project(problem, ahead + step * problem.gradient(u))
            ahead = p + momentum * (p - last)
        return p


def _project(problem: Objective, field: Array) -> Array:
    """Project onto the penalty's dual ball, by Moreau's identity."""
    field -= problem.prox(field, 1)
    return field


def _require_convex(problem: Objective) -> None:
    if not problem.is_convex:
        raise NotApplicable("it needs a convex penalty, such as TV1")
