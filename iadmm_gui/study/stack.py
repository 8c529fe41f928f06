"""Finding the blur of each channel of a file, and restoring its planes one at a time."""

from dataclasses import dataclass
from pathlib import Path

from iadmm_gui.files.exporting import Export
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.study.job import restore_picture
from iadmm_gui.study.original import Original
from iadmm_gui.study.photo_edit import PhotoEdit
from solver import Finding, Region, Result
from solver.basics import Array
from solver.pipeline import Progress, find_in


@dataclass(frozen=True)
class OpenStack:
    """The file of a page that is shown, with the SHA-256 that it had when that was read."""

    original: Original
    digest: str
    edit: PhotoEdit

    def save(
        self, target: Path, export: Export, progress: Progress, *, overwrite: bool
    ) -> tuple[str, ...]:
        with self.original.pages(self.digest) as pages:
            return restore_stack(pages, self.edit, target, export, progress, overwrite=overwrite)[1]


def find_in_channels(
    pages: Pages, region: Region | None, kind: str | None, progress: Progress
) -> list[Finding]:
    """Find each channel's blur in its most representative plane: blur varies with wavelength."""

    def find(channel: int) -> Finding:
        picture = pages.read_to_restore(pages.representative_page(pages.channels[channel]))
        return find_in(
            picture.measurements, region, kind, lambda done, _: progress((channel + done) / count)
        )

    count = len(pages.channels)
    return list(map(find, range(count)))


def restore_stack(
    pages: Pages,
    edit: PhotoEdit,
    target: Path,
    export: Export,
    progress: Progress,
    *,
    overwrite: bool,
) -> tuple[Result | None, tuple[str, ...]]:
    """Restore and write every plane. Returns the slowest plane's result, and notes on losses."""
    slowest: list[Result] = []
    counter = iter(range(pages.count))

    def restored(page: int) -> tuple[Array, Picture]:
        progress((done := next(counter)) / pages.count)
        if (own := edit.on_channel(pages.channel_of(page))).blur is None:
            return (picture := pages.read(page)).pixels, picture
        picture = pages.read_to_restore(page)
        result = restore_picture(picture, own, lambda x: progress((done + x) / pages.count))
        slowest[:] = [max([*slowest, result], key=lambda each: each.metrics.iteration)]
        return result.image, picture

    lost = write_stack(target, pages, restored, export, overwrite=overwrite)
    untouched = (
        f"Channel {number} has no blur, and was left as it is."
        for number, blur in enumerate(edit.channels, 1)
        if blur is None
    )
    return next(iter(slowest), None), (*untouched, *lost)
