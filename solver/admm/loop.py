"""The inertial ADMM iteration of Sun et al., for E(u) = ½‖Ku − f‖² + σ Σ φ(∇u).

The loop only steps. The data term holds K and f, the prior holds σ, φ and ∇, and the caller decides
when to stop. It does not depend on the number of axes. docs/method.md has a table of the symbols.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from solver.admm.buffers import Buffers
from solver.arrays import Array
from solver.results import Metrics


class Variables(NamedTuple):
    """What the iteration carries beside u: û, p, p̂, and `pull` = δv + p̂, which stands in for v."""

    u_hat: Array
    p: Array
    p_hat: Array
    pull: Array


class Sums(NamedTuple):
    """What the p-step adds up while it has the arrays in the processor's cache."""

    penalty: float  # σ Σ φ(∇u⁺)
    moved: float  # ‖(u⁺, p⁺) − (û, p̂)‖²
    size: float  # ‖(û, p̂)‖²
    plain_moved: float  # ‖(u⁺, p⁺) − (u, p)‖²
    plain_size: float  # ‖(u, p)‖²
    p_moved: float = 0.0  # ‖p⁺ − p̂‖², which is δ²‖∇u⁺ − v‖²
    gradient_moved: float | None = None  # ‖∇(u⁺ − u)‖², if it was measured


class Prior(Protocol):
    """σ Σ φ(Du). D is ∇ for total variation, and the identity for a denoiser."""

    components: int
    """How many values Du has for each one of u."""
    sigmas: Array
    """Each channel's σ."""
    gram_spectrum: tuple[Array, ...]
    """The spectrum of DᵀD is the sum of these, one for each axis, beginning with the last."""

    def adjoint(self, field: Array, out: Array) -> None:
        """Write Dᵀ field."""

    def v_step(self, u: Array, state: Variables, delta: float, relaxation: float) -> None:
        """Write `state.pull`."""

    def p_step(self, u_new: Array, u: Array, state: Variables, delta: float, alpha: float) -> Sums:
        """Write p⁺ to `state.p`, and then the next û and p̂."""


class DataTerm(Protocol):
    """½‖Ku − f‖², with the linear solve that joins it to a prior."""

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        """Write u⁺, and return ‖Ku⁺ − f‖²."""

    def auxiliary(
        self, u_new: Array, u: Array, state: Variables, delta: float, misfit: float
    ) -> float | None:
        """The convergence theorem's function F at u⁺, if the theorem covers this data term."""
        return None


@dataclass(frozen=True)
class DeltaSchedule:
    """δ moving geometrically from `first` to `last`, by `pace` of the way left at each step."""

    first: float
    last: float
    pace: float = 0.0

    def at(self, iteration: int) -> float:
        """δ for an iteration, counted from 1."""
        return float(self.last * (self.first / self.last) ** ((1 - self.pace) ** (iteration - 1)))


@dataclass(frozen=True)
class Coefficients:
    """The iteration's numbers: δ, the inertia α, and the over-relaxation ρ."""

    deltas: DeltaSchedule
    alpha: float = 0.0
    relaxation: float = 1.0
    full_inertia: bool = False
    plain_residual: bool = False


class Step(NamedTuple):
    """The figures of one iteration. `misfit` is ‖Ku⁺ − f‖², and `size` is about ‖(u⁺, p⁺)‖."""

    objective: float
    misfit: float
    residual: float
    plain_residual: float
    size: float
    delta: float
    auxiliary: float | None
    primal_residual: float
    dual_residual: float | None

    def metrics(self, iteration: int, seconds: float, values: int) -> Metrics:
        """The figures as they are reported, for an f of this many `values`."""
        misfit = math.sqrt(max(self.misfit, 0) / values)
        figures = self.objective, None, None, self.residual, self.plain_residual, misfit, self.delta
        extras = self.auxiliary, self.primal_residual, self.dual_residual
        return Metrics(iteration, *figures, seconds, *extras)


class Loop:
    """The iteration, from u = û = `start` and p = p̂ = 0.

    `start` has the shape (copies, channels, ...). Only the split model has more than one copy.
    """

    def __init__(
        self,
        data_term: DataTerm,
        prior: Prior,
        start: Array,
        coefficients: Coefficients,
        buffers: Buffers,
    ) -> None:
        self._data_term, self._prior, self._coefficients = data_term, prior, coefficients
        # Three arrays take turns as the new iterate, the last one, and one that is held.
        *self._images, u_hat = buffers.arrays("u", 4, start.shape, start.dtype)
        fields = buffers.arrays("p", 3, (prior.components, *start.shape[1:]), start.dtype)
        self.state, self._u = Variables(u_hat, *fields), self._images[0]
        self._u[:] = u_hat[:] = start
        self.state.p[:] = self.state.p_hat[:] = 0
        self._held: Array | None = None
        self._count = 0

    def step(self) -> Step | None:
        """Take one iteration. Returns its figures, or None if it overflowed."""
        data_term, prior, given = self._data_term, self._prior, self._coefficients
        u, u_new, state = self._u, self._free_image(), self.state
        delta = given.deltas.at(self._count + 1)

        # v = prox of φ with weight 1/δ, at ∇u − p̂/δ            (at ∇û, with full inertia)
        # v = ρv + (1 − ρ)∇u                                    (the paper has ρ = 1)
        prior.v_step(state.u_hat if given.full_inertia else u, state, delta, given.relaxation)

        # u⁺ = (KᵀK + σδ∇ᵀ∇)⁻¹ (Kᵀf + σ∇ᵀ(δv + p̂))
        misfit = data_term.u_step(state.pull, delta, u_new)
        auxiliary = data_term.auxiliary(u_new, u, state, delta, misfit)

        # p⁺ = p̂ − δ(∇u⁺ − v)
        # û = u⁺ + α(u⁺ − u),  p̂ = p⁺ + α(p⁺ − p)
        sums = prior.p_step(u_new, u, state, delta, given.alpha)

        # res = ‖(u⁺, p⁺) − (û, p̂)‖ / (1 + ‖(û, p̂)‖), from the û and p̂ that this step began with
        residual = math.sqrt(sums.moved) / (1 + math.sqrt(sums.size))
        plain_residual = math.sqrt(sums.plain_moved) / (1 + math.sqrt(sums.plain_size))
        residual = plain_residual if given.plain_residual else residual
        primal = math.sqrt(sums.p_moved) / delta
        dual = sums.gradient_moved and delta * math.sqrt(sums.gradient_moved)

        objective, size = misfit / 2 + sums.penalty, math.sqrt(sums.size + sums.moved)
        if not math.isfinite(objective + size):
            return None
        self._u, self._count = u_new, self._count + 1
        return Step(
            objective, misfit, residual, plain_residual, size, delta, auxiliary, primal, dual
        )

    @property
    def planes(self) -> Array:
        """The newest iterate u. Its array stays unchanged for one more step."""
        planes: Array = self._u[0]
        return planes

    @property
    def copies(self) -> Array:
        """As `planes`, with both of the split model's copies."""
        return self._u

    def hold(self) -> Array:
        """The newest iterate, whose array now stays unchanged until another is held."""
        self._held = self._u
        return self.planes

    def restart_from(self, u_hat: Array, p_hat: Array) -> None:
        """Replace the next step's û and p̂, for a method that extrapolates in its own way."""
        self.state.u_hat[:], self.state.p_hat[:] = u_hat, p_hat

    def _free_image(self) -> Array:
        return next(each for each in self._images if each is not self._u and each is not self._held)
