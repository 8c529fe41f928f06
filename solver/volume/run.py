"""The loop at work on one block of a volume."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy import ndimage

from solver.admm.buffers import Buffers
from solver.admm.loop import Coefficients, DeltaSchedule, Loop
from solver.admm.safeguard import Safeguard
from solver.arrays import Array, bridged
from solver.penalties import parse_penalty
from solver.pipeline.recipe import StoppingRule
from solver.pipeline.stages.base import Stepper
from solver.quality import decibels, squared_error, squared_spread
from solver.results import Metrics, Result
from solver.runtime.memory import require_memory
from solver.volume import grid
from solver.volume.data_term import VolumeTerm
from solver.volume.plan import VolumePlan, as_floats
from solver.volume.prior import VolumePrior

_ARRAYS = 28  # of the grid's size, with the transforms' own
_NEWTON_STEPS = 6


def working_memory(shape: grid.Shape, plan: VolumePlan) -> int:
    size = 8 if plan.settings.precision == "double" else 4
    return _ARRAYS * size * math.prod(grid.grid_for(shape, plan.margin))


class VolumeRun(Stepper):
    """`history` has every iterate's figures. The error and the misfit are in the stack's units."""

    def __init__(
        self,
        block: Array,
        plan: VolumePlan,
        buffers: Buffers | None = None,
        reference: Array | None = None,
    ) -> None:
        settings, shape = plan.settings, grid.grid_for(block.shape, plan.margin)
        super().__init__(
            StoppingRule(settings.max_iterations, settings.epsilon, 0, settings.stop_on_rise)
        )
        needed, buffers = working_memory(block.shape, plan), buffers or Buffers()
        # Buffers that were last used for this shape hold most of that memory already.
        buffers.get("memory check", shape, lambda: require_memory(needed, "restoring this volume"))
        self.plan, self.history = plan, list[Metrics]()
        self._frame, self._size = tuple(map(slice, block.shape)), block.size
        self._reference = reference
        self._spread = 0.0 if reference is None else squared_spread(reference)

        dtype = np.float64 if settings.precision == "double" else np.float32
        observed, weights, start = (x.astype(dtype, copy=False) for x in _data(block, plan, shape))
        penalty = parse_penalty(settings.penalty)
        prior = VolumePrior(shape, dtype, plan.scales, penalty, plan.sigma, plan.roughness)
        numbers = Coefficients(
            DeltaSchedule(plan.delta, plan.delta),
            float(settings.alpha),
            float(settings.relaxation),
            settings.inertia == "full",
            settings.residual == "plain",
        )
        transfer = grid.transfer_of(plan.psf.astype(dtype), shape)
        term = VolumeTerm(observed, weights, transfer, prior, numbers, buffers)
        self._loop = Loop(term, prior, start[None, None], numbers, buffers)
        self._safeguard = Safeguard(self._loop, 10, stop_on_rise=settings.stop_on_rise)

    def advance(self) -> Metrics | None:
        began, safeguard = time.perf_counter(), self._safeguard
        step = safeguard.step()
        self.halt = safeguard.halt
        self.discarded = self.count + (step is not None) - safeguard.kept
        if step is None:
            return None
        seconds = time.perf_counter() - began + (self.history[-1].seconds if self.history else 0)
        metrics = step.metrics(self.count + 1, seconds, self._size)
        metrics = replace(metrics, misfit=metrics.misfit * self.plan.unit)
        if self._reference is not None:
            squares = squared_error(self._values(self._loop.planes), self._reference)
            metrics = replace(metrics, error=squares**0.5, snr=decibels(self._spread, squares))
        self.history.append(metrics)
        return metrics

    @property
    def metrics(self) -> Metrics:
        """The figures that go with `volume`."""
        return self.history[-1 - self.discarded]

    def volume(self) -> Array:
        """The iterate that is kept, as a new array in the stack's units."""
        return self._values(self._safeguard.planes)

    def result(self) -> Result:
        """Run to the end, and report."""
        while (reason := self.stop_reason) is None:
            self.step()
        plan = self.plan
        return Result(self.volume(), self.metrics, reason, plan.sigma, (*self.history,), plan.notes)

    def _values(self, planes: Array) -> Array:
        values = _non_negative(planes[0][self._frame])
        values *= self.plan.unit
        values += self.plan.detector.offset
        return values


def _non_negative(light: Array) -> Array:
    """The nearest array with the same sum and no dips below 0, which u has until it converges."""
    total, level = max(float(light.sum(dtype=float)), 0), 0.0
    for _ in range(_NEWTON_STEPS):
        kept: Array = np.maximum(light - level, 0)
        level += (float(kept.sum(dtype=float)) - total) / max(int(np.count_nonzero(kept)), 1)
    return kept


def _data(block: Array, plan: VolumePlan, shape: grid.Shape) -> tuple[Array, Array, Array]:
    """The light, its weights and the first iterate, on the grid. Saturation negates a weight."""
    detector, values = plan.detector, as_floats(block)
    is_missing = np.isnan(values)
    values[is_missing] = detector.offset + plan.unit
    # Weights that followed each voxel's own noise would favour the dark ones, and lose light.
    smooth = ndimage.uniform_filter(values, 3)
    weights = np.zeros(shape, np.float32)
    own = weights[*map(slice, block.shape)]
    own[:] = plan.variance / detector.variance(smooth)
    own[values == detector.ceiling] *= -1
    own[is_missing] = 0
    observed, start = (bridged((x - detector.offset) / plan.unit, shape) for x in (values, smooth))
    return observed, weights, start
