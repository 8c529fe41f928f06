"""A study applied to an image: the frozen input of all background work."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from iadmm_gui.files.limits import require_memory
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import InputError, Result, Settings, degrade
from solver.admm.problem import Problem
from solver.admm.tiles import context_width, restore, restoring_memory
from solver.arrays import Array, Region

Box = tuple[int, int, int, int]
"""Top, left, height and width."""

# A photograph above this is restored live only where the user is looking.
_LARGEST_LIVE = 2_200_000
_LARGEST_PREVIEW = 1_000_000


@dataclass(frozen=True, eq=False)
class Job:
    """`preview` limits the runs to a box. A new `attempt` starts them again from the beginning."""

    source: Source
    study: Study
    reference: Source | None = None
    preview: Box | None = None
    attempt: int = 0

    @property
    def problem_key(self) -> tuple[object, ...]:
        """Equal for jobs that have the same whole problem."""
        study = self.study
        if study.mode == "restore":
            return self.source, study.blur, self.reference
        return self.source, study.blur, study.noise, study.seed, study.current.settings.boundary

    @property
    def has_reference(self) -> bool:
        return self.study.mode == "simulate" or self.reference is not None

    def shows_same_picture(self, other: "Job") -> bool:
        return self.source is other.source and self.study.mode == other.study.mode

    def whole_problem(self) -> Problem:
        reference = self.reference.picture.pixels if self.reference else None
        return build_problem(self.source.picture, self.study, reference)

    def live_problem(self, whole: Problem) -> tuple[Problem, Region]:
        """The problem that the live runs solve, and the part of its image to show."""
        return (
            (whole, (slice(None), slice(None)))
            if self.preview is None
            else part_around(whole, self.preview)
        )


def build_problem(picture: Picture, study: Study, reference: Array | None = None) -> Problem:
    """Blur the picture to simulate, or take it as blurred to restore."""
    pixels = picture.pixels
    if study.blur is None:
        raise InputError("there is no blur to remove yet")
    if study.mode == "restore":
        return Problem(pixels, study.blur, reference=reference, opacity=picture.alpha)
    require_memory(24 * pixels.size, "blurring this image")
    boundary = study.current.settings.boundary
    blurred = degrade(pixels, study.blur, noise=study.noise, boundary=boundary, rng=study.seed)
    return Problem(blurred, study.blur, reference=pixels, noise=study.noise)


def solve(problem: Problem, settings: Settings, progress: Callable[[float], None]) -> Result:
    """Restore a whole image, unless it would not fit in memory."""
    require_memory(restoring_memory(problem, settings), "restoring this image")
    return restore(problem, settings, progress)


def part_around(whole: Problem, box: Box) -> tuple[Problem, Region]:
    """A box with enough round it to come out as in the whole image, and the box's place in that."""
    margin = context_width(whole.kernel)
    top, left, height, width = box
    first_row, first_column = max(0, top - margin), max(0, left - margin)
    outer = slice(first_row, top + height + margin), slice(first_column, left + width + margin)
    top, left = top - first_row, left - first_column
    return whole.part(outer), (slice(top, top + height), slice(left, left + width))


def needs_preview(source: Source, study: Study) -> bool:
    height, width = source.picture.pixels.shape[:2]
    croppable = study.mode == "restore" and study.current.settings.boundary == "unknown"
    return croppable and height * width > _LARGEST_LIVE


def preview_box(shape: tuple[int, ...], visible: Box) -> Box:
    """The visible part of an image, or as much of its middle as can be restored live."""
    top, left = max(0, visible[0]), max(0, visible[1])
    height = max(16, min(shape[0], visible[0] + visible[2]) - top)
    width = max(16, min(shape[1], visible[1] + visible[3]) - left)
    shrink = min(1.0, math.sqrt(_LARGEST_PREVIEW / (height * width)))
    rows, columns = min(shape[0], int(height * shrink)), min(shape[1], int(width * shrink))
    return (
        min(top + (height - rows) // 2, shape[0] - rows),
        min(left + (width - columns) // 2, shape[1] - columns),
        rows,
        columns,
    )


def still_serves(preview: Box, shape: tuple[int, ...], visible: Box) -> bool:
    """Whether a new preview would be in much the same place, and show no more of the view."""
    wanted = preview_box(shape, visible)
    in_place = _overlap(preview, wanted) >= 0.85 * _overlap(wanted, wanted)
    return in_place and _overlap(preview, visible) >= 0.99 * _overlap(wanted, visible)


def _overlap(a: Box, b: Box) -> int:
    rows, columns = (min(a[n] + a[n + 2], b[n] + b[n + 2]) - max(a[n], b[n]) for n in (0, 1))
    return max(rows, 0) * max(columns, 0)
