"""Restoring every plane of a file, one at a time."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import channels, write_stack
from iadmm_gui.study.job import build_problem, in_picture, solve
from iadmm_gui.study.region import cut
from iadmm_gui.study.state import Study
from solver import Result
from solver.admm.problem import Problem
from solver.admm.tiles import Progress
from solver.arrays import Array


def restore_stack(
    pages: Pages, study: Study, target: Path, progress: Progress, *, overwrite: bool
) -> tuple[Result | None, tuple[str, ...]]:
    """Returns the result of the slowest plane, if there is a blur, and what saving lost.

    Each channel takes its noise, tone curve and σ from its most telling plane.
    """
    channel_of = channels(pages)
    to_come, models = Counter(channel_of), dict[int, tuple[Problem, float]]()
    slowest: list[Result] = []

    def restored(page: int) -> tuple[Array, Picture]:
        channel, done = channel_of[page], pages.count - to_come.total()
        progress(done / pages.count)
        picture = pages.read(page)
        to_come[channel] -= 1
        if study.blur is None:
            return picture.pixels, picture
        if channel not in models:
            members = [index for index, each in enumerate(channel_of) if each == channel]
            telling = pages.read(pages.telling(members))
            models[channel] = build_problem(telling, study), telling.scale
        model, scale = models[channel] if to_come[channel] else models.pop(channel)
        # Floats are scaled by their own peak on reading, and here need one scale.
        picture = replace(
            picture, pixels=picture.pixels * np.float32(picture.scale / scale), scale=scale
        )
        area = study.area(picture.pixels.shape)
        problem = model.sibling(
            cut(picture.pixels, area), None if picture.alpha is None else cut(picture.alpha, area)
        )
        result = solve(
            problem, study.current.settings, lambda share: progress((done + share) / pages.count)
        )
        slowest[:] = [max([*slowest, result], key=lambda each: each.metrics.iteration)]
        return in_picture(result.image, problem, picture, study), picture

    lost = write_stack(target, pages, restored, overwrite=overwrite)
    return next(iter(slowest), None), lost
