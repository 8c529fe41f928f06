"""A study applied to an image: the frozen input of all background work."""

from dataclasses import dataclass, replace

from iadmm_gui.files.limits import available_memory, require_memory
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.preview import Preview, View, preview_for
from iadmm_gui.study.region import Box, cut, feathered, whole_box
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import InputError, Result, Settings, degrade
from solver.admm.problem import Problem
from solver.admm.shortcuts import allows_shortcuts, restore
from solver.admm.tiles import Progress, needs_tiles, restoring_memory, working_memory
from solver.arrays import Array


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
        return self.study.area(self.source.picture.pixels.shape)

    @property
    def problem_key(self) -> tuple[object, ...]:
        """Equal for jobs that have the same whole problem."""
        study = self.study
        if study.mode == "restore":
            hurries = allows_shortcuts(study.current.settings)  # which sets the scale
            return self.source, study.blur, self.reference, study.restored_region, hurries
        return self.source, study.blur, study.noise, study.seed, study.current.settings.boundary

    @property
    def has_reference(self) -> bool:
        return self.study.mode == "simulate" or self.reference is not None

    def shows_same_picture(self, other: "Job") -> bool:
        return self.source is other.source and self.study.mode == other.study.mode

    def whole_problem(self) -> Problem:
        reference = self.reference.picture.pixels if self.reference else None
        return build_problem(self.source.picture, self.study, reference)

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
        area = study.area(pixels.shape)
        rows, columns = study.blur.kernel().shape
        if study.restored_region and (rows > area[2] or columns > area[3]):
            raise InputError(
                f"the blur kernel ({columns}×{rows}) is larger than the region "
                f"({area[3]}×{area[2]}): choose a larger region"
            )
        reference, alpha = (
            None if each is None else cut(each, area) for each in (reference, picture.alpha)
        )
        return Problem(cut(pixels, area), study.blur, reference=reference, opacity=alpha)
    require_memory(24 * pixels.size, "blurring this image")
    boundary = study.current.settings.boundary
    blurred = degrade(pixels, study.blur, noise=study.noise, boundary=boundary, rng=study.seed)
    return Problem(blurred, study.blur, reference=pixels, noise=study.noise)


def solve(problem: Problem, settings: Settings, progress: Progress) -> Result:
    """Restore a whole image, unless it would not fit in memory.

    A simulation is cut into tiles only if it must be, so that its figures are the window's.
    """
    needed, is_simulated = (
        working_memory(problem.image.shape, settings),
        problem.known_noise is not None,
    )
    whole = (
        is_simulated and needs_tiles(problem.image.shape, settings) and needed < available_memory()
    )
    require_memory(restoring_memory(problem, settings), "restoring this image")
    return restore(problem, settings, progress, whole=whole)


def restore_picture(picture: Picture, study: Study, progress: Progress) -> Result:
    """The edited run's result, at full size."""
    problem = build_problem(picture, study)
    result = solve(problem, study.current.settings, progress)
    return replace(result, image=in_picture(result.image, problem, picture, study))


def in_picture(image: Array, problem: Problem, picture: Picture, study: Study) -> Array:
    """The picture, with a restoration of the study's area faded into it."""
    shape = picture.pixels.shape
    area = study.area(shape)
    return pasted(feathered(image, problem.image, area, area, shape), picture.pixels, area)


def pasted(part: Array, pixels: Array, area: Box) -> Array:
    """The picture, with its area replaced."""
    if area == whole_box(pixels.shape):
        return part
    image = pixels.copy()
    cut(image, area)[:] = part
    return image
