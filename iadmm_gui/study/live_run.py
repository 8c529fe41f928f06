"""One run in a race, which can also show any iterate that it has passed."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver import Iterate, Metrics, Settings, StopReason
from solver.basics import Array, psnr, ssim, without_finish
from solver.lab.inside import look_inside
from solver.lab.record import STOPPED, RunState
from solver.pipeline import GuardMap, Plan, Run, Viewport


@dataclass
class EndedRun:
    """The outcome of a run that has ended, without its working memory."""

    settings: Settings
    history: list[Metrics]
    metrics: Metrics
    stop_reason: StopReason | None
    shown: Iterate
    guard_map: GuardMap | None
    scored_values: int
    failure: str = ""
    progress: float = 1.0

    def can_carry_on(self, settings: Settings) -> bool:
        return settings == self.settings

    def step(self) -> None:
        """There is nothing left to do."""


class LiveRun:
    """A run that stores no iterates as it goes: earlier ones are computed again on request."""

    def __init__(
        self,
        viewport: Viewport,
        plan: Plan,
        previous: "LiveRun | None",
        ended: EndedRun | None = None,
    ) -> None:
        self._viewport, self.plan = viewport, plan
        self.run: Run | EndedRun
        if ended is None:
            spare = previous.run if previous else None
            self.run = viewport.start(plan, None if isinstance(spare, EndedRun) else spare)
            truth = self.run.seen.reference
            self._scored_values = 0 if truth is None else int(np.isfinite(truth).sum())
        else:
            self.run, self._scored_values = ended, ended.scored_values
        self.stopped = self._is_abandoned = False
        self._replay: Run | None = None
        self._probe: tuple[Run, dict[str, Array]] | None = None
        self._recent: deque[Iterate] = deque()
        self._newest: Iterate | None = None
        self._ssim: tuple[int, float] | None = None
        # The last run's verdict stands in until this one has ended, so a drag does not flicker.
        is_alike = previous and previous._viewport is viewport
        self._guard_map: GuardMap | None = previous._guard_map if previous and is_alike else None
        self._judged: Iterate | None = None
        self._finished: tuple[Iterate, GuardMap | None, Iterate] | None = None
        if ended is not None and ended.guard_map is not None:
            self._guard_map, self._judged = ended.guard_map, ended.shown

    def ended(self) -> EndedRun:
        run, newest = self.run, self._newest_iterate()
        verdict = self._guard_map if self._judged is newest else None
        figures = list(run.history), run.metrics, run.stop_reason
        return EndedRun(run.settings, *figures, newest, verdict, self._scored_values)

    @property
    def guard_map(self) -> GuardMap | None:
        return self._guard_map if self.plan.settings.guard is True else None

    def can_carry_on(self, settings: Settings) -> bool:
        return not self._is_abandoned and self.run.can_carry_on(without_finish(settings))

    def carry_on(self, settings: Settings) -> None:
        self.run.settings, self.stopped = without_finish(settings), False
        if settings != self.plan.settings:
            self.plan, self._finished = replace(self.plan, settings=settings), None

    @property
    def length(self) -> int:
        return len(self.run.history)

    @property
    def reason(self) -> str | None:
        return self.run.stop_reason or (STOPPED if self.stopped else None)

    @property
    def is_waiting(self) -> bool:
        """Whether a user's code is still at work on its next iterate."""
        return isinstance(self.run, Run) and self.run.solver.caller.is_waiting

    def stop(self) -> None:
        self.stopped, self._is_abandoned = True, self._is_abandoned or self.is_waiting
        if isinstance(self.run, Run):
            self.run.solver.caller.abandon()

    def state(self) -> RunState:
        run, plan, length = self.run, self.plan, self.length
        kept = run.metrics if length else None
        peak = None if kept is None or kept.error is None else psnr(kept.error, self._scored_values)
        similarity = self._ssim[1] if self._ssim and self._ssim[0] == length else None
        figures = plan.sigma, peak, similarity, plan.response.tone.gamma, plan.notes, run.progress
        troubles = run.failure, self.is_waiting
        return RunState(
            run.history, length, kept, self.reason, *figures, plan.sigma_share, *troubles
        )

    def inside(self, number: int, checkpoint: Callable[[], None]) -> tuple[Run, dict[str, Array]]:
        """A second run at iterate `number`, and its other variables there."""
        probe, found = self._probe or (None, {})
        if probe is not None and len(probe.history) == number:
            return probe, found
        if probe is None or len(probe.history) > number:
            probe = self._viewport.start(self.plan, probe)
        probe.settings, self._probe = self.run.settings, None
        self._probe = probe, look_inside(probe, number, checkpoint)
        return self._probe

    def iterate(self, number: int | None, budget: int, checkpoint: Callable[[], None]) -> Iterate:
        """Get iterate `number`, or the newest, keeping at most `budget` bytes of its neighbours."""
        newest, viewport = self._newest_iterate(), self._viewport
        if self.reason and self.plan.settings.guard is True and self._judged is not newest:
            self._guard_map = viewport.guard_map(newest.image, self.plan, lambda _: checkpoint())
            self._judged = newest
        solved, guard_map, last = (
            self._solved(number, budget, checkpoint),
            self.guard_map,
            self._finished,
        )
        if last is None or last[0] is not solved or last[1] is not guard_map:
            image = viewport.finished(solved.image, self.plan, guard_map)
            self._finished = last = solved, guard_map, Iterate(image, solved.metrics)
        return last[2]

    def _solved(self, number: int | None, budget: int, checkpoint: Callable[[], None]) -> Iterate:
        if number is None or number >= self.length:
            return self._newest_iterate()
        if self._replay is None or (self._recent and number < self._recent[0].metrics.iteration):
            self._replay = self._viewport.start(self.plan, self._replay)
            self._recent.clear()
        self._replay.settings = self.run.settings
        capacity = max(1, budget // self._newest_iterate().image.nbytes)
        while len(self._replay.history) < number:
            if self._replay.failure or self._replay.stop_reason == StopReason.FINISHED:
                self._replay = None  # a user's method need not do the same twice
                return self._newest_iterate()
            checkpoint()
            self._replay.step()
            if len(self._replay.history) > number - capacity:
                self._recent.append(self._shown(self._replay))
            else:
                self._recent.clear()
        while len(self._recent) > capacity and self._recent[0].metrics.iteration < number:
            self._recent.popleft()
        return self._recent[number - self._recent[0].metrics.iteration]

    def score(self, checkpoint: Callable[[], None]) -> None:
        """Work out the SSIM, which is too slow to follow every iteration."""
        reference = self._viewport.given(self.plan)[1]
        if reference is not None and self.length and self.state().ssim is None:
            self._ssim = self.length, ssim(self._newest_iterate().image, reference, checkpoint)

    def _newest_iterate(self) -> Iterate:
        if isinstance(self.run, EndedRun):
            return self.run.shown
        if self._newest is None or self._newest.metrics is not self.run.metrics:
            self._newest = self._shown(self.run)
        return self._newest

    def _shown(self, run: Run) -> Iterate:
        return Iterate(self._viewport.shown(run.image(), self.plan), run.metrics)
