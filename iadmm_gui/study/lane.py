"""One run in a race, which can also show any iterate that it has passed."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from iadmm_gui.study.snapshot import STOPPED, RunState
from solver import Iterate, Settings
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.admm.weights import sigma_for
from solver.quality import psnr, ssim


class Lane:
    """Earlier iterates are computed again when asked for, so a run stores none as it goes."""

    def __init__(
        self, problem: Problem, settings: Settings, previous: "Lane | None", *, hasty: bool
    ) -> None:
        self.run: Run = Run(problem, settings, previous.run if previous else None, hasty=hasty)
        self._hasty = hasty
        self.stopped = False
        self._sigma_share = self.run.sigma / sigma_for(
            problem, replace(settings, sigma="auto", smoothing=1)
        )
        self._replay: Run | None = None
        self._recent: deque[Iterate] = deque()
        self._newest: Iterate | None = None
        self._ssim: tuple[int, float] | None = None

    @property
    def length(self) -> int:
        return len(self.run.history)

    @property
    def reason(self) -> str | None:
        return self.run.stop_reason or (STOPPED if self.stopped else None)

    def state(self) -> RunState:
        run, length = self.run, self.length
        kept = run.metrics if length else None
        peak = (
            None if kept is None or kept.error is None else psnr(kept.error, run.problem.image.size)
        )
        similarity = self._ssim[1] if self._ssim and self._ssim[0] == length else None
        figures = run.sigma, peak, similarity, run.canvas.tone.gamma
        return RunState(
            run.history,
            length,
            kept,
            self.reason,
            *figures,
            run.notes,
            run.progress,
            self._sigma_share,
        )

    def iterate(self, number: int | None, budget: int, checkpoint: Callable[[], None]) -> Iterate:
        """Iterate `number`, or the newest. At most `budget` bytes of its neighbours are kept."""
        if number is None or number >= self.length:
            return self._newest_iterate()
        if self._replay is None or (self._recent and number < self._recent[0].metrics.iteration):
            self._replay = Run(self.run.problem, self.run.settings, self._replay, hasty=self._hasty)
            self._recent.clear()
        self._replay.carry_on(self.run.settings)
        capacity = max(1, budget // self._newest_iterate().image.nbytes)
        while len(self._replay.history) < number:
            checkpoint()
            self._replay.step()
            if len(self._replay.history) > number - capacity:
                self._recent.append(Iterate(self._replay.image(), self._replay.metrics))
            else:
                self._recent.clear()
        while len(self._recent) > capacity and self._recent[0].metrics.iteration < number:
            self._recent.popleft()
        return self._recent[number - self._recent[0].metrics.iteration]

    def score(self, checkpoint: Callable[[], None]) -> None:
        """Work out the SSIM, which is too slow to follow every iteration."""
        reference = self.run.problem.reference
        if reference is not None and self.length and self.state().ssim is None:
            self._ssim = self.length, ssim(self._newest_iterate().image, reference, checkpoint)

    def _newest_iterate(self) -> Iterate:
        if self._newest is None or self._newest.metrics is not self.run.metrics:
            self._newest = Iterate(self.run.image(), self.run.metrics)
        return self._newest
