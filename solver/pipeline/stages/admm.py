"""An ADMM stage: it holds the loop, and reports each of its steps."""

import math
import time
from dataclasses import replace
from functools import cache

import numpy as np

from solver.admm.assembly import AdmmOptions, make_loop
from solver.admm.automatic import Scales
from solver.admm.buffers import Buffers
from solver.admm.forward_model import ForwardModel, ModelOptions
from solver.admm.safeguard import Safeguard
from solver.arrays import Array
from solver.blur.operator import uniform
from solver.errors import InputError
from solver.methods.denoisers import guarded
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import AdmmStage
from solver.pipeline.stages.base import PlanesSolver
from solver.results import Metrics


class AdmmSolver(PlanesSolver):
    """Steps the loop. `model` replaces the observation's own forward model, if it is given."""

    def __init__(
        self,
        stage: AdmmStage,
        seen: Observation,
        plan: Plan,
        buffers: Buffers,
        model: ForwardModel | None = None,
    ) -> None:
        super().__init__(seen, stage.stop)
        self.model = model or seen.model(model_options(stage, plan), plan.response, stage.initial)
        self._levels = plan.response.main.levels
        self._denoise = None if stage.denoiser is None else guarded(stage.denoiser, self.caller)
        options = replace(stage.options, measures_dual=seen.reference is not None)
        self.loop = make_loop(self.model, options, plan.scales, buffers, self._denoise)
        _load_routines(self.model.masked, self.model.options.double, stage.options.beta is not None)
        self._safeguard = Safeguard(
            self.loop, self._levels.contrast, stop_on_rise=stage.stop.on_rise
        )
        self.planes, self.delta = self._safeguard.planes, 0.0
        self._last_sample = self._sample() if stage.stop.least_change else None

    def advance(self) -> Metrics | None:
        began, safeguard = time.perf_counter(), self._safeguard
        try:
            step = safeguard.step()
        except InputError as error:
            if self._denoise is None:
                raise
            self.fail(error)
            return None
        seconds = time.perf_counter() - began
        self.planes, self.halt = safeguard.planes, safeguard.halt
        self.discarded = self.count + (step is not None) - safeguard.kept
        if step is None:
            return None
        if (before := self._last_sample) is not None:
            self._last_sample = sample = self._sample()
            self.change = math.sqrt(np.mean((sample - before) ** 2)) / self._levels.contrast
        self.delta = step.delta
        seconds += self.caller.unseen_seconds
        return step.metrics(0, seconds, self.planes[self.model.frame].size)

    def score(self) -> tuple[float | None, float | None]:
        return self.seen.score(self.model, self.loop.planes)

    def _sample(self) -> Array:
        """Some of the picture's pixels as they would show, away from the slow edges."""
        model = self.model
        values = model.tone.to_values(model.light(self.planes[:, *model.inner][:, ::5, ::5]))
        return np.minimum(values, self._levels.ceiling)


def model_options(stage: AdmmStage, plan: Plan) -> ModelOptions:
    return replace(plan.options, reproducible=True) if stage.reproducible else plan.options


@cache
def _load_routines(masked: bool, double: bool, split: bool) -> None:
    """Load or compile the routines on a tiny image, so that no run's clock counts that."""
    options = ModelOptions(masked, False, None, double, camera=False, reproducible=True)
    model = ForwardModel(np.zeros((8, 8)), uniform(np.ones((1, 1))), options)
    admm = AdmmOptions(delta=1.0, beta=1.0 if split else None)
    make_loop(model, admm, Scales(1, 1, 8), Buffers()).step()
