"""Full-size solutions in temporary files, since memory would not hold those of a whole folder."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import overview
from iadmm_gui.study.source import picture_layer
from iadmm_gui.study.state import Study
from solver import Result
from solver.basics import Array, cut, shrink_image, whole_box, without_finish
from solver.pipeline import GuardMap, Plan, Progress, Viewport, make_plan, pasted, split_progress

_MOST_BYTES, _SHARE_OF_FREE = 8 * 2**30, 0.25
_MOST_FILES = 100  # each takes one of the process's file descriptors
_PREVIEW_SIDE = 1000


@dataclass(frozen=True)
class Solution:
    """A result before the guard, Amount and Grain act, and the guard's verdict if it was on."""

    result: Result
    guard_map: GuardMap | None


def solution_of(
    plan: Plan, viewport: Viewport, known: Solution | None, progress: Progress
) -> Solution:
    """Solve and judge the whole area, as far as that is not `known` already."""
    solving, judging = (progress, progress) if known else split_progress(progress, plan.settings)
    result = known.result if known else viewport.solve(plan, solving)
    guard_map = known.guard_map if known else None
    return Solution(result, guard_map or viewport.guard_map(result.image, plan, judging))


class _Kept(NamedTuple):
    """`look` says what the `preview` shows, and `size` is in bytes."""

    solution: Solution
    look: object
    preview: Layer
    size: int


class SolutionStore:
    """The newest solutions of Save All. Their files have no names, so a crash leaves none."""

    def __init__(self) -> None:
        self._items: dict[object, _Kept] = {}

    def find(self, job: Job) -> Solution | None:
        """The job's solution, if there is one. One that is to be scored is always solved anew."""
        key = _key(job.source.digest, job.source.picture, job.study)
        kept = None if job.has_reference else self._items.get(key)
        return kept.solution if kept else None

    def preview(self, path: Path | None, page: int, study: Study) -> Layer | None:
        """The saved result at a screen's size, which is ready before its file is read again."""
        look = _look(path, page, study)
        return next((each.preview for each in self._items.values() if each.look == look), None)

    def restore(self, picture: Picture, digest: str, study: Study, progress: Progress) -> Result:
        """The finished picture, whose solution is kept. `digest` is the SHA-256 of its file."""
        key, viewport = _key(digest, picture, study), Viewport()
        plan = make_plan(study.problem(picture), study.current.settings)
        kept, look = self._items.get(key), _look(picture.path, picture.page, study)
        solution = solution_of(plan, viewport, kept.solution if kept else None, progress)
        guard_map = solution.guard_map if plan.settings.guard is True else None
        image = viewport.finished(solution.result.image, plan, guard_map)
        image = pasted(image, picture.pixels, plan.problem.area)
        if kept is None or kept.look != look:
            with suppress(OSError):  # or it is just solved again
                self._keep(key, solution, look, _preview(picture, image))
        return replace(solution.result, image=image)

    def clear(self) -> None:
        self._items = {}

    def _keep(self, key: object, solution: Solution, look: object, preview: Layer) -> None:
        arrays = solution.result.image, preview.values, *preview.levels
        size, free = sum(x.nbytes for x in arrays), shutil.disk_usage(tempfile.gettempdir()).free
        # A copy, since other threads may be reading the present one.
        items = {name: each for name, each in self._items.items() if name != key}
        sizes = [each.size for each in items.values()]
        room = min(_MOST_BYTES, _SHARE_OF_FREE * (free + sum(sizes))) - size
        if room < 0:
            return
        while sum(sizes) > room or len(sizes) >= _MOST_FILES:
            del items[next(iter(items))], sizes[0]
        image, values, *levels = _on_disk(arrays)
        solution = replace(solution, result=replace(solution.result, image=image))
        preview = replace(preview, values=values, levels=tuple(levels))
        self._items = items | {key: _Kept(solution, look, preview, size)}


def _on_disk(arrays: tuple[Array, ...]) -> list[Array]:
    """The same arrays, mapped from one temporary file."""
    starts = []
    with tempfile.TemporaryFile() as file:
        for array in arrays:
            starts.append(file.tell())
            for line in array:  # so that no copy of it all is made
                file.write(line.tobytes())
        file.flush()
        mapped = np.memmap(file, np.uint8, "c")
    return [np.ndarray(x.shape, x.dtype, mapped, at) for x, at in zip(arrays, starts, strict=True)]


def _preview(picture: Picture, image: Array) -> Layer:
    small = overview(whole_box(image.shape), _PREVIEW_SIDE)
    values = shrink_image(cut(image, small.box), small.step)
    layer = picture_layer(picture, picture.display_range(), values, (0, 0), small.step)
    return replace(layer, metadata=replace(picture.metadata, extras=()))  # which can be large


def _look(path: Path | None, page: int, study: Study) -> object:
    return path, page, study.problem_key, study.current.settings


def _key(digest: str, picture: Picture, study: Study) -> object:
    return digest, picture.page, study.problem_key, without_finish(study.current.settings)
