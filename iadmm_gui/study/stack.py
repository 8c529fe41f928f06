"""Restoring every plane of a file, one at a time."""

from pathlib import Path

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.study.job import restore_picture
from iadmm_gui.study.state import Study
from solver import Result
from solver.basics import Array
from solver.pipeline import Progress


def restore_stack(
    pages: Pages, study: Study, target: Path, progress: Progress, *, overwrite: bool
) -> tuple[Result | None, tuple[str, ...]]:
    """Returns the result of the slowest plane, if there is a blur, and what saving lost."""
    slowest: list[Result] = []
    counter = iter(range(pages.count))

    def restored(page: int) -> tuple[Array, Picture]:
        progress((done := next(counter)) / pages.count)
        if study.blur is None:
            return (picture := pages.read(page)).pixels, picture
        picture = pages.read_to_restore(page)
        result = restore_picture(picture, study, lambda x: progress((done + x) / pages.count))
        slowest[:] = [max([*slowest, result], key=lambda each: each.metrics.iteration)]
        return result.image, picture

    lost = write_stack(target, pages, restored, overwrite=overwrite)
    return next(iter(slowest), None), lost
