"""From a plan to pixels: any box of the picture at any scale, at once or an iteration at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from solver.admm.buffers import Buffers
from solver.arrays import MIN_SIDE, Array, Box, cut
from solver.learned.defocus import BEST_VIEWS, PLAIN_VIEWS
from solver.learned.map_network import View
from solver.pipeline.finish import GuardMap, finished, guard_map_of
from solver.pipeline.layers import Blend, LiveBlend, LiveLayer, Placed, combined, worst
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import TileRule
from solver.pipeline.regions import faded, pasted
from solver.pipeline.run import Run
from solver.pipeline.tiles import (
    Progress,
    Tiling,
    Worker,
    in_strips,
    is_large,
    with_context,
    working_memory,
)
from solver.quality import snr, squared_error
from solver.results import Result, StopReason
from solver.runtime.memory import available_memory, require_memory
from solver.runtime.recent import Recent
from solver.scaling import enlarge
from solver.settings import Settings, uses_network, without_finish

_Placing = Callable[[Array], Placed]

_GUARD_SHARES = 0.2, 0.08  # of the time, after TV and after the learned prior


class Viewport:
    """A box of a problem's area, or all of it, with a pixel for each `step` × `step`.

    The box lies a whole number of steps from the area's corner. It is restored with enough of its
    surroundings to come out as it would in the whole picture, and at no finer a scale than that.
    """

    def __init__(self, box: Box | None = None, step: int = 1) -> None:
        self._box, self.step = box, step
        self._observations, self._parts = Recent(3), Recent(16)
        self._sharpening = Recent(len(PLAIN_VIEWS + BEST_VIEWS))

    def start(self, plan: Plan, recycle: Run | None = None) -> Run:
        """A run to step through, whose images are for `shown`.

        `recycle` is a run that is no longer needed, whose working memory this one takes over.
        """
        return self._start(plan, recycle.buffers if recycle else Buffers())

    def render(self, plan: Plan, progress: Progress, *, untiled: bool = False) -> Result:
        """Solve it, and finish it."""
        solving, judging = split_progress(progress, plan.settings)
        return self.finish(self.solve(plan, solving, untiled=untiled), plan, judging)

    def finish(self, solved: Result, plan: Plan, progress: Progress) -> Result:
        """Apply the guard, Amount and Grain to a result whose image came from `shown`."""
        guard_map = self.guard_map(solved.image, plan, progress)
        if (image := self.finished(solved.image, plan, guard_map)) is solved.image:
            return solved
        notes = (guard_map.note,) if guard_map and guard_map.note else ()
        return self._rescored(replace(solved, image=image, notes=solved.notes + notes), plan)

    def guard_map(self, image: Array, plan: Plan, progress: Progress) -> GuardMap | None:
        """The guard's verdict on an image as `shown`, if the guard is on.

        Stars have none: fading back in some places would change their flux.
        """
        if plan.settings.guard is not True or plan.recipe.restores_flux:
            return None
        return guard_map_of(image, self.bases(plan)[1], self.box(plan), plan, progress)

    def finished(self, image: Array, plan: Plan, guard_map: GuardMap | None) -> Array:
        """An image as `shown`, held back by the guard, and with its Amount and Grain."""
        return finished(image, *self.bases(plan), self.box(plan), plan, guard_map)

    def bases(self, plan: Plan) -> tuple[Array, Array]:
        """The box's own pixels, and the same after any preprocessing, such as de-interlacing."""
        problem, given = plan.problem, self.given(plan)[0]
        if problem.original is problem:
            return given, given
        preprocessed = self._given(plan).image / problem.gain
        return given, problem.delivered(preprocessed, given, self.box(plan), self.step)

    def solve(self, plan: Plan, progress: Progress, *, untiled: bool = False) -> Result:
        """Restore it to the end. A large box is cut into tiles, unless `untiled` and it fits.

        `progress` gets the fraction done, and may raise to cancel.
        """
        if plan.problem.is_layered:
            return self._rescored(self._render_strips(plan, progress), plan)
        seen, settings = self._observed(plan := plan.coarser(self.step)), plan.settings
        needed = working_memory(seen.image.shape, settings, seen.blur)
        rule = plan.recipe.tiles if is_large(seen.locate(self.box(plan))[2:]) else None
        if rule and not (untiled and needed < available_memory()):
            tiling = Tiling(seen.image.shape, seen.blur, settings, rule)
            require_memory(tiling.memory, "restoring this image")
            result = tiling.restore(lambda: _tile_worker(seen, plan, rule), progress)
        else:
            require_memory(needed, "restoring this image")
            result = _to_the_end(Run(seen, plan, Buffers()), progress)
        result = replace(result, image=self.shown(result.image, plan))
        return self._rescored(result, plan) if rule or plan.step > self.step else result

    def shown(self, image: Array, plan: Plan) -> Array:
        """The box's pixels, from those of a run. A region fades into its surroundings."""
        problem, box = plan.problem, self.box(plan)
        given = self._given(plan)
        seen = given if problem.is_layered else self._observed(plan.coarser(self.step))
        if seen.step == self.step:
            image = cut(image, seen.locate(box))
        else:
            corner = np.subtract(box[:2], seen.corner) / self.step
            image = enlarge(image, seen.step / self.step, (*corner, *given.image.shape[:2]))
            given.put_back_unblurred(image, plan.response)
        if problem.region is not None:
            image = faded(image, given.image, self._weights(plan, image.shape))
        image = image if problem.gain == 1 else image / problem.gain
        if problem.original is not problem:
            image = problem.delivered(image, self.given(plan)[0], box, self.step)
        return image

    def given(self, plan: Plan) -> tuple[Array, Array | None]:
        """The box's blurred pixels, and those of any reference."""
        plan = replace(plan, problem=plan.problem.original)
        given, gain = self._given(plan), plan.problem.gain
        if gain == 1:
            return given.image, given.reference
        return given.image / gain, None if given.reference is None else given.reference / gain

    def box(self, plan: Plan) -> Box:
        return self._box or plan.problem.area

    def _weights(self, plan: Plan, size: tuple[int, ...]) -> Array:
        region, box, shape = plan.problem.region, self.box(plan), plan.problem.picture.image.shape
        if region is None:
            return np.ones(size[:2], np.float32)
        return self._observations.get((region, box), lambda: region.weights(box, size, shape))

    def _rescored(self, result: Result, plan: Plan) -> Result:
        if (truth := self.given(plan)[1]) is None:
            return result
        error, ratio = math.sqrt(squared_error(result.image, truth)), snr(result.image, truth)
        return replace(result, metrics=replace(result.metrics, error=error, snr=ratio))

    def _layers(self, plan: Plan) -> Iterator[tuple["Viewport", Plan, _Placing]]:
        """Each layer that is in the box: its viewport, and how to place what that shows."""
        box, step = self.box(plan), self.step
        for layer in plan.layers:
            area = layer.problem.area
            start = np.maximum(box[:2], area[:2])
            start += (area[:2] - start) % step
            ends = np.minimum(np.add(box[:2], box[2:]), np.add(area[:2], area[2:]))
            (top, left), (height, width) = start.tolist(), ((ends - start) // step).tolist()
            if min(height, width) < MIN_SIDE:
                continue
            own = top, left, height * step, width * step
            part = self._parts.get(
                (layer.problem, own),
                partial(Viewport, None if own == area and step == 1 else own, step),
            )
            place = (top - box[0]) // step, (left - box[1]) // step, height, width
            yield part, layer, partial(part._placed, layer, place)

    def _placed(self, plan: Plan, place: Box, shown: Array) -> Placed:
        with np.errstate(invalid="ignore"):
            shown -= self.given(plan)[0]
        shown *= plan.problem.gain
        return Placed(shown, self._weights(plan, shown.shape), place, plan.problem.region is None)

    def _start(self, plan: Plan, buffers: Buffers) -> Run:
        plan = replace(plan, settings=without_finish(plan.settings))
        if plan.problem.is_layered:
            return self._start_layers(plan, buffers)
        seen = self._observed(plan := plan.coarser(self.step))
        needed = working_memory(seen.image.shape, plan.settings, seen.blur)
        # Buffers that were last used for this shape hold that memory already.
        buffers.get("memory check", seen.image.shape, lambda: require_memory(needed, "this run"))
        return Run(seen, plan, buffers)

    def _start_layers(self, plan: Plan, buffers: Buffers) -> Run:
        blend = Blend(self._given(plan), self.box(plan), plan)

        def live(index: int, part: Viewport, layer: Plan, placed: _Placing) -> LiveLayer:
            run = part._start(layer, buffers.part(("layer", index)))
            return LiveLayer(run, lambda image: placed(part.shown(image, layer)))

        def sharpening(view: View) -> Array:
            return self._sharpening.get(
                (plan.problem, view), lambda: blend.sharpening(view, lambda _: None)
            )

        layers = [live(index, *each) for index, each in enumerate(self._layers(plan))]
        return Run(blend.seen, plan, buffers, LiveBlend(blend, layers, sharpening).start_stage)

    def _render_strips(self, plan: Plan, progress: Progress) -> Result:
        (top, left, _, width), step = self.box(plan), self.step
        given = self._given(plan).image
        require_memory(8 * given.size, "restoring this image")

        def restore(strip: Box, progress: Progress) -> Result:
            box = top + step * strip[0], left, step * strip[2], width
            part = self if strip[2] == len(given) else Viewport(box, step)
            return part._render_layers(plan, progress)

        return in_strips(given.shape, restore, progress)

    def _render_layers(self, plan: Plan, progress: Progress) -> Result:
        """Solve the layers one after another, so that only one layer's pixels are in memory."""
        require_memory(24 * self._given(plan).image.size, "restoring this image")
        blend, results = Blend(self._given(plan), self.box(plan), plan), list[Result]()
        layers, views, sharpening = list(self._layers(plan)), plan.recipe.defocus_views, None
        costs = [
            math.prod(part.box(layer)[2:]) / layer.step**2 * (1 + uses_network(layer.settings))
            for part, layer, _ in layers
        ] + [math.prod(self.box(plan)[2:])] * len(views)
        spans = pairwise(np.cumsum([0, *costs]) / (sum(costs) or 1))

        def report() -> Progress:
            start, end = next(spans)
            return lambda done: progress(float(start + done * (end - start)))

        for part, layer, placed in layers:
            result = part.solve(layer, report())
            blend.add(placed(result.image))
            results.append(replace(result, image=np.empty(0)))
        for view in views:
            change = blend.sharpening(view, report())
            change /= len(views)
            sharpening = (
                change if sharpening is None else np.add(sharpening, change, out=sharpening)
            )
        metrics = combined([each.metrics for each in results])
        metrics = replace(metrics, iteration=metrics.iteration + len(views))
        reason = StopReason.PASSES_DONE if views else worst([x.stop_reason for x in results])
        history = max((each.history for each in results), key=len, default=(metrics,))
        image = self.shown(blend.image(sharpening), plan)
        return Result(image, metrics, reason, plan.sigma, history, plan.notes)

    def _given(self, plan: Plan) -> Observation:
        whole = plan.problem.observed(plan.options, self.step)
        return whole.crop(whole.locate(self.box(plan)))

    def _observed(self, plan: Plan) -> Observation:
        whole = plan.problem.observed(plan.options, plan.step)
        box, anchor = whole.locate(self.box(plan)), whole.locate(plan.problem.area)[:2]
        if self._box is None or not plan.options.padded:
            return whole
        part = with_context(box, whole.image.shape, whole.blur, 1, anchor)
        return self._observations.get(whole, lambda: whole.crop(part))


def split_progress(progress: Progress, settings: Settings) -> tuple[Progress, Progress]:
    """Progress callbacks for the solver and the guard, each with about its share of the time."""
    share = 1 - (settings.guard is True) * _GUARD_SHARES[uses_network(settings)]
    return lambda done: progress(share * done), lambda done: progress(share + (1 - share) * done)


def render(plan: Plan, progress: Progress = lambda _: None, *, untiled: bool = False) -> Result:
    """The whole picture at full size, with its area restored."""
    result, problem = Viewport().render(plan, progress, untiled=untiled), plan.problem.original
    return replace(result, image=pasted(result.image, problem.picture.image, problem.area))


def _tile_worker(seen: Observation, plan: Plan, rule: TileRule) -> Worker:
    buffers = Buffers()

    def restore_tile(box: Box, progress: Progress) -> Result:
        tile = seen.crop(box)
        if rule.strides:
            tile = replace(tile, blur=plan.problem.blur_at_middle(tile))
        return _to_the_end(Run(tile, plan, buffers), progress)

    return restore_tile


def _to_the_end(run: Run, progress: Progress) -> Result:
    while run.stop_reason is None:
        run.step()
        progress(run.progress)
    return run.result()
