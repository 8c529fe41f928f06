"""Finding the blur of each channel of a file, and restoring its planes one at a time."""

from pathlib import Path

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.study.job import restore_picture
from iadmm_gui.study.state import Study
from solver import Finding, Region, Result
from solver.basics import Array
from solver.pipeline import Progress, find_in


def find_in_channels(
    pages: Pages, region: Region | None, kind: str | None, progress: Progress
) -> list[Finding]:
    """Each from its most telling plane: a lens blurs every wavelength differently."""

    def find(channel: int) -> Finding:
        picture = pages.read_to_restore(pages.representative_page(pages.channels[channel]))
        return find_in(
            picture.measurements, region, kind, lambda done, _: progress((channel + done) / count)
        )

    count = len(pages.channels)
    return list(map(find, range(count)))


def restore_stack(
    pages: Pages, study: Study, target: Path, progress: Progress, *, overwrite: bool
) -> tuple[Result | None, tuple[str, ...]]:
    """Returns the result of the slowest plane, if any, and what was not done or kept."""
    slowest: list[Result] = []
    counter = iter(range(pages.count))

    def restored(page: int) -> tuple[Array, Picture]:
        progress((done := next(counter)) / pages.count)
        if (own := study.on_channel(pages.channel_of(page))).blur is None:
            return (picture := pages.read(page)).pixels, picture
        picture = pages.read_to_restore(page)
        result = restore_picture(picture, own, lambda x: progress((done + x) / pages.count))
        slowest[:] = [max([*slowest, result], key=lambda each: each.metrics.iteration)]
        return result.image, picture

    lost = write_stack(target, pages, restored, overwrite=overwrite)
    untouched = (
        f"Channel {number} has no blur, and was left as it is."
        for number, blur in enumerate(study.channels, 1)
        if blur is None
    )
    return next(iter(slowest), None), (*untouched, *lost)
