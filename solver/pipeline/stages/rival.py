"""A stage of any method but the product's own. Nothing that the method does can harm other runs."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from solver.arrays import Array
from solver.errors import InputError
from solver.methods.objective import Objective
from solver.methods.protocol import NotApplicable
from solver.methods.registry import BUILT_IN, Entrant, loaded_methods
from solver.methods.user_code import checked_array, failures_explained
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import RivalStage
from solver.pipeline.stages.base import PlanesSolver, figures
from solver.results import Metrics, StopReason
from solver.settings import Settings, uses_network

_RUNAWAY = 1e6  # times the size of the picture
_END = object()


class RivalSolver(PlanesSolver):
    """Steps a method and checks its iterates. The residual is ‖u⁺ − u‖ / (1 + ‖u‖)."""

    def __init__(self, stage: RivalStage, seen: Observation, plan: Plan) -> None:
        super().__init__(seen, stage.stop)
        self.model = seen.model(plan.options, plan.response, stage.initial)
        self._objective = Objective(self.model, plan.settings, plan.scales, plan.noise)
        self.planes = self._objective.start
        self._is_built_in, self._delta = stage.method in BUILT_IN, 0.0
        if entrant := loaded_methods().get(stage.method):
            self._delta = entrant.values(plan.settings).get("delta", 0.0)
        self._next = partial(next, _iterates(entrant, self._objective, plan.settings), _END)
        self._objective.regulariser(self.planes)  # so that no clock counts the compiling

    def advance(self) -> Metrics | None:
        try:
            with failures_explained(), np.errstate(all="ignore"):
                began = time.perf_counter()
                iterate = self._next() if self._is_built_in else self.caller.result(self._next)
                seconds = time.perf_counter() - began + self.caller.unseen_seconds
                if iterate is not _END:
                    return self._accept(checked_array(iterate, self.planes, "yielded"), seconds)
            if not self.count:
                raise InputError("it yielded no iterate")
            self.halt = StopReason.FINISHED
        except InputError as error:
            self.fail(error)
        return None

    def _accept(self, u: Array, seconds: float) -> Metrics | None:
        objective, moved, size = self._objective, _norm(u - self.planes), _norm(self.planes)
        if not moved < _RUNAWAY * (1 + _norm(objective.start)):
            if not self.count:
                raise InputError("its first iterate is millions of times too large")
            self.halt = StopReason.DIVERGED
            return None
        self.planes, misfit = u, objective.misfit(u)
        value, delta = misfit / 2 + objective.regulariser(u), self._delta
        return figures(moved / (1 + size), seconds, value, self.root_mean_misfit(misfit), delta)


def _iterates(entrant: Entrant | None, problem: Objective, settings: Settings) -> Iterator[object]:
    if entrant is None:
        raise InputError("its code has not been loaded")
    if uses_network(settings):
        raise NotApplicable("the learned prior follows IADMM only")
    if settings.model == "split" or settings.denoiser is not None:
        what = "the split model" if settings.denoiser is None else "a denoiser"
        raise NotApplicable(f"{what} is for ADMM and IADMM only")
    yield from entrant.method.iterates(problem, **entrant.values(settings))


def _norm(planes: Array) -> float:
    return math.sqrt(np.sum(np.square(planes), dtype=float))
