"""A large photograph's restoration in full, which is made once, to be both shown and saved."""

import threading
from dataclasses import replace

from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.result_cache import ResultCache
from iadmm_gui.study.solutions import Solution, solution_of
from solver import Settings
from solver.pipeline import Plan, Progress, Viewport, finished, make_plan

_COPIES = 3  # solved, finished, and painted


class FullRender:
    """The edited run at full resolution. It is solved once, whatever Amount, Grain or the guard."""

    def __init__(self, job: Job, saved: Solution | None) -> None:
        self._job, self._saved, self._viewport = job, saved, Viewport()
        self._busy, self._done = threading.Lock(), 0.0
        self._solved: tuple[Plan, Solution] | None = None
        self._layer: tuple[Settings, Layer] | None = None

    def belongs_to(self, job: Job) -> bool:
        return self._job.solve_key == job.solve_key

    def store_in(self, cache: ResultCache) -> None:
        if self._solved is not None:
            cache.keep(
                self._job.source,
                self._job.solve_key,
                self,
                _COPIES * self._solved[1].result.image.nbytes,
            )

    def layer(self, settings: Settings) -> Layer | None:
        """The finished image, if it has been made with these settings."""
        made = self._layer
        return made[1] if made and made[0] == settings else None

    def subsampled(self, settings: Settings, preview: Preview) -> Layer | None:
        """A subsampled version, which is quick to make, to show until the whole is finished."""
        if self._solved is None or (settings.guard is True and self._solved[1].guard_map is None):
            return None
        plan, solution = self._solved
        plan, box, step = replace(plan, settings=settings), preview.box, preview.step
        image, given, preprocessed = (
            preview.sampled(each, self._job.area)
            for each in (solution.result.image, *self._viewport.bases(plan))
        )
        guard_map = solution.guard_map if settings.guard is True else None
        layer = self._job.source.layer_of(
            finished(image, given, preprocessed, box, plan, guard_map), box[:2], step
        )
        return replace(layer, guard_map=guard_map)

    def finish(self, settings: Settings, progress: Progress) -> Layer:
        """Make the image, or wait for the thread that is making it."""

        def report(done: float) -> None:
            self._done = done
            progress(done)

        while not self._busy.acquire(timeout=0.1):
            progress(self._done)
        try:
            return self.layer(settings) or self._finish(settings, report)
        finally:
            self._busy.release()

    def _finish(self, settings: Settings, report: Progress) -> Layer:
        job, viewport, solved = self._job, self._viewport, self._solved
        plan = (
            replace(solved[0], settings=settings)
            if solved
            else make_plan(job.whole_problem(), settings)
        )
        solution = solution_of(plan, viewport, solved[1] if solved else self._saved, report)
        self._solved = plan, solution
        guard_map = solution.guard_map if settings.guard is True else None
        image = viewport.finished(solution.result.image, plan, guard_map)
        self._layer = (
            settings,
            replace(job.source.layer_of(image, job.area[:2]), guard_map=guard_map),
        )
        return self._layer[1]
