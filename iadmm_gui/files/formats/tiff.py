"""A TIFF file as a list of planes, each with the metadata that applies to it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from iadmm_gui.files.exif import DESCRIPTIVE_TAGS, UNITS_PER_INCH, Tag
from iadmm_gui.files.formats import microscopy
from iadmm_gui.files.formats.tiff_samples import LAB, orientation, read_samples, separate_channels
from iadmm_gui.files.formats.tiff_writer import encode
from iadmm_gui.files.identify import CAMERA_RAW
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import DAMAGED_EXIF, Stored, require_page
from solver import InputError

__all__ = ["TiffPlanes", "decode", "encode"]

_RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # the camera makers' own


def decode(file: BinaryIO, page: int) -> Stored:
    return TiffPlanes(file).read(page)


class TiffPlanes:
    """Thumbnails, pyramid levels and masks do not count. Grey channels in one directory do: the
    first channel of every directory comes first, then the second, and so on.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        # The flags stop tifffile from treating microscope files' pages as copies of the first.
        self._tiff = tiff = tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False)
        if _is_camera_raw(tiff.pages.first):
            raise InputError(CAMERA_RAW)
        pages = [entry.aspage() for entry in tiff.pages]
        self.directories = [
            each for each in pages if not (each.is_reduced or each.is_mask)
        ] or pages
        first = self.directories[0]
        kinds = {(each.shape, each.dtype, each.photometric) for each in self.directories}
        self.is_uniform = len(kinds) == 1
        # ImageJ may describe only the first plane, and store the others straight after it.
        self._depth = len(self.directories)
        if self._depth == 1 and first.is_imagej and first.is_contiguous:
            self._depth = max(1, int((tiff.imagej_metadata or {}).get("images", 1)))
        self._samples = separate_channels(first) if self.is_uniform else 1
        self.count = self._depth * self._samples

    @property
    def is_measured(self) -> bool:
        first = self.directories[0]
        is_unsigned = first.dtype is not None and first.dtype.kind in "bu"
        return self.count > 1 or not is_unsigned or first.is_imagej or first.is_ome

    def read(self, page: int) -> Stored:
        require_page(page, self.count)
        channel, index = divmod(page, self._depth)
        following = index if len(self.directories) == 1 else 0
        chosen = self.directories[index - following]
        stored = read_samples(chosen, self._file, channel, following)
        if separate_channels(chosen) > self._samples:
            stored = replace(stored, notes=("Only the first of this page's channels can be used.",))
        try:
            exif = _exif(chosen, self._file)
        except Exception:  # noqa: BLE001  # bad metadata must not cost the user the picture
            exif, stored = None, replace(stored, notes=(*stored.notes, DAMAGED_EXIF))
        icc = None if chosen.photometric in LAB else chosen.iccprofile
        calibration = microscopy.calibration(chosen)
        metadata = Metadata(
            icc if isinstance(icc, bytes) else None,
            exif,
            calibration.dpi if calibration else _dpi(chosen),
            xmp=self._raw_tag(chosen, Tag.XMP),
            iptc=self._raw_tag(chosen, Tag.IPTC),
            calibration=calibration,
            ome=microscopy.standalone_ome(chosen.description)
            if chosen.is_ome and self.count == 1
            else None,
        )
        return replace(
            stored, metadata=metadata, page_count=self.count, orientation=orientation(chosen)
        )

    def planes_by_directory(self) -> list[list[int]]:
        return [list(range(index, self.count, self._depth)) for index in range(self._depth)]

    def channels(self) -> list[int]:
        """For each plane, a number that it shares with those of the same channel."""
        if not self.is_uniform:
            return list(range(self.count))
        numbers: list[int] = []
        with suppress(Exception):  # a description that does not fit the pages says nothing
            for series in self._tiff.series:
                outer = len(series.shape) - self.directories[0].ndim
                shape, axis = series.shape[:outer], series.axes[:outer].find("C")
                own = (
                    np.indices(shape)[axis].ravel()
                    if axis >= 0
                    else np.zeros(math.prod(shape), int)
                )
                numbers += own.tolist()
        if len(numbers) != self._depth:
            numbers = [0] * self._depth
        return [
            number * self._samples + sample for sample in range(self._samples) for number in numbers
        ]

    def raw_tags(self, *codes: int) -> list[tuple[int, int, int, bytes, bool]]:
        """Tags of the first directory, as tifffile takes them to write."""
        first = self.directories[0]
        return [
            (code, first.tags[code].dtype, first.tags[code].count, value, True)
            for code in codes
            if (value := self._raw_tag(first, code))
        ]

    def _raw_tag(self, page: TiffPage, code: int) -> bytes | None:
        """As stored, since writers give these tags every type there is."""
        if (tag := page.tags.get(code)) is None:
            return None
        self._file.seek(tag.valueoffset)
        return self._file.read(tag.valuebytecount) or None


def _is_camera_raw(first: TiffPage) -> bool:
    """Most RAW files are TIFFs that start with a preview, and keep the sensor data under it."""
    return Tag.DNG_VERSION in first.tags or any(
        entry.photometric in _RAW_PHOTOMETRICS or entry.compression in _RAW_COMPRESSIONS
        for entry in (first, *(child.aspage() for child in first.pages or ()))
    )


def _dpi(page: TiffPage) -> tuple[float, float] | None:
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        unit = UNITS_PER_INCH[page.tags.valueof(Tag.RESOLUTION_UNIT, 2)]
        across, down = microscopy.resolution(page)
        return unit * across, unit * down
    return None


def _exif(page: TiffPage, file: BinaryIO) -> bytes | None:
    """Gather the page's descriptive tags into a block of their own."""
    wanted = {tag for tag in DESCRIPTIVE_TAGS if tag in page.tags}
    if page.is_shaped or page.is_imagej or page.is_ome:
        wanted.discard(Tag.DESCRIPTION)  # it describes this file's layout, and no other's
    if not wanted:
        return None
    from PIL import Image

    source, block = Image.Exif(), Image.Exif()
    source.endian = block.endian = page.parent.byteorder
    source.bigtiff = page.parent.is_bigtiff
    source.load_from_fp(file, page.offset)
    for tag in wanted:
        block[tag] = source.get_ifd(tag) if tag in (Tag.EXIF, Tag.GPS) else source[tag]
    if Tag.INTEROPERABILITY in block.get(Tag.EXIF, ()):
        block[Tag.EXIF][Tag.INTEROPERABILITY] = source.get_ifd(Tag.INTEROPERABILITY)
    return block.tobytes()
