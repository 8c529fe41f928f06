"""A study applied to an image: the frozen input of all background work."""

from collections.abc import Callable
from dataclasses import dataclass

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.preview import Preview, View, preview_for
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import InputError, Result, Settings
from solver.basics import Box, without_finish
from solver.lab.evaluator import Evaluator
from solver.pipeline import (
    Problem,
    Progress,
    Viewport,
    make_plan,
    render,
)


@dataclass(frozen=True, eq=False)
class Job:
    """A study and its image. `preview` limits the runs to a box; a new `attempt` restarts them."""

    source: Source
    study: Study
    reference: Source | None = None
    preview: Preview | None = None
    attempt: int = 0

    @property
    def area(self) -> Box:
        return self.study.area(self.source.picture.pixels.shape)

    @property
    def problem_key(self) -> tuple[object, ...]:
        """A value that is equal for jobs that have the same whole problem."""
        return self.source, self.ground_truth, *self.study.problem_key

    @property
    def solve_key(self) -> tuple[object, ...]:
        """A value that is equal for jobs whose edited runs differ at most in their finish."""
        return *self.problem_key, without_finish(self.study.current.settings)

    @property
    def ground_truth(self) -> Source | None:
        return self.study.ground_truth(self.source, self.reference)

    @property
    def has_reference(self) -> bool:
        return self.ground_truth is not None

    def shows_same_picture(self, other: "Job") -> bool:
        return self.source is other.source and type(self.study) is type(other.study)

    def whole_problem(self) -> Problem:
        reference = self.reference.picture.pixels if self.reference else None
        return self.study.problem(self.source.picture, reference)

    def viewport(self) -> Viewport:
        return Viewport(self.preview.box, self.preview.step) if self.preview else Viewport()

    def evaluator(self, checkpoint: Callable[[], object]) -> Evaluator:
        blur, conditions = self.study.blur, self.study.conditions()
        return Evaluator(self.whole_problem(), checkpoint, blur, conditions, self.viewport())

    def preview_for(self, view: View) -> Preview | None:
        if not self.study.allows_preview:
            return None
        try:
            return preview_for(self.area, view)
        except InputError:  # the runs will report it
            return None


def solve(problem: Problem, settings: Settings, progress: Progress) -> Result:
    """Run to the end. A simulation is tiled only if it must be, to match the window's figures."""
    return render(make_plan(problem, settings), progress, untiled=problem.known_noise is not None)


def restore_picture(picture: Picture, study: Study, progress: Progress) -> Result:
    """The edited run's result, at full size."""
    return solve(study.problem(picture), study.current.settings, progress)
