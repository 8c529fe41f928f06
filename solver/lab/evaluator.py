"""Runs without a display. Each is the run that the window's sliders would give."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from solver.blur.kinds import Blur
from solver.errors import InputError
from solver.lab.record import Record, RunState, finished_state
from solver.pipeline import Problem, Run, Viewport, make_plan
from solver.quality import snr
from solver.results import Metrics, StopReason
from solver.settings import Settings


class Evaluator:
    """Solves one problem with many settings. `checkpoint` may raise to cancel.

    Attributes:
        run: The newest run.
        patience: The seconds that a user's code has for one iteration. It gets no second chance.
    """

    run: Run

    def __init__(
        self,
        problem: Problem,
        checkpoint: Callable[[], object],
        blur: Blur | None,
        conditions: Mapping[str, str],
        viewport: Viewport | None = None,
    ) -> None:
        self.problem, self.checkpoint, self.viewport = problem, checkpoint, viewport or Viewport()
        self._blur, self._conditions, self.patience = blur, conditions, math.inf
        self._spare: Run | None = None
        self._unanswered: dict[str, str] = {}

    def steps(self, settings: Settings) -> Iterator[Metrics]:
        plan = make_plan(self.problem, settings)
        self._spare = self.run = run = self.viewport.start(plan, self._spare)
        caller = run.solver.caller
        caller.limit = self.patience
        if failure := self._unanswered.get(settings.method):
            run.solver.fail(InputError(failure))
        while run.stop_reason is None:
            self.checkpoint()
            if metrics := run.step():
                yield metrics
        if caller.is_waiting:
            self._unanswered[settings.method] = run.failure.partition(": ")[2]

    def state(self, settings: Settings) -> RunState:
        """Run to the end, and score the image as the window would show it."""
        deque(self.steps(settings), maxlen=0)
        run, plan = self.run, self.run.plan
        if not run.history or (run.failure and settings.denoiser):
            return RunState((), 0, None, StopReason.FAILED, plan.sigma, failure=run.failure)
        result = replace(run.result(), image=self.viewport.shown(run.image(), plan))
        state = finished_state(self.viewport.given(plan)[1], result, self.checkpoint)
        return replace(state, failure=run.failure)

    def record(self, settings: Settings) -> Record:
        """A record of the problem, with no runs yet."""
        blurred, truth = self.viewport.given(plan := make_plan(self.problem, settings))
        blurred_snr = None if truth is None else snr(blurred, truth)
        return Record((), truth is not None, blurred_snr, plan.noise, self._blur, self._conditions)

    @property
    def has_failed(self) -> bool:
        return self.run.stop_reason in (StopReason.DIVERGED, StopReason.FAILED)


def for_exactly(settings: Settings, iterations: int) -> Settings:
    return replace(settings, epsilon=0.0, stop_on_rise=False, max_iterations=iterations)
