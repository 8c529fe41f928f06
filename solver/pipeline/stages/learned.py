"""The stages that follow ADMM at Best: the prior's unrolled iterations, and the fusion network."""

import math
import time
from dataclasses import replace

import numpy as np

from solver.admm.automatic import NOISE_POWER, prior_noise
from solver.admm.forward_model import ForwardModel
from solver.admm.steps import squared_distance
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Signal
from solver.learned import fusion, prior
from solver.learned.estimate import ChannelGroup, Estimate
from solver.learned.guard import decibels
from solver.learned.highlights import remove_tails
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import FusionStage, UnrolledStage
from solver.pipeline.stages.admm import AdmmSolver
from solver.pipeline.stages.base import PlanesSolver, figures
from solver.results import Metrics, StopReason
from solver.runtime.bands import over_rows

_MOST_RESIDUAL = 2  # an iteration has diverged if it moves the picture by twice the picture's norm
# The share of a network's change that is applied, by the kernel's side. Both lose texture under a
# wide kernel, of which a crop that they trained on holds too little to show how good it is.
_STRENGTHS = {
    UnrolledStage: ((70, 120), (1, 0.8)),
    FusionStage: ((17, 33, 70, 120), (1, 0.6, 0.6, 0.3)),
}


class LearnedSolver(PlanesSolver):
    """Improves the result of the stage `before`. Its residual is ‖u⁺ − u‖ / (1 + ‖u‖)."""

    def __init__(
        self,
        stage: UnrolledStage | FusionStage,
        seen: Observation,
        plan: Plan,
        before: "AdmmSolver | LearnedSolver",
    ) -> None:
        super().__init__(seen, stage.stop)
        self.model, self.planes = model, planes = before.model, before.planes
        self.delta: float = before.delta
        self._stage, self._groups = stage, _channel_groups(stage, plan, model)
        self._is_last = stage is plan.recipe.stages[-1]
        levels = plan.response.main.levels
        is_photograph = model.options.camera and len(self._groups) == 1 and not levels.are_counts
        self._removes_tails = self._is_last and is_photograph and levels.is_night
        self._estimate: Estimate | None = (
            before._estimate
            if isinstance(before, LearnedSolver)
            else Estimate(model.observed_data(plan.settings.halos), model.light(planes))
        )

    def advance(self) -> Metrics | None:
        began, model, before = time.perf_counter(), self.model, self.planes
        if (estimate := self._estimate) is None:
            return None
        stage, gain = self._stage, None
        if isinstance(stage, FusionStage):
            ends, errors = True, [fusion.fuse(estimate, each) for each in self._groups]
            gain = decibels(*np.transpose(errors))
        else:
            ends = self.count + 1 == len(stage.iterations)
            for group in self._groups:
                prior.iterate(estimate, group, stage.iterations[self.count])
            if ends and self._removes_tails:
                remove_tails(estimate, self._groups[0].levels.white)
        estimate.update()
        planes = model.planes_of(estimate.light).astype(model.dtype, copy=False)
        moved = math.sqrt(sum(over_rows(squared_distance, planes, before)))
        residual = moved / (1 + math.sqrt(np.einsum("cij,cij->", before, before, dtype=float)))
        if not residual < _MOST_RESIDUAL:
            self.halt, self._estimate = StopReason.DIVERGED, None
            return None
        if ends:
            # A finished run may be kept for long, so it lets go of its working planes.
            self.halt, self._estimate = StopReason.PASSES_DONE, None if self._is_last else estimate
        self.planes = planes
        misfit = self.root_mean_misfit(estimate.squared_misfit() @ model.gains.ravel() ** 2)
        metrics = figures(residual, time.perf_counter() - began, None, misfit, self.delta)
        return replace(metrics, expected_gain=gain)


def _channel_groups(
    stage: UnrolledStage | FusionStage, plan: Plan, model: ForwardModel
) -> list[ChannelGroup]:
    """What the networks are told. A σ above the automatic one stands for more noise.

    A σ below it weakens them instead. Told of too little noise, they would draw patterns.
    The fusion network is weakened either way, since it would undo the smoothing.
    """
    ratio, response = plan.sigma_share ** (1 / NOISE_POWER), plan.response
    familiarity = float(np.interp(max(model.blur.shape), *_STRENGTHS[type(stage)]))
    is_fusion = isinstance(stage, FusionStage)
    is_joint, signals = model.basis is not None, response.signals
    groups = [slice(None)] if is_joint else [slice(n, n + 1) for n in range(model.shape[0])]
    if not model.options.camera:  # whose noise is that of one channel
        noise = plan.noise / (LUMA_PER_GREY if is_joint else 1)
        signals = (Signal(response.main.levels, noise),) * len(groups)

    def noise_of(signal: Signal) -> float:
        if is_fusion:
            return signal.noise
        return max(ratio, 1) * prior_noise(signal, in_colour=is_joint)

    return [
        ChannelGroup(
            channels,
            signal.levels,
            plan.noise_share * noise_of(signal),
            signal.kernel_error,
            max(response.ceilings[channels]) if model.options.camera else math.inf,
            min(ratio, 1 / ratio if is_fusion else 1) * familiarity,
        )
        for channels, signal in zip(groups, signals, strict=True)
    ]
