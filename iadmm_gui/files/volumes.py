"""A file's pages as z-stacks, with their voxels and optics; and reading a measured PSF."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from iadmm_gui.files.failures import explained
from iadmm_gui.files.identify import HEADER_SIZE
from iadmm_gui.files.kernels import KernelFile
from iadmm_gui.files.matrices import NPY, read_arrays
from iadmm_gui.files.picture import MICRONS_PER_INCH, Picture
from iadmm_gui.files.reading import Pages, require_file
from solver import InputError
from solver.basics import Array, parse_blur
from solver.volume import (
    LEAST_SIDE,
    PSF_SPECS,
    Confocal,
    MeasuredPsf,
    Psf,
    Voxel,
    Widefield,
    prepare_psf,
    require_room,
)

FROM_METADATA = ("auto", "widefield", "confocal")
_NEEDED = {"aperture": "numerical aperture", "wavelength": "wavelength", "index": "immersion"}


@dataclass(frozen=True)
class ZStack:
    """One channel at one time. `pages` are in order of depth. Further series count as times."""

    channel: int
    time: int
    pages: tuple[int, ...]
    voxel: Voxel | None


@dataclass(frozen=True)
class Layout:
    """`optics` is what the metadata say of each channel's. `axes` are a TIFF's, as in "TZCYX"."""

    stacks: tuple[ZStack, ...]
    optics: tuple[dict[str, float], ...]
    axes: str

    @property
    def channel_count(self) -> int:
        return 1 + max(each.channel for each in self.stacks)

    @property
    def time_count(self) -> int:
        return 1 + max(each.time for each in self.stacks)

    def stated_psf(self, channel: int, kind: str = "auto") -> Psf:
        """The channel's PSF from the metadata, as one of `FROM_METADATA`."""
        given = self.optics[channel] if channel < len(self.optics) else {}
        if lacking := [words for name, words in _NEEDED.items() if name not in given]:
            raise InputError(
                f"its metadata give no {' or '.join(lacking)} for channel {channel + 1}; "
                f"write {PSF_SPECS} or file:PATH"
            )
        if kind == "confocal" or (kind == "auto" and "pinhole" in given):
            return Confocal(**given)
        return Widefield(*(given[name] for name in _NEEDED))


def layout_of(pages: Pages) -> Layout:
    """Refuses a file that has no z-stack."""
    places = pages.tiff.places() if pages.tiff else [(0, 0, 0, n) for n in range(pages.count)]
    if len({place[0] for place in places}) == len(places):  # each plane was written by itself
        places = [(0, 0, 0, n) for n in range(pages.count)]
    groups = defaultdict[tuple[int, int, int], list[int]](list)
    for page in sorted(range(pages.count), key=places.__getitem__):
        groups[places[page][:3]].append(page)
    if (first := pages.read(0)).pixels.ndim == 3:
        raise InputError("it is stored as RGB, and a volume's channels must be grey planes")
    if (least := min(map(len, groups.values()))) < LEAST_SIDE:
        raise InputError(f"a volume needs {LEAST_SIDE} planes or more, and it has {least}")
    times = sorted({(series, stack) for series, _, stack in groups})
    voxels = {
        series: _voxel(pages, pages.read(own[0]) if series else first, series)
        for series, own in {key[0]: own for key, own in groups.items()}.items()
    }
    stacks = (
        ZStack(channel, times.index((series, stack)), tuple(own), voxels[series])
        for (series, channel, stack), own in groups.items()
    )
    if pages.tiff is None:
        return Layout(tuple(stacks), (), "")
    from iadmm_gui.files.formats import microscopy

    optics = microscopy.optics(pages.tiff.directories[0], 0)
    return Layout(tuple(stacks), tuple(optics), pages.tiff.axes)


def read_volume(pages: Pages, stack: ZStack, tick: Callable[[], object] = lambda: None) -> Array:
    """The values as the file stores them, in single precision."""
    shape = len(stack.pages), *pages.read(stack.pages[0]).pixels.shape
    require_room(shape[:3], 4)
    volume = np.empty(shape, np.float32)
    for plane, picture in zip(volume, map(pages.read, stack.pages), strict=True):
        tick()
        if picture.pixels.shape != plane.shape:
            raise InputError("its planes differ in size, so they are not a volume")
        with np.errstate(over="ignore"):
            plane[:] = picture.measurements.image * picture.full_scale
        if not picture.is_float:
            plane.round(out=plane)
    return volume


def psfs_from(spec: str, layout: Layout) -> tuple[Sequence[Psf], tuple[str, ...]]:
    """A PSF for each channel from a spec, a file or the metadata, and notes on them."""
    count, (kind, _, location) = layout.channel_count, spec.partition(":")
    if spec in FROM_METADATA:
        stated = [layout.stated_psf(channel, spec) for channel in range(count)]
        return stated, ()
    if kind.strip().lower() == "file":
        return read_psfs(KernelFile.parse(location), count)
    return [parse_psf(spec)] * count, ()


def parse_psf(spec: str) -> Psf:
    if not isinstance(psf := parse_blur(spec, f"{PSF_SPECS} or file:PATH"), Psf):
        raise InputError(f"{spec} is a flat blur; a volume needs {PSF_SPECS} or file:PATH")
    return psf


def read_psfs(file: KernelFile, channel_count: int) -> tuple[list[Psf], tuple[str, ...]]:
    """A PSF for each channel. The file has one for all, or one each; `number` picks a channel."""
    psfs, notes = list[Psf](), []
    with explained("use the PSF", file.path):
        beads = dict(enumerate(_beads(file.path), 1))
        if file.number is not None:
            if file.number not in beads:
                raise InputError(f"it has no channel #{file.number}")
            beads = {file.number: beads[file.number]}
        elif len(beads) not in (1, channel_count):
            raise InputError(
                f"it has {len(beads)} channels, and the volume has {channel_count}; pick one by "
                "adding #1 or the like to its name"
            )
        for number, (bead, voxel) in beads.items():
            values, changes = (bead, []) if file.as_is else prepare_psf(bead)
            own = replace(file, number=number) if len(beads) > 1 else file
            psfs.append(MeasuredPsf(values, voxel, str(own)))
            notes += [f"The PSF {file.path.name} was {' and '.join(changes)}."] * bool(changes)
    return psfs * (channel_count // len(psfs)), tuple(dict.fromkeys(notes))


def _beads(path: Path) -> list[tuple[Array, Voxel | None]]:
    require_file(path)
    with path.open("rb") as stream:
        header = stream.read(HEADER_SIZE)
    if header.startswith(NPY):
        if arrays := [(x, None) for x in read_arrays(path, header).values() if len(x) > 1]:
            return list(arrays)
        raise InputError("it is not an array with three axes")
    with Pages(path) as pages:
        firsts = (each for each in layout_of(pages).stacks if not each.time)
        return [(read_volume(pages, each), each.voxel) for each in firsts]


def _voxel(pages: Pages, picture: Picture, series: int) -> Voxel | None:
    from iadmm_gui.files.formats import microscopy

    scale = picture.metadata.calibration
    if pages.tiff and scale and scale.dpi:
        step = microscopy.plane_step(pages.tiff.directories[0], series)
        with suppress(InputError):  # a size that is missing or absurd is no size
            sides = step or 0, *(MICRONS_PER_INCH / each for each in scale.dpi[::-1])
            return Voxel.of([float(f"{each:.6g}") for each in sides])
    return None
