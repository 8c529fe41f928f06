"""Runs without a display, on a job's problem. Each is the run that the sliders would give."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from iadmm_gui.study.job import Job
from solver import Metrics, Result, Settings, StopReason
from solver.pipeline import Run, make_plan


class Evaluator:
    """Solves one problem with many settings. `run` is the newest. `checkpoint` may raise."""

    run: Run

    def __init__(self, job: Job, checkpoint: Callable[[], object]) -> None:
        self.problem, self.viewport = job.whole_problem(), job.viewport()
        self._checkpoint = checkpoint
        self._spare: Run | None = None

    def steps(self, settings: Settings) -> Iterator[Metrics]:
        plan = make_plan(self.problem, settings)
        self._spare = self.run = run = self.viewport.start(plan, self._spare)
        while run.stop_reason is None:
            self._checkpoint()
            if metrics := run.step():
                yield metrics

    def result(self, settings: Settings) -> Result:
        """Run to the end, and return the result with the image as the window would show it."""
        deque(self.steps(settings), maxlen=0)
        run = self.run
        return replace(run.result(), image=self.viewport.shown(run.image(), run.plan))

    @property
    def has_failed(self) -> bool:
        return self.run.stop_reason in (StopReason.DIVERGED, StopReason.FAILED)


def for_exactly(settings: Settings, iterations: int) -> Settings:
    return replace(settings, epsilon=0.0, stop_on_rise=False, max_iterations=iterations)
