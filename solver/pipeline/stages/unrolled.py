"""The learned prior's stage: a network's unrolled iterations, from the result of ADMM."""

import math
import time

import numpy as np

from solver.admm.automatic import NOISE_POWER, network_noise
from solver.admm.forward_model import ForwardModel
from solver.admm.steps import squared_distance
from solver.camera.colour import LUMA_PER_GREY
from solver.learned.denoiser import denoiser
from solver.learned.unrolled import ChannelGroup, UnrolledIterations
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import UnrolledStage
from solver.pipeline.stages.admm import AdmmSolver
from solver.pipeline.stages.base import PlanesSolver, figures
from solver.results import Metrics, StopReason
from solver.runtime.bands import over_rows

_MOST_RESIDUAL = 2  # an iteration has diverged if it moves the picture by twice the picture's norm
# The network saw no kernel over about 40 pixels, and wipes out texture under a much wider one.
_STRENGTH_BY_SIDE = (70, 120), (1, 0.8)


class UnrolledSolver(PlanesSolver):
    """Its residual is ‖u⁺ − u‖ / (1 + ‖u‖)."""

    def __init__(
        self, stage: UnrolledStage, seen: Observation, plan: Plan, admm: AdmmSolver
    ) -> None:
        super().__init__(seen, stage.stop)
        self.model, self.planes, self._delta = admm.model, admm.planes, admm.delta
        self._network = stage.network
        self._iterations: UnrolledIterations | None = UnrolledIterations(
            self.model.observed_data(plan.settings.halos),
            channel_groups(plan, self.model),
            self.model.light(self.planes),
            denoiser(stage.network),
            self.model.frame,
        )

    def advance(self) -> Metrics | None:
        began, model, before = time.perf_counter(), self.model, self.planes
        if (iterations := self._iterations) is None:
            return None
        iterations.step()
        planes = model.planes_of(iterations.light).astype(model.dtype, copy=False)
        moved = math.sqrt(sum(over_rows(squared_distance, planes, before)))
        residual = moved / (1 + math.sqrt(np.einsum("cij,cij->", before, before, dtype=float)))
        if not residual < _MOST_RESIDUAL:
            self.halt, self._iterations = StopReason.DIVERGED, None
            return None
        if iterations.done == self._network.iterations:
            self.halt, self._iterations = StopReason.PASSES_DONE, None
        self.planes = planes
        misfit = self.root_mean_misfit(iterations.squared_misfit() @ model.gains.ravel() ** 2)
        return figures(residual, time.perf_counter() - began, None, misfit, self._delta)


def channel_groups(plan: Plan, model: ForwardModel) -> list[ChannelGroup]:
    """What the network is told. A σ above the automatic one stands for more noise.

    A σ below it weakens the network instead. Told of too little noise, it would draw patterns.
    """
    ratio, response = plan.sigma_share ** (1 / NOISE_POWER), plan.response
    familiarity = float(np.interp(max(model.blur.shape), *_STRENGTH_BY_SIDE))
    boost, strength = max(ratio, 1) * plan.noise_share, min(ratio, 1) * familiarity
    is_joint, levels = model.basis is not None, response.main.levels
    groups = [slice(None)] if is_joint else [slice(n, n + 1) for n in range(model.shape[0])]
    if not model.options.camera:
        noise = boost * plan.noise / (LUMA_PER_GREY if is_joint else 1)
        return [ChannelGroup(group, noise, levels.contrast, strength) for group in groups]
    is_photograph = len(groups) == 1 and not (levels.are_counts or plan.recipe.restores_flux)
    return [
        ChannelGroup(
            group,
            boost * network_noise(signal, in_colour=is_joint),
            signal.levels.contrast,
            strength,
            max(response.ceilings[group]),
            levels.white if is_photograph and levels.is_night else None,
        )
        for group, signal in zip(groups, response.signals, strict=True)
    ]
