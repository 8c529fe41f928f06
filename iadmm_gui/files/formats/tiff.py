"""A TIFF file as a list of planes, each with the metadata that applies to it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import BinaryIO, NamedTuple

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from iadmm_gui.files.exif import Tag
from iadmm_gui.files.formats import imagej, microscopy, tiff_tags
from iadmm_gui.files.formats.tiff_samples import LAB, orientation, read_samples, separate_channels
from iadmm_gui.files.picture import Extra, Metadata
from iadmm_gui.files.stored import DAMAGED_EXIF, Stored, require_page

_RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # the camera makers' own
_NO_DATA = 42113  # GDAL's tag for the value that marks a missing pixel


class CameraRawError(Exception):
    """The file is built on TIFF, but holds a sensor's data."""


class Place(NamedTuple):
    """Where a plane belongs. `stack` numbers the z-stacks of its channel, as a rule by time."""

    series: int
    channel: int = 0
    stack: int = 0
    depth: int = 0


class TiffPlanes:
    """The planes of an open TIFF file, leaving out thumbnails, pyramid levels and masks.

    Each grey channel of a directory (IFD) is a plane. The first channel of every directory comes
    first, then the second, and so on.
    """

    def __init__(self, file: BinaryIO, *, named_raw: bool = False) -> None:
        self._file = file
        # The flags stop tifffile from treating microscope files' pages as copies of the first.
        self._tiff = tiff = tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False)
        if (named_raw and Tag.MAKE in tiff.pages.first.tags) or _is_camera_raw(tiff.pages.first):
            raise CameraRawError
        pages = [entry.aspage() for entry in tiff.pages]
        self.directories = [
            each for each in pages if not (each.is_reduced or each.is_mask)
        ] or pages
        self._has_others = len(pages) > len(self.directories)
        first = self.directories[0]
        self._is_uniform = len(set(map(_kind, self.directories))) == 1
        # ImageJ may describe only the first plane, and store the others straight after it.
        self._depth = len(self.directories)
        if self._depth == 1 and first.is_imagej and first.is_contiguous:
            self._depth = max(1, int((tiff.imagej_metadata or {}).get("images", 1)))
        self._samples = separate_channels(first) if self._is_uniform else 1
        self.count = self._depth * self._samples

    @property
    def is_measured(self) -> bool:
        first = self.directories[0]
        is_unsigned = first.dtype is not None and first.dtype.kind in "bu"
        return self.count > 1 or not is_unsigned or first.is_imagej or first.is_ome

    def read(self, page: int) -> Stored:
        require_page(page, self.count)
        sample, index = divmod(page, self._depth)
        following = index if len(self.directories) == 1 else 0
        chosen = self.directories[index - following]
        stored = read_samples(chosen, self._file, sample, following)
        if stored.samples.dtype.kind == "f" and _NO_DATA in chosen.tags and chosen.nodata:
            is_missing = stored.samples == stored.samples.dtype.type(chosen.nodata)
            stored = replace(stored, samples=np.where(is_missing, np.nan, stored.samples))
        if separate_channels(chosen) > self._samples:
            stored = replace(stored, notes=("Only the first of this page's channels can be used.",))
        try:
            exif = tiff_tags.exif(chosen, self._file)
        except Exception:  # noqa: BLE001  # bad metadata must not cost the user the picture
            exif, stored = None, replace(stored, notes=(*stored.notes, DAMAGED_EXIF))
        icc = None if chosen.photometric in LAB else chosen.iccprofile
        series, channel, *_ = self._places[index]
        calibration = microscopy.calibration(chosen, series)
        extras = list(tiff_tags.extras(chosen))
        if self._has_others:
            extras.append(Extra("thumbnail, mask or smaller copy"))
        if self._tiff.is_imagej:
            extras += imagej.extras(chosen, index, channel)
        if self._tiff.is_imagej or (self._tiff.is_ome and chosen.colormap is None):
            extras += imagej.lookup_table(chosen, channel)
        if self._tiff.is_ome:
            xml = self.count == 1 and microscopy.standalone_ome(chosen.description)
            own = Extra(microscopy.OME, "TIFF" if xml else None, xml, in_stack=True)
            extras.append(replace(own, has_coordinates=bool(xml)))  # a stack's is corrected
        metadata = Metadata(
            icc if isinstance(icc, bytes) else None,
            exif,
            calibration.dpi if calibration else tiff_tags.dpi(chosen),
            xmp=tiff_tags.raw_tag(chosen, Tag.XMP),
            iptc=tiff_tags.raw_tag(chosen, Tag.IPTC),
            calibration=calibration,
            extras=tuple(extras),
        )
        return replace(
            stored, metadata=metadata, page_count=self.count, orientation=orientation(chosen)
        )

    def runs(self) -> list[tuple[TiffPage | None, list[list[int]]]]:
        """Consecutive directories that share metadata: the first, and each one's plane indices."""
        runs: list[tuple[TiffPage | None, list[list[int]]]] = []
        for index in range(self._depth):
            own = self.directories[min(index, len(self.directories) - 1)]
            head = runs[-1][0] if runs else None
            if head is None or not (own is head or _continues(head, own)):
                runs.append((own, []))
            runs[-1][1].append(list(range(index, self.count, self._depth)))
        return runs

    def places(self) -> list[Place]:
        """Each plane's. Every series, which is one acquisition, has the same channels."""
        return [
            each._replace(channel=each.channel * self._samples + sample)
            for sample in range(self._samples)
            for each in self._places
        ]

    @property
    def axes(self) -> str:
        """The first series' axes, in tifffile's letters. I and Q are those with no name."""
        with suppress(Exception):
            return str(self._tiff.series[0].axes)
        return ""

    @cached_property
    def _places(self) -> list[Place]:
        """Each directory's."""
        if self._depth == 1 or not (self._is_uniform or self._tiff.is_ome or self._tiff.is_shaped):
            return [Place(index) for index in range(self._depth)]
        found: dict[int, Place] = {}
        with suppress(Exception):  # a description that does not fit the pages is ignored
            for number, series in enumerate(self._tiff.series):
                outer = len(series.shape) - series.keyframe.ndim
                for at, place in enumerate(_places_in(series.shape[:outer], series.axes[:outer])):
                    # Only OME may list its directories out of order.
                    own = series[at] if self._tiff.is_ome else None
                    found[len(found) if own is None else own.index] = Place(number, *place)
        if len(found) != self._depth:
            return [Place(0, depth=n) if self._is_uniform else Place(n) for n in range(self._depth)]
        return [found[index] for index in sorted(found)]


def _places_in(shape: tuple[int, ...], axes: str) -> Iterator[tuple[int, int, int]]:
    """The channel, stack and depth of each plane. With no Z, the last other axis is the depth."""
    others = [axis for axis, name in enumerate(axes) if name != "C"]
    deep = axes.index("Z") if "Z" in axes else max(others, default=None)
    stacks: dict[tuple[int, ...], int] = {}
    for place in np.ndindex(shape):
        stack = stacks.setdefault(tuple(place[x] for x in others if x != deep), len(stacks))
        yield (
            place[axes.index("C")] if "C" in axes else 0,
            stack,
            0 if deep is None else place[deep],
        )


def _kind(page: TiffPage) -> tuple[object, ...]:
    return page.shape, page.dtype, page.photometric


def _continues(head: TiffPage, page: TiffPage) -> bool:
    if _kind(head) != _kind(page) or head.bitspersample != page.bitspersample:
        return False
    if head.is_imagej:  # ImageJ's planes must be contiguous
        return True
    tags = (Tag.X_RESOLUTION, Tag.Y_RESOLUTION, Tag.ORIENTATION, Tag.ICC)
    return not page.description and all(
        page.tags.valueof(tag) in (None, head.tags.valueof(tag)) for tag in tags
    )


def _is_camera_raw(first: TiffPage) -> bool:
    """Most RAW files are TIFFs that start with a preview, and keep the sensor data under it."""
    return Tag.DNG_VERSION in first.tags or any(
        entry.photometric in _RAW_PHOTOMETRICS or entry.compression in _RAW_COMPRESSIONS
        for entry in (first, *(child.aspage() for child in first.pages or ()))
    )
