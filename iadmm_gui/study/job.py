"""A study applied to an image: the frozen input of all background work."""

from dataclasses import dataclass

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.preview import Preview, View, preview_for
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import InputError, Result, Settings, degrade
from solver.basics import Array, Box, require_memory, without_finish
from solver.pipeline import (
    Measurements,
    Problem,
    Progress,
    Viewport,
    make_plan,
    render,
    restored_area,
)


@dataclass(frozen=True, eq=False)
class Job:
    """`preview` limits the runs to a box. A new `attempt` starts them again from the beginning."""

    source: Source
    study: Study
    reference: Source | None = None
    preview: Preview | None = None
    attempt: int = 0

    @property
    def area(self) -> Box:
        return restored_area(self.study.sole_region, self.source.picture.pixels.shape)

    @property
    def problem_key(self) -> tuple[object, ...]:
        """Equal for jobs that have the same whole problem."""
        study = self.study
        if study.mode == "restore":
            return self.source, study.blur, self.reference, study.restored_region, study.others
        return self.source, study.blur, study.noise, study.seed, study.current.settings.boundary

    @property
    def solve_key(self) -> tuple[object, ...]:
        """Equal for jobs whose edited runs are the same, until they are finished off."""
        return *self.problem_key, without_finish(self.study.current.settings)

    @property
    def has_reference(self) -> bool:
        return self.study.mode == "simulate" or self.reference is not None

    def shows_same_picture(self, other: "Job") -> bool:
        return self.source is other.source and self.study.mode == other.study.mode

    def whole_problem(self) -> Problem:
        reference = self.reference.picture.pixels if self.reference else None
        return build_problem(self.source.picture, self.study, reference)

    def viewport(self) -> Viewport:
        return Viewport(self.preview.box, self.preview.step) if self.preview else Viewport()

    def preview_for(self, view: View) -> Preview | None:
        """A periodic blur joins opposite edges, so such a picture can only be taken whole."""
        if self.study.mode != "restore" or self.study.current.settings.boundary != "unknown":
            return None
        try:
            return preview_for(self.area, view)
        except InputError:  # the runs will report it
            return None


def build_problem(picture: Picture, study: Study, reference: Array | None = None) -> Problem:
    """Blur the picture to simulate, or take its area as blurred to restore."""
    pixels = picture.pixels
    if study.blur is None:
        raise InputError("there is no blur to remove yet")
    if study.mode == "restore":
        return Problem(
            picture.measurements,
            study.blur,
            reference=reference,
            region=study.region,
            others=study.others,
        )
    require_memory(24 * pixels.size, "blurring this image")
    boundary = study.current.settings.boundary
    white = picture.simulated_white()
    noise = white * study.noise
    blurred = degrade(pixels, study.blur, noise=noise, boundary=boundary, rng=study.seed)
    model = None if white == 1 else Measurements(blurred / white, unit=white)
    seen = Measurements(blurred, model=model)
    return Problem(seen, study.blur, reference=pixels, noise=study.noise)


def solve(problem: Problem, settings: Settings, progress: Progress) -> Result:
    """A simulation is cut into tiles only if it must be, so that its figures are the window's."""
    return render(make_plan(problem, settings), progress, untiled=problem.known_noise is not None)


def restore_picture(picture: Picture, study: Study, progress: Progress) -> Result:
    """The edited run's result, at full size."""
    return solve(build_problem(picture, study), study.current.settings, progress)
