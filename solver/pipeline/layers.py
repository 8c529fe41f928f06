"""A problem that is solved as several layers, each with its own blur and region.

Their changes are added to the picture. A blur that was read from a map ends with the defocus
network, which covers what the layers do not, and takes over where IADMM strays from its result.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, cut, to_planes
from solver.learned.blur_map import blur_map
from solver.learned.defocus import defocus_change
from solver.learned.map_network import View, white_of
from solver.learned.tiling import Tick
from solver.pipeline.depth_layers import restored_share
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import DefocusStage, Stage, StoppingRule
from solver.pipeline.run import Run
from solver.pipeline.stages.base import StageSolver, figures
from solver.results import Metrics, StopReason

_CONTEXT = 64  # pixels round a box that the defocus network looks at
_AGREEMENT_SIDE = 25
_MOST_SHARE, _STRAY = 0.5, 1.0
_WEAKENING = 0.2  # the power of Smoothing × Halos that the network's change is divided by


class Placed(NamedTuple):
    """A layer's change, the weights that it has been multiplied by, and where they lie.

    A layer with no region `is_backdrop`: it comes last, and shows where the others do not.
    """

    change: Array
    weights: Array
    box: Box
    is_backdrop: bool


class Blend:
    """Puts the layers together on `seen`, which is this box of the problem's area."""

    def __init__(self, seen: Observation, box: Box, plan: Plan) -> None:
        self.seen, self._box, self._plan = seen, box, plan
        self.clear()

    def clear(self) -> None:
        self._change = np.zeros(self.seen.image.shape, np.float32)
        self._cover = np.zeros(self.seen.image.shape[:2], np.float32)

    def add(self, layer: Placed) -> None:
        if layer.is_backdrop:
            layer = layer._replace(weights=(1 - cut(self._cover, layer.box)).clip(0))
            np.multiply(layer.change.T, layer.weights.T, out=layer.change.T)
        cut(self._change, layer.box)[:] += np.nan_to_num(
            layer.change, copy=False, posinf=0, neginf=0
        )
        cut(self._cover, layer.box)[:] += layer.weights

    def sharpening(self, view: View, tick: Tick) -> Array:
        """The defocus network's change for one view, which depends on the picture alone."""
        problem, step = self._plan.problem, self.seen.step
        whole = problem.observed(self._plan.options, step)
        whole = whole.crop(whole.locate(problem.area))
        top, left, height, width = whole.locate(self._box)
        up, out = max(top - _CONTEXT, 0), max(left - _CONTEXT, 0)
        image = whole.image[up : top + height + _CONTEXT, out : left + width + _CONTEXT]
        box = up * step, out * step, len(image) * step, image.shape[1] * step
        white = problem.gain * white_of(problem.image)
        change = defocus_change(image, box, blur_map(problem.evidence), white, view, tick)
        return cut(change, (top - up, left - out, height, width))

    def image(self, sharpening: Array | None) -> Array:
        """The picture, with the layers and the network's mean change. It uses up what was added."""
        image, cover, problem = self._change, self._cover, self._plan.problem
        planes = to_planes(image)
        planes /= np.maximum(cover, 1)
        if sharpening is not None and problem.mapped:
            self._defer(planes, cover.clip(0, 1, out=cover), to_planes(sharpening))
            found, area = blur_map(problem.evidence), problem.area
            box = self._box[0] - area[0], self._box[1] - area[1], *self._box[2:]
            planes *= found.over(restored_share(problem.evidence, problem.mapped), box, cover.shape)
        image += self.seen.image
        if self.seen.overlays is not None:
            self.seen.overlays.put_back(image, self.seen.image)
        return image

    def _defer(self, solved: Array, cover: Array, sharpening: Array) -> None:
        """Replace the layers' change by the network's, but for a share where the two agree."""
        settings = self._plan.settings
        boldness = min((self._plan.sigma_share * max(settings.halos, 0.3)) ** -_WEAKENING, 1.3)
        for plane, other in zip(solved, sharpening, strict=True):
            plane -= cover * other
        apart, size = (
            ndimage.uniform_filter(each[len(each) // 2] ** 2, _AGREEMENT_SIDE)
            for each in (solved, sharpening)
        )
        share = _MOST_SHARE / (1 + apart.clip(0) / (_STRAY * size.clip(0) + 1e-12))
        for plane, other in zip(solved, sharpening, strict=True):
            plane *= share
            plane += boldness * other


class LiveLayer(NamedTuple):
    """A layer's run, and the function that places one of its images."""

    run: Run
    placed: Callable[[Array], Placed]


@dataclass(frozen=True)
class LiveBlend:
    """A blend of layers that are still being solved, and `Blend.sharpening` with a cache."""

    blend: Blend
    layers: Sequence[LiveLayer]
    sharpening: Callable[[View], Array]

    def start_stage(self, stage: Stage, *_: object) -> StageSolver:
        return (
            _DefocusSolver(stage, self) if isinstance(stage, DefocusStage) else _LayersSolver(self)
        )

    def image(self, sharpening: Array | None = None) -> Array:
        self.blend.clear()
        for layer in self.layers:
            self.blend.add(layer.placed(layer.run.image()))
        return self.blend.image(sharpening)

    @property
    def metrics(self) -> Metrics:
        return combined([layer.run.metrics for layer in self.layers])


class _BlendSolver(StageSolver):
    """It blends the picture at most once for each iterate."""

    def __init__(self, live: LiveBlend, stop: StoppingRule) -> None:
        super().__init__(live.blend.seen, stop)
        self._live = live
        self._sharpening: Array | None = None
        self._image: Array | None = None

    def image(self) -> Array:
        if self._image is None:
            self._image = self._live.image(self._sharpening)
        return self._image.copy()


class _LayersSolver(_BlendSolver):
    """An iteration steps every layer that has not stopped."""

    def __init__(self, live: LiveBlend) -> None:
        super().__init__(live, StoppingRule(1))
        self._runs = [layer.run for layer in live.layers]

    def advance(self) -> Metrics | None:
        began, self._image = time.perf_counter(), None
        for run in self._runs:
            if run.stop_reason is None:
                run.step()
            if run.failure:
                self.halt, self.failure = StopReason.FAILED, run.failure
                return None
        if any(not run.history or run.solver.caller.is_waiting for run in self._runs):
            return None
        return replace(self._live.metrics, seconds=time.perf_counter() - began)

    @property
    def stop_reason(self) -> StopReason | None:
        reasons = [reason for run in self._runs if (reason := run.stop_reason)]
        return self.halt or (
            worst(reasons) if self.count and len(reasons) == len(self._runs) else None
        )

    def _share_done(self) -> float:
        return min((run.progress for run in self._runs), default=1.0)


class _DefocusSolver(_BlendSolver):
    """Its residual is ‖u⁺ − u‖ / (1 + ‖u‖), and its other figures are those of the layers."""

    def __init__(self, stage: DefocusStage, live: LiveBlend) -> None:
        super().__init__(live, stage.stop)
        self._views = stage.views

    def advance(self) -> Metrics | None:
        began, before = time.perf_counter(), self.image()
        change = self._live.sharpening(self._views[self.count])
        mean = 0 if self._sharpening is None else self._sharpening
        self._sharpening, self._image = mean + (change - mean) / (self.count + 1), None
        seconds = time.perf_counter() - began
        moved, size = (math.sqrt(np.nansum(x**2)) for x in (self.image() - before, before))
        if self.count + 1 == len(self._views):
            self.halt = StopReason.PASSES_DONE
        layers = self._live.metrics
        return figures(moved / (1 + size), seconds, layers.objective, layers.misfit, layers.delta)


def combined(parts: Sequence[Metrics]) -> Metrics:
    """The slowest layer's figures, with the totals of them all."""
    if not parts:
        return figures(0.0, 0.0, None, 0.0, 0.0)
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
