"""One channel of a z-stack at one time, as an open image."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.volumes import Layout, ZStack, layout_of, read_volume
from iadmm_gui.study.display import make_layer
from iadmm_gui.study.slices import Cut, Place, Sheet
from iadmm_gui.study.source import Source, file_digest
from solver import InputError
from solver.basics import Array
from solver.volume import Voxel

_USUAL_SPACING = 2.5  # pixels between planes, for showing a stack that does not say
_LEAST_UNNAMED = 8  # planes, from which pages that have no axis are taken for a z-stack
_MOST_SAMPLED = 500_000


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeSource(Source):
    """Its `picture` is the sheet of its middle slices. All values are in the file's own units."""

    volume: Array = field(repr=False)
    layout: Layout
    stack: ZStack
    sheet: Sheet

    @property
    def middle(self) -> Place:
        return _middle(self.volume)

    @property
    def size_text(self) -> str:
        return "×".join(map(str, self.volume.shape[::-1]))

    @property
    def summary(self) -> str:
        voxel = self.stack.voxel
        return f"A volume of {self.size_text} voxels" + (f", each {voxel}." if voxel else ".")

    def spaced_as(self, voxel: Voxel | None) -> "VolumeSource":
        """Itself, or a copy whose side views suit this voxel."""
        sheet = _sheet(self.volume, voxel or self.stack.voxel)
        if [*sheet.views((0, 0, 0))] == [*self.sheet.views((0, 0, 0))]:
            return self
        pixels = sheet.draw(self.volume, Cut(self.middle))
        picture, layer = replace(self.picture, pixels=pixels), make_layer(pixels, self.limits)
        return replace(self, picture=picture, layer=layer, sheet=sheet)


def open_volume(path: Path, page: int = 0) -> VolumeSource:
    """Read the z-stack that has this page."""
    with explained("open", path), Pages(path.absolute()) as pages:
        layout = layout_of(pages)
        stack = next((each for each in layout.stacks if page in each.pages), layout.stacks[0])
        volume = read_volume(pages, stack)
    sheet, limits = _sheet(volume, stack.voxel), display_limits(volume)
    pixels = sheet.draw(volume, Cut(_middle(volume)))
    picture = Picture(
        pixels,
        path=path.absolute(),
        page=stack.pages[0],
        is_float=True,
        bits=32,
        format=pages.format,
    )
    return VolumeSource(
        picture,
        file_digest(path),
        limits,
        make_layer(pixels, limits),
        False,
        volume=volume,
        layout=layout,
        stack=stack,
        sheet=sheet,
    )


def open_z_stack(path: Path) -> VolumeSource | None:
    """The volume, if the file names a z axis, or has many grey pages and names no other."""
    if path.suffix.lower() not in FORMATS["TIFF"].suffixes:
        return None
    with suppress(InputError), explained("open", path), Pages(path) as pages:
        if pages.count > 1:  # a file that fails here is opened as pages, which says why
            layout = layout_of(pages)
            is_unnamed = "T" not in layout.axes and len(layout.stacks[0].pages) >= _LEAST_UNNAMED
            if "Z" in layout.axes or is_unnamed:
                return open_volume(path)
    return None


def display_limits(volume: Array) -> tuple[float, float]:
    """Black and white, set so that a few hot voxels do not darken the rest."""
    step = max(1, round((volume.size / _MOST_SAMPLED) ** 0.5))
    sample = volume[:, ::step, ::step]
    if not (sample := sample[np.isfinite(sample)]).size:
        return 0.0, 1.0
    low, high = map(float, np.quantile(sample, (0.001, 0.999)))
    return low, high if high > low else max(float(sample.max()), low + 1)


def _middle(volume: Array) -> Place:
    depth, height, width = volume.shape
    return depth // 2, height // 2, width // 2


def _sheet(volume: Array, voxel: Voxel | None) -> Sheet:
    return Sheet(volume.shape, voxel.z / voxel.x if voxel else _USUAL_SPACING)
