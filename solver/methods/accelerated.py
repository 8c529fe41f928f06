"""ADMM, and its accelerated variants. All of them run on the product's own loop."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Array
from solver.methods.objective import Objective
from solver.methods.protocol import NotApplicable, Parameter

DELTA = Parameter(1e-3, 10.0, 1e5)
_PLAIN = {"alpha": 0.0, "relaxation": 1.0}


@dataclass(frozen=True)
class Variant:
    """A method that is only a choice of the loop's settings: its `parameters`, and `fixed` ones."""

    label: str
    parameters: Mapping[str, Parameter]
    fixed: Mapping[str, object] = field(default_factory=lambda: {"inertia": "dual"})

    def changes(self, values: Mapping[str, float]) -> dict[str, object]:
        return {**_PLAIN, **self.fixed, **values}

    def iterates(self, problem: Objective, **values: float) -> Iterator[Array]:
        loop = problem.engine(**self.changes(values))
        while loop.step():
            yield loop.planes


class FastAdmm:
    """Nesterov's momentum with restart (Goldstein, O'Donoghue, Setzer and Baraniuk, 2014)."""

    label, parameters = "Fast ADMM", {"delta": DELTA}
    _PROGRESS = 0.999

    def iterates(self, problem: Objective, delta: float) -> Iterator[Array]:
        _require_periodic(problem)
        loop = problem.engine(delta=delta, inertia="full", **_PLAIN)
        u_hat, p, p_hat, _ = loop.state
        last_u, last_p = problem.start, np.zeros_like(p)
        momenta, combined = nesterov_momenta(), math.inf
        while True:
            from_u, from_p = u_hat[0].copy(), p_hat.copy()
            if not loop.step():
                return
            yield (u := loop.planes)
            moved = _norm(problem, p - from_p) / delta
            moved += delta * _norm(problem, problem.gradient(u - from_u))
            if moved < self._PROGRESS * combined:
                momentum, combined = next(momenta), moved
                loop.restart_from(u + momentum * (u - last_u), p + momentum * (p - last_p))
            else:
                loop.restart_from(last_u, last_p)
                momenta, combined = nesterov_momenta(), combined / self._PROGRESS
            last_u, last_p = u.copy(), p.copy()


class Anderson:
    """Anderson acceleration of ADMM's fixed-point map (Zhang, Peng, Ouyang and Deng, 2019).

    It mixes the last few (u, p) so as to cancel their residuals, which are measured on
    δ∇u − p. When a mix raises the residual, it goes back to the plain step and clears its memory.
    """

    label, parameters = "Anderson", {"delta": DELTA}
    _MEMORY, _DAMPING = 5, 1e-6

    def iterates(self, problem: Objective, delta: float) -> Iterator[Array]:
        _require_periodic(problem)
        loop = problem.engine(delta=delta, inertia="full", **_PLAIN)
        u_hat, _, p_hat, _ = loop.state
        scale, slots = np.sqrt(problem.sigma / problem.sigma.max()), self._MEMORY + 1
        us, ps, residuals = (np.zeros((slots, *x.shape), x.dtype) for x in (u_hat, p_hat, p_hat))
        products, count, last = np.zeros((slots, slots)), 0, math.inf
        while True:
            before = delta * problem.gradient(u_hat[0]) - p_hat
            if not loop.step():
                return
            yield loop.planes
            residual = scale * (delta * problem.gradient(u_hat[0]) - p_hat - before)
            size = float(np.einsum("i,i", residual.ravel(), residual.ravel()))
            if count > 1 and size > last:
                newest, count = (count - 1) % slots, 0
                loop.restart_from(us[newest], ps[newest])
                continue
            slot, count, last = count % slots, count + 1, size
            us[slot], ps[slot], residuals[slot] = u_hat, p_hat, residual
            used = min(count, slots)
            products[slot] = products[:, slot] = np.einsum("nacij,acij->n", residuals, residual)
            gram = products[:used, :used] + (self._DAMPING * size + 1e-300) * np.eye(used)
            shares = np.linalg.solve(gram, np.ones(used))
            shares = (shares / shares.sum()).astype(u_hat.dtype)
            # Mixing differences from the newest keeps the large shares from magnifying rounding.
            mixed_u = u_hat + np.einsum("n,n...", shares, us[:used] - u_hat)
            loop.restart_from(mixed_u, np.einsum("n,n...", shares, ps[:used]))


def nesterov_momenta() -> Iterator[float]:
    """The extrapolation weights (tₖ − 1) / tₖ₊₁, from t₁ = 1. The first is 0."""
    t = 1.0
    while True:
        last, t = t, (1 + math.sqrt(1 + 4 * t**2)) / 2
        yield (last - 1) / t


def _norm(problem: Objective, field: Array) -> float:
    """The squared norm, with each channel's weight."""
    return float(np.einsum("acij,acij->c", field, field) @ problem.sigma.ravel())


def _require_periodic(problem: Objective) -> None:
    if not problem.is_periodic:
        raise NotApplicable("it needs periodic borders, one kernel and no gaps")
