"""The one loop: inertial ADMM from u = û = f and p = p̂ = 0, with its stopping rules."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from solver.admm.canvas import Canvas
from solver.admm.models.base import Model, Scales
from solver.admm.models.masked import MaskedModel
from solver.admm.models.periodic import PeriodicModel
from solver.admm.models.split import SplitModel
from solver.admm.models.varying import VaryingModel
from solver.admm.parameters import DeltaSchedule, automatic_delta
from solver.admm.steps import Variables, p_step_and_inertia, prior_for, v_step
from solver.arrays import Array
from solver.errors import InputError
from solver.penalties import parse_penalty
from solver.results import Metrics, Result, StopReason
from solver.runtime.bands import over_rows
from solver.runtime.fourier import aligned_empty
from solver.settings import Settings, uses_network

Ground = TypeVar("Ground", bound=Canvas)
Score = Callable[[Array], tuple[float | None, float | None]]

# A run has diverged once ‖(û, p̂)‖ is this many times what a first iterate or an image explains.
_RUNAWAY = 1e3
# Or once three objectives in a row are this many times the best, with steps longer than the first.
_SETBACK = 1.5
_ROUNDING_RESIDUAL = 1e-3


class Loop(Generic[Ground]):
    """The iteration on one canvas, advanced a step at a time.

    `score` gives an iterate's error and SNR. `recycle` is a loop that is no longer needed, whose
    plans and buffers this one takes if they fit.
    """

    def __init__(
        self,
        canvas: Ground,
        settings: Settings,
        scales: Scales,
        score: Score = lambda _: (None, None),
        recycle: "Loop[Ground] | None" = None,
    ) -> None:
        self.canvas, self.settings, self.sigma = canvas, settings, scales.sigma
        self.history: list[Metrics] = []
        self._contrast, self._score = scales.contrast, score
        self._penalty = penalty = canvas.adapt(parse_penalty(settings.penalty))
        self._prior = prior_for(penalty, canvas.weights, canvas.slopes)
        self._deltas = (
            automatic_delta(canvas, self.sigma, scales.contrast, penalty)
            if settings.delta == "auto"
            else DeltaSchedule(settings.delta, settings.delta)
        )
        kind = model_for(canvas, settings)
        self._fit: tuple[object, ...] = (
            kind,
            canvas.shape,
            canvas.dtype,
            canvas.layout.reproducible,
        )
        if recycle is not None and recycle._fit == self._fit:
            self._model: Model = recycle._model
            self._buffers: list[Array] = recycle._buffers
        else:
            self._model = kind(canvas)
            depths = [kind.copies] * 4 + [2] * 3
            self._buffers = [aligned_empty((n, *canvas.shape), canvas.dtype) for n in depths]
        # Three images take turns as the new iterate, the last one and the best one.
        self._images, self.state = self._buffers[:3], Variables(*self._buffers[3:])
        self._u = self._images[0]
        self._u[:] = self.state.u_hat[:] = canvas.start
        self.state.p[:] = self.state.p_hat[:] = 0
        self._model.begin(canvas, settings, scales, joint=penalty.is_joint)

        self._objectives: list[float] = []
        self._best: tuple[Array, Metrics] | None = None
        self._halt: tuple[StopReason, Array, Metrics] | None = None
        self._size_limit = math.inf
        self.progress = 0.0
        """About what share of the work is done."""

    def __iter__(self) -> Iterator[Metrics]:
        """Step until the run stops, giving each iterate's figures."""
        while self.stop_reason is None:
            if (metrics := self.step()) is not None:
                yield metrics

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the run has ended, or None while it can go on."""
        if self._halt is not None:
            return self._halt[0]
        if self.history and self._has_settled():
            return StopReason.EPSILON
        if len(self.history) >= self.settings.max_iterations:
            return StopReason.MAX_ITERATIONS
        return None

    def step(self) -> Metrics | None:
        """Take one iteration. Returns its figures, or None if it overflowed."""
        began = time.perf_counter()
        settings, model, state, prior = self.settings, self._model, self.state, self._prior
        u, u_new = self._u, self._spare_image()
        delta, alpha = self._deltas.at(len(self.history) + 1), float(settings.alpha)

        # v = prox of φ with weight 1/δ, at ∇u − p̂/δ            (at ∇û, with full inertia)
        # v = ρv + (1 − ρ)∇u                                    (the paper has ρ = 1)
        source = state.u_hat if settings.inertia == "full" else u
        over_rows(v_step, source, state, prior, delta, float(settings.relaxation))

        # u⁺ = (KᵀK + σδ∇ᵀ∇)⁻¹ (Kᵀf + σ∇ᵀ(δv + p̂))
        misfit = model.u_step(state.pull, delta, u_new)
        auxiliary = model.auxiliary(u_new, u, state.pull, state.p_hat, delta, misfit)

        # p⁺ = p̂ − δ(∇u⁺ − v)
        # û = u⁺ + α(u⁺ − u),  p̂ = p⁺ + α(p⁺ − p)
        sums = over_rows(p_step_and_inertia, u_new, u, state, prior, delta, alpha)

        # res = ‖(u⁺, p⁺) − (û, p̂)‖ / (1 + ‖(û, p̂)‖), from the û and p̂ that this step began with
        variation, moved, size, plain_moved, plain_size = np.sum(sums, axis=0).tolist()
        residual = math.sqrt(moved) / (1 + math.sqrt(size))

        error, snr = self._score(u_new[0])
        elapsed = self.history[-1].seconds if self.history else 0.0
        objective = misfit / 2 + self.sigma * variation
        metrics = Metrics(
            iteration=len(self.history) + 1,
            objective=None if self._penalty.is_learned else objective,
            error=error,
            snr=snr,
            residual=residual,
            plain_residual=math.sqrt(plain_moved) / (1 + math.sqrt(plain_size)),
            misfit=math.sqrt(max(misfit, 0) / u_new[0][self.canvas.frame].size),
            delta=delta,
            seconds=elapsed + time.perf_counter() - began,
            auxiliary=auxiliary,
        )
        return self._record(u_new, metrics, objective, math.sqrt(size + moved))

    def can_carry_on(self, new: Settings) -> bool:
        """Whether `new` settings only put off the stop, so that they may replace its own."""
        old = self.settings
        if uses_network(new):  # whose passes begin where the stop is
            return new == old
        return (
            new.epsilon <= old.epsilon
            and new.max_iterations >= old.max_iterations
            and replace(new, epsilon=old.epsilon, max_iterations=old.max_iterations) == old
        )

    @property
    def planes(self) -> Array:
        """The newest iterate, or the one kept after a rise or a divergence, on the canvas."""
        planes: Array = (self._u if self._halt is None else self._halt[1])[0]
        return planes

    def image(self) -> Array:
        """A copy of that iterate, as a picture."""
        return self.canvas.picture(self.planes)

    @property
    def metrics(self) -> Metrics:
        """The figures that go with `image`."""
        return self.history[-1] if self._halt is None else self._halt[2]

    def finish(self) -> StopReason:
        while (reason := self.stop_reason) is None:
            self.step()
        return reason

    def result(self) -> Result:
        """Run to the end, and report."""
        reason = self.finish()
        return Result(self.image(), self.metrics, reason, self.sigma, tuple(self.history))

    def _has_settled(self) -> bool:
        return self.history[-1].residual < self.settings.epsilon

    def _spare_image(self) -> Array:
        best = None if self._best is None else self._best[0]
        return next(each for each in self._images if each is not self._u and each is not best)

    def _record(
        self, u_new: Array, metrics: Metrics, objective: float, size: float
    ) -> Metrics | None:
        """Accept a new iterate, and apply the rules that go back to an earlier one."""
        if not math.isfinite(size + objective + (metrics.error or 0)):
            if self._best is None:
                raise InputError(
                    "the first iteration overflowed: lower delta, or ask for double precision"
                )
            self._halt = (StopReason.DIVERGED, *self._best)
            return None
        self._objectives.append(objective)
        if self._best is None:
            ordinary = math.sqrt(u_new.size) * max(1, self._contrast)
            self._size_limit = _RUNAWAY * max(size, ordinary)
        elif size > self._size_limit or self._is_losing_ground(metrics, self._best[1]):
            self._halt = (StopReason.DIVERGED, *self._best)
        elif self.settings.stop_on_rise and metrics.residual > self.history[-1].residual:
            self._halt = (StopReason.RESIDUAL_ROSE, self._u, self.history[-1])
        if self._best is None or objective <= self._objective_of(self._best[1]):
            self._best = u_new, metrics
        self._u = u_new
        self.history.append(metrics)
        self.progress = max(self.progress, self._share_done(metrics))
        return metrics

    def _objective_of(self, metrics: Metrics) -> float:
        return self._objectives[metrics.iteration - 1]

    def _share_done(self, metrics: Metrics) -> float:
        first, epsilon = self.history[0].residual, self.settings.epsilon
        done = metrics.iteration / self.settings.max_iterations
        if not 0 < epsilon < metrics.residual < first:
            return done
        # The residual falls ever more slowly, so squaring makes the pace about even.
        return max(done, (math.log(first / metrics.residual) / math.log(first / epsilon)) ** 2)

    def _is_losing_ground(self, metrics: Metrics, best: Metrics) -> bool:
        """Whether too much inertia has set off an oscillation.

        The prox keeps p bounded, so nothing overflows, yet the picture turns to noise.
        """
        unsettled = max(self.history[0].residual, _ROUNDING_RESIDUAL)
        return all(
            self._objective_of(recent) > _SETBACK * self._objective_of(best)
            and recent.residual > unsettled
            for recent in (*self.history[-2:], metrics)
        )


def model_for(canvas: Canvas, settings: Settings) -> type[Model]:
    if settings.model == "split":
        if canvas.has_gaps:
            raise InputError("the split model cannot leave out this image's NaN pixels")
        if not canvas.blur.is_uniform:
            raise InputError("the split model needs one kernel for the whole picture")
        return SplitModel
    if not canvas.blur.is_uniform:
        return VaryingModel
    return MaskedModel if canvas.masked else PeriodicModel
