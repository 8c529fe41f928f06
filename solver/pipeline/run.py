"""The one runner. It goes through a recipe's stages, an iteration at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from solver.admm.buffers import Buffers
from solver.arrays import Array
from solver.errors import InputError
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import AdmmStage, FusionStage, RivalStage, Stage, UnrolledStage
from solver.pipeline.stages.admm import AdmmSolver
from solver.pipeline.stages.base import PlanesSolver, StageSolver
from solver.pipeline.stages.colour import HalfSizeSolver, luminance_solver
from solver.pipeline.stages.learned import LearnedSolver
from solver.pipeline.stages.rival import RivalSolver
from solver.results import Metrics, Result, StopReason
from solver.settings import Settings, uses_network

StartStage = Callable[[Stage, Observation, Plan, StageSolver | None, Buffers], StageSolver]


def start_stage(
    stage: Stage, seen: Observation, plan: Plan, before: StageSolver | None, buffers: Buffers
) -> StageSolver:
    """The solver for a stage of a picture with one blur. `before` is the previous stage's."""
    match stage, before:
        case AdmmStage(channels="luminance"), HalfSizeSolver():
            return luminance_solver(stage, seen, plan, before, buffers)
        case AdmmStage(), None:
            kind = AdmmSolver if stage.step == plan.step else HalfSizeSolver
            return kind(stage, seen, plan, buffers)
        case UnrolledStage() | FusionStage(), AdmmSolver() | LearnedSolver():
            return LearnedSolver(stage, seen, plan, before)
        case RivalStage(), None:
            return RivalSolver(stage, seen, plan)
    raise ValueError(f"{type(stage).__name__} cannot follow {type(before).__name__}")


class Run:
    """A plan's recipe at work on one observation.

    Attributes:
        solver: The current stage's solver.
        history: The figures of every iterate, numbered and timed through all the stages.
        buffers: Its working memory, which another run may take once this one is no longer needed.
    """

    def __init__(
        self, seen: Observation, plan: Plan, buffers: Buffers, start: StartStage = start_stage
    ) -> None:
        self.seen, self.plan, self.buffers, self._start = seen, plan, buffers, start
        self._stages, self._index = plan.recipe.stages, 0
        self.solver = start(self._stages[0], seen, plan, None, buffers.part(0))
        self.history: list[Metrics] = []
        # The figures of the iterate that the current stage started from, and then of its own.
        self._stage_history: list[Metrics] = []
        # The learned prior has no objective, so its runs plot none for their ADMM stage either.
        is_learned = any(isinstance(each, UnrolledStage) for each in self._stages)
        self._has_objective = not is_learned and plan.settings.denoiser is None

    def step(self) -> Metrics | None:
        """Take one iteration. Returns its figures, or None if it gave no iterate.

        With no `stop_reason`, None means that a user's code is still at work on this one.
        """
        if self.solver.stop_reason and self.stop_reason is None:
            self._stage_history, self._index = [self.metrics], self._index + 1
            stage, buffers = self._stages[self._index], self.buffers.part(self._index)
            self.solver = self._start(stage, self.seen, self.plan, self.solver, buffers)
        if (own := self.solver.step()) is None:
            return None
        error, snr = (None, None) if self.seen.reference is None else self.solver.score()
        metrics = replace(
            own,
            iteration=len(self.history) + 1,
            objective=own.objective if self._has_objective else None,
            error=error,
            snr=snr,
            seconds=own.seconds + (self.history[-1].seconds if self.history else 0),
        )
        self.history.append(metrics)
        self._stage_history.append(metrics)
        return metrics

    def __iter__(self) -> Iterator[Metrics]:
        """Step until the run stops, giving each iterate's figures."""
        while self.stop_reason is None:
            if (metrics := self.step()) is not None:
                yield metrics

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the run has ended, or None while it can go on."""
        is_last = self._index == len(self._stages) - 1
        return self.solver.stop_reason if is_last or self.solver.ends_run else None

    @property
    def failure(self) -> str:
        """Why a rival method or a denoiser could not begin or go on, or an empty string."""
        return self.solver.failure

    @property
    def progress(self) -> float:
        """About what share of the work is done."""
        costs = [stage.cost for stage in self._stages]
        return (sum(costs[: self._index]) + costs[self._index] * self.solver.progress) / sum(costs)

    def image(self) -> Array:
        """The newest iterate, or the one kept after a rise or a divergence, as a new picture."""
        if self.plan.recipe.restores_flux and self.stop_reason:
            assert isinstance(self.solver, PlanesSolver)
            return self.solver.image_with_flux(self.plan.response)
        return self.solver.image()

    @property
    def metrics(self) -> Metrics:
        """The figures that go with `image`."""
        return self._stage_history[-1 - self.solver.discarded]

    def result(self) -> Result:
        """Run to the end, and report."""
        while (reason := self.stop_reason) is None:
            self.step()
        if self.failure and self.settings.denoiser is not None:
            raise InputError(self.failure.partition(": ")[2])
        if not self.history:
            raise InputError(f"{self.settings.method}: {self.failure[0].lower()}{self.failure[1:]}")
        image, metrics = self.image(), self.metrics
        if self.plan.recipe.restores_flux:
            error, snr = self.seen.score_image(image)
            metrics = replace(metrics, error=error, snr=snr)
        notes = (*self.plan.notes, *[f"{self.failure}."] * bool(self.failure))
        return Result(image, metrics, reason, self.plan.sigma, tuple(self.history), notes)

    def can_carry_on(self, new: Settings) -> bool:
        """Whether `new` settings only put off the stop, so that they may replace the run's own.

        That holds only for a lone ADMM stage, since any later stage starts where that one stops.
        """
        old = self.settings
        if self.failure:  # its code may have been loaded again
            return False
        if len(self._stages) > 1 or uses_network(new) or not isinstance(self.solver, AdmmSolver):
            return new == old
        return (
            new.epsilon <= old.epsilon
            and new.max_iterations >= old.max_iterations
            and replace(new, epsilon=old.epsilon, max_iterations=old.max_iterations) == old
        )

    @property
    def settings(self) -> Settings:
        """The run's settings, which may be replaced by any that `can_carry_on` accepts."""
        return self.plan.settings

    @settings.setter
    def settings(self, new: Settings) -> None:
        if new != self.settings:
            self.plan = replace(self.plan, settings=new)
            [stage] = self._stages = self.plan.recipe.stages
            assert isinstance(stage, AdmmStage)
            self.solver.stop = stage.stop
