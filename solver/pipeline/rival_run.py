"""A run of any method but the product's own. Nothing that it does can harm the other runs."""

import math
import time
from collections.abc import Iterator

import numpy as np

from solver.arrays import Array
from solver.errors import InputError
from solver.methods.objective import Objective
from solver.methods.protocol import NotApplicable
from solver.methods.registry import failures_explained, loaded_methods
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.results import Metrics, Result, StopReason
from solver.settings import Settings, uses_network

_RUNAWAY = 1e6  # times the size of the picture


class RivalRun:
    """It steps as a `Run` does. Its residual is ‖u⁺ − u‖ / (1 + ‖u‖), since only u is known.

    `failure` says why it could not begin or go on.
    """

    def __init__(self, seen: Observation, plan: Plan) -> None:
        self.seen, self.plan, self.settings = seen, plan, plan.settings
        self._canvas = seen.canvas(plan.layout, plan.response)
        self._objective = Objective(self._canvas, plan.settings, plan.scales, plan.noise)
        self._u, self._iterates = self._objective.start, self._begin()
        self._halt: StopReason | None = None
        self._objective.regulariser(self._u)  # so that no clock counts the compiling
        self.history: list[Metrics] = []
        self.failure = ""

    @property
    def stop_reason(self) -> StopReason | None:
        if self._halt is None and self.history:
            if self.metrics.residual < self.settings.epsilon:
                return StopReason.EPSILON
            if len(self.history) >= self.settings.max_iterations:
                return StopReason.MAX_ITERATIONS
        return self._halt

    @property
    def progress(self) -> float:
        return len(self.history) / self.settings.max_iterations

    @property
    def metrics(self) -> Metrics:
        return self.history[-1]

    def step(self) -> Metrics | None:
        try:
            with failures_explained(), np.errstate(all="ignore"):
                began = time.perf_counter()
                iterate = next(self._iterates, StopIteration)
                seconds = time.perf_counter() - began
                if iterate is not StopIteration:
                    return self._record(self._checked(iterate), seconds)
            if not self.history:
                raise InputError("it yielded no iterate")
            self._halt = StopReason.FINISHED
        except InputError as error:
            verb = "Does not apply" if isinstance(error, NotApplicable) else "Failed"
            self._halt, self.failure = StopReason.FAILED, f"{verb}: {error}"
        return None

    def can_carry_on(self, settings: Settings) -> bool:
        """A method that failed may have been loaded since, or mended."""
        return settings == self.settings and not self.failure

    def image(self) -> Array:
        return self._canvas.picture(self._u)

    def result(self) -> Result:
        while (reason := self.stop_reason) is None:
            self.step()
        if not self.history:
            raise InputError(f"{self.settings.method}: {self.failure[0].lower()}{self.failure[1:]}")
        notes = (*self.plan.notes, *[f"{self.failure}."] * bool(self.failure))
        return Result(
            self.image(), self.metrics, reason, self.plan.sigma, tuple(self.history), notes
        )

    def _begin(self) -> Iterator[object]:
        settings = self.settings
        if (entrant := loaded_methods().get(settings.method)) is None:
            raise InputError("its code has not been loaded")
        if uses_network(settings):
            raise NotApplicable("the learned prior follows IADMM only")
        if settings.model == "split":
            raise NotApplicable("the split model is for ADMM and IADMM only")
        self._values = entrant.values(settings)
        yield from entrant.method.iterates(self._objective, **self._values)

    def _checked(self, iterate: object) -> Array:
        start = self._objective.start
        if not isinstance(iterate, np.ndarray) or iterate.dtype.kind not in "fiu":
            kind = iterate.dtype if isinstance(iterate, np.ndarray) else type(iterate).__name__
            raise InputError(f"it yielded {kind}, and not an array of real numbers")
        if iterate.shape != start.shape:
            raise InputError(f"it yielded shape {iterate.shape}, and not {start.shape}")
        u = np.array(iterate, start.dtype, order="C")
        if not np.isfinite(u).all():
            raise InputError("it yielded NaN or infinite values")
        return u

    def _record(self, u: Array, seconds: float) -> Metrics | None:
        objective, (moved, size) = self._objective, map(_length, (u - self._u, self._u))
        if not moved < _RUNAWAY * (1 + _length(objective.start)):
            if not self.history:
                raise InputError("its first iterate is millions of times too large")
            self._halt = StopReason.DIVERGED
            return None
        misfit, residual = objective.misfit(u), moved / (1 + size)
        error, snr = self.seen.score(self._canvas, u)
        self._u = u
        self.history.append(
            Metrics(
                iteration=len(self.history) + 1,
                objective=misfit / 2 + objective.regulariser(u),
                error=error,
                snr=snr,
                residual=residual,
                plain_residual=residual,
                misfit=math.sqrt(misfit / u[self._canvas.frame].size),
                delta=self._values.get("delta", 0.0),
                seconds=seconds + (self.metrics.seconds if self.history else 0),
            )
        )
        return self.metrics


def _length(planes: Array) -> float:
    return math.sqrt(np.sum(np.square(planes), dtype=float))
