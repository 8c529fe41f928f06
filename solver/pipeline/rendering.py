"""From a plan to pixels: any box of the picture at any scale, at once or an iteration at a time."""

import math
from dataclasses import replace

import numpy as np

from solver.arrays import Array, Box, cut
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.regions import feathered, pasted
from solver.pipeline.rival_run import RivalRun
from solver.pipeline.run import Run
from solver.pipeline.shortcuts import TwoStageRun
from solver.pipeline.tiles import Progress, Tiling, Worker, is_large, with_context, working_memory
from solver.quality import snr, squared_error
from solver.results import Result
from solver.runtime.memory import available_memory, require_memory
from solver.runtime.recent import Recent
from solver.scaling import enlarge

AnyRun = Run | TwoStageRun | RivalRun


def _start_run(seen: Observation, plan: Plan, recycle: AnyRun | None = None) -> AnyRun:
    """`recycle` is a run that is no longer needed, whose plans and buffers this one may take."""
    if plan.settings.method != "iadmm":
        return RivalRun(seen, plan)
    if plan.drafts_colour:
        return TwoStageRun(seen, plan, recycle if isinstance(recycle, TwoStageRun) else None)
    return Run(seen, plan, recycle if isinstance(recycle, Run) else None)


class Viewport:
    """A box of a problem's area, or all of it, with a pixel for each `step` × `step`.

    The box lies a whole number of steps from the area's corner. It is restored with enough round
    it to come out as it would in the whole picture, and no more finely than that will be.
    """

    def __init__(self, box: Box | None = None, step: int = 1) -> None:
        self._box, self.step = box, step
        self._observations = Recent()

    def start(self, plan: Plan, recycle: AnyRun | None = None) -> AnyRun:
        """A run to step through, whose images are for `shown`."""
        seen = self._observed(plan := plan.coarser(self.step))
        if recycle is None or recycle.seen.image.shape != seen.image.shape:
            require_memory(working_memory(seen.image.shape, plan.settings, seen.blur), "this run")
        return _start_run(seen, plan, recycle)

    def render(self, plan: Plan, progress: Progress, *, untiled: bool = False) -> Result:
        """Restore it to the end. A large box is cut into tiles, unless `untiled` and it fits.

        `progress` gets the fraction done, and may raise to cancel.
        """
        seen, settings = self._observed(plan := plan.coarser(self.step)), plan.settings
        needed = working_memory(seen.image.shape, settings, seen.blur)
        is_tiled = plan.layout.padded and is_large(seen.locate(self.box(plan))[2:])
        if is_tiled and not (untiled and needed < available_memory()):
            tiling = Tiling(seen.image.shape, seen.blur, settings)
            require_memory(tiling.memory, "restoring this image")
            result = tiling.restore(lambda: _tile_worker(seen, plan), progress)
        else:
            require_memory(needed, "restoring this image")
            result = _finish(_start_run(seen, plan), progress)
        result = replace(result, image=self.shown(result.image, plan))
        if (is_tiled or plan.step > self.step) and (truth := self.given(plan)[1]) is not None:
            error, ratio = math.sqrt(squared_error(result.image, truth)), snr(result.image, truth)
            result = replace(result, metrics=replace(result.metrics, error=error, snr=ratio))
        return result

    def shown(self, image: Array, plan: Plan) -> Array:
        """The box's pixels, from those of a run. A region fades into its surroundings."""
        problem, box = plan.problem, self.box(plan)
        seen, given = self._observed(plan.coarser(self.step)), self._given(plan)
        if seen.step == self.step:
            image = cut(image, seen.locate(box))
        else:
            corner = np.subtract(box[:2], seen.corner) / self.step
            image = enlarge(image, seen.step / self.step, (*corner, *given.image.shape[:2]))
            given.keep_what_was_never_blurred(image, plan.response)
        image = feathered(image, given.image, box, problem.area, problem.picture.image.shape)
        return image if problem.gain == 1 else image / problem.gain

    def given(self, plan: Plan) -> tuple[Array, Array | None]:
        """The box's blurred pixels, and those of any reference."""
        given, gain = self._given(plan), plan.problem.gain
        if gain == 1:
            return given.image, given.reference
        return given.image / gain, None if given.reference is None else given.reference / gain

    def box(self, plan: Plan) -> Box:
        return self._box or plan.problem.area

    def _given(self, plan: Plan) -> Observation:
        whole = plan.problem.observed(plan.layout, self.step)
        return whole.crop(whole.locate(self.box(plan)))

    def _observed(self, plan: Plan) -> Observation:
        whole = plan.problem.observed(plan.layout, plan.step)
        box, anchor = whole.locate(self.box(plan)), whole.locate(plan.problem.area)[:2]
        if self._box is None or not plan.layout.padded:
            return whole
        part = with_context(box, whole.image.shape, whole.blur, 1, anchor)
        return self._observations.get(whole, lambda: whole.crop(part))


def render(plan: Plan, progress: Progress = lambda _: None, *, untiled: bool = False) -> Result:
    """The whole picture at full size, with its area restored."""
    result, problem = Viewport().render(plan, progress, untiled=untiled), plan.problem
    return replace(result, image=pasted(result.image, problem.picture.image, problem.area))


def _tile_worker(seen: Observation, plan: Plan) -> Worker:
    run = None

    def restore_tile(box: Box, progress: Progress) -> Result:
        nonlocal run
        run = _start_run(seen.crop(box), plan, run)
        return _finish(run, progress)

    return restore_tile


def _finish(run: AnyRun, progress: Progress) -> Result:
    while run.stop_reason is None:
        run.step()
        progress(run.progress)
    return run.result()
