"""Full-size solutions in temporary files, since memory would not hold those of a whole folder."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.job import Job
from iadmm_gui.study.state import Study
from solver import Result
from solver.basics import without_finish
from solver.pipeline import GuardMap, Plan, Progress, Viewport, make_plan, pasted, split_progress

_MOST_BYTES, _SHARE_OF_FREE = 8 * 2**30, 0.25
_MOST_FILES = 100  # each takes one of the process's file descriptors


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


class SolutionStore:
    """The newest solutions of Save All. Their files have no names, so a crash leaves none."""

    def __init__(self) -> None:
        self._items: dict[object, Solution] = {}

    def find(self, job: Job) -> Solution | None:
        """The job's solution, if there is one. One that is to be scored is always solved anew."""
        key = _key(job.source.digest, job.source.picture, job.study)
        return None if job.has_reference else self._items.get(key)

    def restore(self, picture: Picture, digest: str, study: Study, progress: Progress) -> Result:
        """The finished picture, whose solution is kept. `digest` is the SHA-256 of its file."""
        key, viewport = _key(digest, picture, study), Viewport()
        plan = make_plan(study.problem(picture), study.current.settings)
        solution = solution_of(plan, viewport, self._items.get(key), progress)
        if key not in self._items:
            with suppress(OSError), tempfile.TemporaryFile() as file:  # or it is just solved again
                self._keep(key, solution, file)
        guard_map = solution.guard_map if plan.settings.guard is True else None
        image = viewport.finished(solution.result.image, plan, guard_map)
        return replace(solution.result, image=pasted(image, picture.pixels, plan.problem.area))

    def clear(self) -> None:
        self._items = {}

    def _keep(self, key: object, solution: Solution, file: IO[bytes]) -> None:
        image, free = solution.result.image, shutil.disk_usage(tempfile.gettempdir()).free
        items = dict(self._items)  # other threads may be reading the present one
        sizes = [each.result.image.nbytes for each in items.values()]
        room = min(_MOST_BYTES, _SHARE_OF_FREE * (free + sum(sizes))) - image.nbytes
        if room < 0:
            return
        while sum(sizes) > room or len(sizes) >= _MOST_FILES:
            del items[next(iter(items))], sizes[0]
        for line in image:  # so that no copy of it all is made
            file.write(line.tobytes())
        file.flush()
        mapped = np.asarray(np.memmap(file, image.dtype, "c", shape=image.shape))
        items[key] = replace(solution, result=replace(solution.result, image=mapped))
        self._items = items


def _key(digest: str, picture: Picture, study: Study) -> object:
    return digest, picture.page, study.problem_key, without_finish(study.current.settings)
