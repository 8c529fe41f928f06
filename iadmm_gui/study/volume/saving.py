"""Restoring every z-stack of a file in turn, for the command line and the window alike."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from iadmm_gui.files.exporting import Export
from iadmm_gui.files.failures import explained
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.files.volumes import Layout, layout_of, psfs_from, read_volume
from iadmm_gui.study.original import Original
from iadmm_gui.study.volume.state import VolumeStudy
from solver import Blur, InputError, Result
from solver.basics import Array
from solver.pipeline import Progress
from solver.volume import Voxel, plan_volume, restore_volume

AS_FLOATS = "It was saved as floating point, since its restored peaks are too bright for its type."


@dataclass(frozen=True)
class VolumeOrder:
    """A PSF's `spec`, with `exceptions` for channels counted from 1."""

    spec: str
    exceptions: Mapping[int, str]
    voxel: Voxel | None = None
    offset: float | None = None

    def psfs_for(self, layout: Layout) -> tuple[list[Blur | None], tuple[str, ...]]:
        """Each channel's PSF or None, and notes on them."""
        count = layout.channel_count
        if (last := max(self.exceptions, default=0)) > count:
            raise InputError(f"it has {count} channel{'s' * (count > 1)}, and no channel {last}")
        specs = [self.exceptions.get(number + 1, self.spec) for number in range(count)]
        read = {spec: psfs_from(spec, layout) for spec in dict.fromkeys(specs) if spec != "none"}
        psfs: list[Blur | None] = [
            read[x][0][n] if x in read else None for n, x in enumerate(specs)
        ]
        return psfs, tuple(note for _, notes in read.values() for note in notes)


@dataclass(frozen=True)
class OpenVolumes:
    """The file of a volume that is shown, with the SHA-256 that it had when that was read."""

    original: Original
    digest: str
    study: VolumeStudy

    def save(
        self, target: Path, export: Export, progress: Progress, *, overwrite: bool
    ) -> tuple[str, ...]:
        with self.original.pages(self.digest) as pages:
            study = self.study
            return restore_volumes(pages, study, target, export, progress, overwrite=overwrite)[1]


def restore_volumes(
    pages: Pages,
    study: VolumeStudy,
    target: Path,
    export: Export,
    progress: Progress,
    *,
    overwrite: bool,
) -> tuple[Result | None, tuple[str, ...]]:
    """Write the file again with its z-stacks restored. Returns the last one's figures, and notes.

    The planes wait in a temporary file, since channels may alternate in the file, and its type
    depends on the brightest of them all.
    """
    with explained("save", target), tempfile.TemporaryFile(dir=target.absolute().parent) as spool:
        places, peak, result, notes = _spooled(pages, study, spool, progress)

        def restored(page: int) -> tuple[Array, Picture]:
            progress(1.0)
            picture = pages.read(page)
            if page not in places:
                return picture.pixels, picture
            spool.seek(places[page])
            values = np.frombuffer(spool.read(4 * picture.pixels.size), np.float32)
            return values.reshape(picture.pixels.shape) / picture.full_scale, picture

        like = pages.read(0)
        if not (like.is_float or export.as_floats) and peak > like.full_scale + 0.5:
            export, notes = replace(export, as_floats=True), [*notes, AS_FLOATS]
        notes += write_stack(target, pages, restored, export, overwrite=overwrite)
    return result, tuple(dict.fromkeys(notes))


def _spooled(
    pages: Pages, study: VolumeStudy, spool: BinaryIO, progress: Progress
) -> tuple[dict[int, int], float, Result | None, list[str]]:
    """Where each restored page lies in the spool, their peak, the last figures, and notes."""
    places, peak, figures, notes = dict[int, int](), 0.0, None, list[str]()
    stacks = layout_of(pages).stacks
    for index, stack in enumerate(stacks):

        def report(done: float = 0.0, index: int = index) -> None:
            progress((index + done) / len(stacks))

        if (psf := study.on_channel(stack.channel).blur) is None:
            notes.append(f"Channel {stack.channel + 1} has no PSF, and was left as it is.")
            continue
        volume, voxel = read_volume(pages, stack, report), study.voxel or stack.voxel
        plan = plan_volume(volume, psf, study.current.settings, voxel, study.offset)
        result = restore_volume(volume, plan, report)
        for page, plane in zip(stack.pages, result.image, strict=True):
            places[page] = spool.tell()
            spool.write(plane.astype(np.float32).data)
        peak, figures = max(peak, float(result.image.max())), replace(result, image=np.empty(0))
        notes += result.notes
        if study.offset is None and not stack.time:
            offset = round(plan.detector.offset / plan.unit, 6) * plan.unit
            notes.append(f"Channel {stack.channel + 1}'s offset is about {offset:z.4g}.")
        del volume, result  # or two would be held at once
    return places, peak, figures, notes
