"""A stage of any method but the product's own. Nothing that the method does can harm other runs."""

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
from solver.pipeline.recipe import RivalStage
from solver.pipeline.stages.base import PlanesSolver, figures
from solver.results import Metrics, StopReason
from solver.settings import Settings, uses_network

_RUNAWAY = 1e6  # times the size of the picture


class RivalSolver(PlanesSolver):
    """Steps a method and checks its iterates. The residual is ‖u⁺ − u‖ / (1 + ‖u‖)."""

    def __init__(self, stage: RivalStage, seen: Observation, plan: Plan) -> None:
        super().__init__(seen, stage.stop)
        self.model = seen.model(plan.options, plan.response, stage.initial)
        self._objective = Objective(self.model, plan.settings, plan.scales, plan.noise)
        self.planes = self._objective.start
        self._iterates = self._begin(stage.method, plan.settings)
        self._objective.regulariser(self.planes)  # so that no clock counts the compiling

    def advance(self) -> Metrics | None:
        try:
            with failures_explained(), np.errstate(all="ignore"):
                began = time.perf_counter()
                iterate = next(self._iterates, StopIteration)
                seconds = time.perf_counter() - began
                if iterate is not StopIteration:
                    return self._accept(self._checked(iterate), seconds)
            if not self.count:
                raise InputError("it yielded no iterate")
            self.halt = StopReason.FINISHED
        except InputError as error:
            verb = "Does not apply" if isinstance(error, NotApplicable) else "Failed"
            self.halt, self.failure = StopReason.FAILED, f"{verb}: {error}"
        return None

    def _begin(self, method: str, settings: Settings) -> Iterator[object]:
        if (entrant := loaded_methods().get(method)) is None:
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

    def _accept(self, u: Array, seconds: float) -> Metrics | None:
        objective, moved, size = self._objective, _norm(u - self.planes), _norm(self.planes)
        if not moved < _RUNAWAY * (1 + _norm(objective.start)):
            if not self.count:
                raise InputError("its first iterate is millions of times too large")
            self.halt = StopReason.DIVERGED
            return None
        self.planes, misfit = u, objective.misfit(u)
        value, delta = misfit / 2 + objective.regulariser(u), self._values.get("delta", 0.0)
        return figures(moved / (1 + size), seconds, value, self.root_mean_misfit(misfit), delta)


def _norm(planes: Array) -> float:
    return math.sqrt(np.sum(np.square(planes), dtype=float))
