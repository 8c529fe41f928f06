"""A problem that is solved as several layers, each with its own blur and region.

Their changes are added to the picture. A blur that was read from a map ends with the hedge, which
covers what the layers do not, and takes over wherever IADMM's result strays from its own.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, cut, to_planes
from solver.learned.blur_map import blur_map
from solver.learned.hedge import BEST_LOOKS, PLAIN_LOOKS, hedge
from solver.learned.map_network import white_of
from solver.learned.tiling import Tick
from solver.pipeline.depth_layers import restored_share
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan, hurries_depth
from solver.results import Metrics, Result, StopReason
from solver.settings import Settings, uses_network

_CONTEXT = 64  # pixels round a box that the hedge looks at
_AGREEMENT_SIDE = 25
_MOST_TRUST, _STRAY = 0.5, 1.0
_RESTRAINT = 0.2  # the power of Smoothing × Halos that the hedge is divided by


class Placed(NamedTuple):
    """A layer's change, the weights that it has been multiplied by, and where they lie."""

    change: Array
    weights: Array
    box: Box


class Blend:
    """Puts the layers together on `seen`, which is this box of the problem's area."""

    def __init__(self, seen: Observation, box: Box, plan: Plan) -> None:
        self.seen, self._box, self._plan = seen, box, plan
        looks = BEST_LOOKS if uses_network(plan.settings) else PLAIN_LOOKS
        is_hurried = hurries_depth(plan.problem, plan.settings)
        self.looks = () if not plan.problem.mapped else looks[:1] if is_hurried else looks
        self.passes = len(self.looks)
        self.clear()

    def clear(self) -> None:
        self._change = np.zeros(self.seen.image.shape, np.float32)
        self._cover = np.zeros(self.seen.image.shape[:2], np.float32)

    def add(self, layer: Placed) -> None:
        cut(self._change, layer.box)[:] += np.nan_to_num(
            layer.change, copy=False, posinf=0, neginf=0
        )
        cut(self._cover, layer.box)[:] += layer.weights

    def hedge(self, index: int, tick: Tick) -> Array:
        """One of the `passes`, which depends on the picture alone."""
        problem, step = self._plan.problem, self.seen.step
        whole = problem.observed(self._plan.layout, step)
        whole = whole.crop(whole.locate(problem.area))
        top, left, height, width = whole.locate(self._box)
        up, out = max(top - _CONTEXT, 0), max(left - _CONTEXT, 0)
        image = whole.image[up : top + height + _CONTEXT, out : left + width + _CONTEXT]
        box = up * step, out * step, len(image) * step, image.shape[1] * step
        white = problem.gain * white_of(problem.image)
        change = hedge(image, box, blur_map(problem.evidence), white, self.looks[index], tick)
        return cut(change, (top - up, left - out, height, width))

    def image(self, hedged: Array | None) -> Array:
        """With the mean of the passes so far. It uses up what was added."""
        image, cover, problem = self._change, self._cover, self._plan.problem
        planes = to_planes(image)
        planes /= np.maximum(cover, 1)
        if hedged is not None and problem.mapped:
            self._defer(planes, cover.clip(0, 1, out=cover), to_planes(hedged))
            found, area = blur_map(problem.evidence), problem.area
            box = self._box[0] - area[0], self._box[1] - area[1], *self._box[2:]
            planes *= found.over(restored_share(problem.evidence, problem.mapped), box, cover.shape)
        image += self.seen.image
        if self.seen.overlays is not None:
            self.seen.overlays.put_back(image, self.seen.image)
        return image

    def _defer(self, solved: Array, cover: Array, hedged: Array) -> None:
        """Replace the layers' change by the hedge's, but for a share where the two agree."""
        settings = self._plan.settings
        boldness = min((self._plan.sigma_share * max(settings.halos, 0.3)) ** -_RESTRAINT, 1.3)
        for plane, other in zip(solved, hedged, strict=True):
            plane -= cover * other
        apart, size = (
            ndimage.uniform_filter(each[len(each) // 2] ** 2, _AGREEMENT_SIDE)
            for each in (solved, hedged)
        )
        trust = _MOST_TRUST / (1 + apart.clip(0) / (_STRAY * size.clip(0) + 1e-12))
        for plane, other in zip(solved, hedged, strict=True):
            plane *= trust
            plane += boldness * other


@dataclass(frozen=True)
class LiveLayer:
    """`placed` takes one of the run's images."""

    run: Any
    placed: Callable[[Array], Placed]


class LayeredRun:
    """It steps as a `Run` does: all its layers at once, and then any passes of the hedge.

    `hedges` gives each pass's change, and may have kept it from another run.
    """

    failure = ""

    def __init__(
        self, blend: Blend, plan: Plan, layers: Sequence[LiveLayer], hedges: Callable[[int], Array]
    ) -> None:
        self.seen, self.plan, self.layers = blend.seen, plan, layers
        self._blend, self._hedges, self.settings = blend, hedges, plan.settings
        self._hedged: Array | None = None
        self._passes_done = 0
        self._image: Array | None = None
        self.history: list[Metrics] = []

    @property
    def stop_reason(self) -> StopReason | None:
        reasons = [layer.run.stop_reason for layer in self.layers]
        if self.failure:
            return StopReason.FAILED
        if not self.history or None in reasons or self._passes_done < self._blend.passes:
            return None
        return StopReason.PASSES_DONE if self._blend.passes else worst(reasons)

    @property
    def progress(self) -> float:
        solved = min((layer.run.progress for layer in self.layers), default=1.0)
        return (2 * float(solved) + self._passes_done) / (2 + self._blend.passes)

    @property
    def metrics(self) -> Metrics:
        return self.history[-1]

    def step(self) -> Metrics | None:
        began, before = time.perf_counter(), self._image
        running = [layer.run for layer in self.layers if layer.run.stop_reason is None]
        for run in running:
            run.step()
            self.failure = self.failure or run.failure
        if self.failure:
            return None
        is_pass = bool(self.history) and not running
        if is_pass:
            before, change = self.image(), self._hedges(self._passes_done)
            self._passes_done += 1
            last = 0 if self._hedged is None else self._hedged
            self._hedged = last + (change - last) / self._passes_done
        metrics, self._image = combined([layer.run.metrics for layer in self.layers]), None
        seconds = time.perf_counter() - began + (self.metrics.seconds if self.history else 0)
        if is_pass and before is not None:
            moved, size = (math.sqrt(np.nansum(x**2)) for x in (self.image() - before, before))
            metrics = replace(
                metrics, residual=moved / (1 + size), plain_residual=moved / (1 + size)
            )
        error, snr = (
            (None, None) if self.seen.reference is None else self.seen.score_image(self.image())
        )
        self.history.append(
            replace(metrics, iteration=len(self.history) + 1, seconds=seconds, error=error, snr=snr)
        )
        return self.metrics

    def can_carry_on(self, settings: Settings) -> bool:
        return settings == self.settings and not self.failure

    def image(self) -> Array:
        if self._image is None:
            self._blend.clear()
            for layer in self.layers:
                self._blend.add(layer.placed(layer.run.image()))
            self._image = self._blend.image(self._hedged)
        return self._image

    def result(self) -> Result:
        while (reason := self.stop_reason) is None:
            self.step()
        for layer in self.layers if self.failure else ():
            layer.run.result()  # which raises if it has no iterate
        history, notes = tuple(self.history), self.plan.notes
        return Result(self.image().copy(), self.metrics, reason, self.plan.sigma, history, notes)


def combined(parts: Sequence[Metrics]) -> Metrics:
    """The slowest layer's figures, with the totals of them all."""
    if not parts:
        return Metrics(1, 0.0, None, None, 0.0, 0.0, 0.0, 0.0, 0.0)
    objectives = [each.objective for each in parts if each.objective is not None]
    return replace(
        max(parts, key=lambda each: (each.iteration, each.residual)),
        objective=sum(objectives) if objectives else None,
        misfit=math.sqrt(np.mean([each.misfit**2 for each in parts])),
        seconds=sum(each.seconds for each in parts),
    )


def worst(reasons: Sequence[StopReason]) -> StopReason:
    order = [StopReason.FAILED, StopReason.DIVERGED, StopReason.MAX_ITERATIONS, *StopReason]
    return min(reasons, key=order.index, default=StopReason.EPSILON)
