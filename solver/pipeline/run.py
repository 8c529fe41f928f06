"""A run: the loop on one observation as a plan says, and then any learned passes."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from solver.admm.canvas import Canvas
from solver.admm.flux import with_flux
from solver.admm.loop import Loop, model_for
from solver.admm.models.base import Model, Scales
from solver.admm.models.masked import MaskedModel
from solver.admm.steps import squared_distance
from solver.arrays import Array
from solver.blur.operator import uniform
from solver.learned.denoiser import Denoiser, denoiser
from solver.learned.passes import Passes
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.results import Metrics, Result, StopReason
from solver.runtime.bands import over_rows

# Times ε. With the default one, that is a fifth of an 8-bit level.
_STILL = 0.16
_STILL_WHEN_BRISK = 0.2, 0.5  # for TV alone, and before passes, which finish what it leaves
_HASTE = 1.8  # how much those grow with the plan's doubt
_WILDEST_PASS = 2  # times the size of the picture that it was given
_TV_SHARE = 0.4  # of a learned run's time
_warmed: set[tuple[type[Model], str]] = set()


class Run(Loop[Canvas]):
    """`recycle` is a run that is no longer needed, whose plans and buffers this one may take.

    With the learned prior, the passes take over where TV would stop, or in time to end by the cap.
    """

    failure = ""

    def __init__(self, seen: Observation, plan: Plan, recycle: "Run | None" = None) -> None:
        self.seen, self.plan = seen, plan
        canvas = self._make_canvas()
        _warm_up(model_for(canvas, plan.settings), plan)
        super().__init__(canvas, plan.settings, plan.scales, partial(seen.score, canvas), recycle)
        self._glimpse = self._glance() if plan.hasty else None
        self._movement = math.inf
        self._passes: Passes | None = None
        self._passes_done = 0
        # Loaded now, so that no run's clock counts that.
        self._denoiser = denoiser(brisk=plan.brisk) if self._penalty.is_learned else None

    @property
    def stop_reason(self) -> StopReason | None:
        reason = super().stop_reason
        if self._denoiser is None or reason is StopReason.DIVERGED:
            return reason
        if self._passes_done == self._denoiser.passes:
            return StopReason.PASSES_DONE
        is_capped = len(self.history) >= self.settings.max_iterations
        return StopReason.MAX_ITERATIONS if is_capped else None

    def step(self) -> Metrics | None:
        if self._denoiser and self.history:
            is_late = len(self.history) >= self.settings.max_iterations - self._denoiser.passes
            if self._passes or is_late or super().stop_reason:
                return self._take_pass(self._denoiser)
        metrics = super().step()
        if (before := self._glimpse) is not None:
            self._glimpse = self._glance()
            self._movement = math.sqrt(np.mean((self._glimpse - before) ** 2)) / self._contrast
        return metrics

    def image(self) -> Array:
        if not (self.plan.keeps_flux and self.stop_reason):
            return super().image()
        canvas, signals = self.canvas, self.plan.response.signals
        noise = np.array([each.noise for each in signals], np.float32)[:, None, None]
        noise *= math.sqrt(len(self.planes) / len(signals))  # a channel's, from their mean's
        sharp, light = canvas.light(self.planes), canvas.observed / canvas.gains
        kept = with_flux(sharp, light, canvas.kinds, canvas.convolution(), noise)
        return canvas.picture(canvas.planes_of(kept.astype(canvas.dtype, copy=False)))

    def result(self) -> Result:
        result = replace(super().result(), notes=self.plan.notes)
        if not self.plan.keeps_flux:
            return result
        error, snr = self.seen.score_image(result.image)
        return replace(result, metrics=replace(result.metrics, error=error, snr=snr))

    def _make_canvas(self) -> Canvas:
        return self.seen.canvas(self.plan.layout, self.plan.response)

    def _has_settled(self) -> bool:
        still = _STILL
        if self.plan.brisk:
            still = _STILL_WHEN_BRISK[self._penalty.is_learned] * (1 + _HASTE * self.plan.doubt)
        return self._movement < still * self.settings.epsilon or super()._has_settled()

    def _glance(self) -> Array:
        """A sample of the picture as it would show, away from the edges, which settle last."""
        canvas = self.canvas
        sample = self.planes[:, *canvas.inner][:, ::5, ::5]
        values = canvas.tone.to_values(canvas.light(sample))
        return np.minimum(values, self.plan.response.main.levels.ceiling)

    def _take_pass(self, network: Denoiser) -> Metrics | None:
        began, canvas, before = time.perf_counter(), self.canvas, self.planes
        passes = self._passes or Passes(
            canvas.evidence(self.settings.halos),
            self.plan.parts(canvas),
            canvas.light(before),
            network,
            canvas.frame if self.plan.brisk else (),
        )
        passes.step()
        self._passes_done = passes.done
        self._passes = passes if passes.done < network.passes else None

        planes = canvas.planes_of(passes.light).astype(canvas.dtype, copy=False)
        moved = math.sqrt(sum(over_rows(squared_distance, planes, before)))
        residual = moved / (1 + math.sqrt(np.einsum("cij,cij->", before, before, dtype=float)))
        if not residual < _WILDEST_PASS:
            self._halt, self._passes = (StopReason.DIVERGED, before[None], self.metrics), None
            return None
        self._u, self._halt = planes[None], None
        misfit = float(passes.squared_misfit() @ canvas.gains.ravel() ** 2)
        error, snr = self._score(planes)
        last = self.history[-1]
        self.history.append(
            replace(
                last,
                iteration=last.iteration + 1,
                error=error,
                snr=snr,
                residual=residual,
                plain_residual=residual,
                misfit=math.sqrt(misfit / planes[canvas.frame].size),
                seconds=last.seconds + time.perf_counter() - began,
                auxiliary=None,
            )
        )
        self.progress = _TV_SHARE + (1 - _TV_SHARE) * passes.done / network.passes
        return self.history[-1]

    def _share_done(self, metrics: Metrics) -> float:
        return super()._share_done(metrics) * (_TV_SHARE if self._penalty.is_learned else 1)


def _warm_up(kind: type[Model], plan: Plan) -> None:
    """Load or compile the routines on a tiny image, so that no run's clock counts that."""
    if (key := (kind, plan.settings.precision)) not in _warmed:
        _warmed.add(key)
        tiny = Observation(np.zeros((8, 8)), uniform(np.ones((1, 1))), reference=np.zeros((8, 8)))
        layout = replace(plan.layout, padded=issubclass(kind, MaskedModel), camera=False)
        canvas, settings = tiny.canvas(layout, plan.response), replace(plan.settings, delta=1.0)
        Loop(canvas, settings, Scales(1, 1, 8), partial(tiny.score, canvas)).step()
