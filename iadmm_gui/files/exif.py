"""EXIF blocks, which are TIFF files without pixels.

Blocks are edited in place. Rebuilding one would move its maker notes, which point into it.
"""

import struct
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Literal, NamedTuple

from iadmm_gui.files.orientation import TRANSPOSED, upright_box

PREFIX = b"Exif\0\0"
EMPTY = b"II*\0\x08\0\0\0" + bytes(6)

ByteOrder = Literal["<", ">"]

Tags = dict[int, tuple[int, Sequence[float]]]
"""Each tag's TIFF type and values. A rational takes two values."""

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE = 1, 2, 3, 4, 5, 7, 12
PACKING = {BYTE: "B", ASCII: "B", SHORT: "H", LONG: "I", RATIONAL: "I", UNDEFINED: "B", DOUBLE: "d"}
UNITS_PER_INCH = {2: 1.0, 3: 2.54}


class Tag(IntEnum):
    """The TIFF and EXIF tags that are read or written here."""

    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    DESCRIPTION = 270
    MAKE = 271
    MODEL = 272
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    CHANNELS = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    DATE = 306
    ARTIST = 315
    PALETTE = 320
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    XMP = 700
    COPYRIGHT = 33432
    EXPOSURE_TIME = 33434
    F_NUMBER = 33437
    IPTC = 33723
    EXIF = 34665
    ICC = 34675
    GPS = 34853
    ISO = 34855
    TAKEN = 36867
    SUBJECT_AREA = 37396
    MAKER_NOTE = 37500
    EXIF_WIDTH = 40962
    EXIF_HEIGHT = 40963
    INTEROPERABILITY = 40965
    SENSOR_X_RESOLUTION = 41486
    SENSOR_Y_RESOLUTION = 41487
    SUBJECT_LOCATION = 41492
    DNG_VERSION = 50706


# The top-level tags that describe the photograph, rather than how its pixels are stored.
DESCRIPTIVE_TAGS = frozenset(
    {Tag.DESCRIPTION, Tag.MAKE, Tag.MODEL, Tag.SOFTWARE, Tag.DATE, Tag.ARTIST, Tag.COPYRIGHT}
    | {Tag.EXIF, Tag.GPS}
    | {18246, 18249, *range(40091, 40096)}  # Windows' rating, title, keywords and so on
)


class Entry(NamedTuple):
    """One entry of a TIFF directory (IFD). `value` is four bytes: the value, or its offset."""

    position: int
    kind: int
    length: int
    value: bytes


class Block:
    """An editable copy of an EXIF block. A damaged one raises ValueError or struct.error."""

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data.removeprefix(PREFIX))
        if not self.data.startswith((b"II*\0", b"MM\0*")):
            raise ValueError("not an EXIF block")
        self.byte_order: ByteOrder = "<" if self.data[0] == ord("I") else ">"
        (self._start,) = self._unpack("I", 4)
        self.entries = self._directory(self._start)

    @property
    def orientation(self) -> int:
        """The Orientation tag, from 1 (upright) to 8."""
        return self._integer(Tag.ORIENTATION) or 1

    @property
    def dpi(self) -> tuple[float, float] | None:
        """The horizontal and vertical resolution, if it is given in inches or centimetres."""
        with suppress(KeyError, ZeroDivisionError, struct.error):
            unit = UNITS_PER_INCH[self._integer(Tag.RESOLUTION_UNIT) or 2]
            return unit * self._ratio(Tag.X_RESOLUTION), unit * self._ratio(Tag.Y_RESOLUTION)
        return None

    @property
    def camera_entries(self) -> dict[int, Entry]:
        """The entries of the Exif sub-directory, which holds the camera's settings."""
        with suppress(struct.error):
            if offset := self._integer(Tag.EXIF):
                return self._directory(offset)
        return {}

    def make_upright(self, orientation: int, size: tuple[int, int]) -> None:
        """Record that `orientation` was applied, giving `size`. Unlink the unrotated thumbnail."""
        entries = self.entries | self.camera_entries
        for across, down in (
            (entries.get(Tag.X_RESOLUTION), entries.get(Tag.Y_RESOLUTION)),
            (entries.get(Tag.SENSOR_X_RESOLUTION), entries.get(Tag.SENSOR_Y_RESOLUTION)),
        ):
            if orientation in TRANSPOSED and across and down:
                self._pack("4s", across.position + 8, down.value)
                self._pack("4s", down.position + 8, across.value)
        for tag in (Tag.SUBJECT_AREA, Tag.SUBJECT_LOCATION):
            with suppress(KeyError, struct.error):
                self._orient_subject(entries[tag], orientation, size)
        if entry := self.entries.get(Tag.ORIENTATION):
            self._pack("HIHH", entry.position + 2, SHORT, 1, 1, 0)
        (count,) = self._unpack("H", self._start)
        with suppress(struct.error):
            self._pack("I", self._start + 2 + 12 * count, 0)

    def set_size(self, width: int, height: int) -> None:
        """Correct the image's size wherever the block states it."""
        entries = self.entries | self.camera_entries
        sizes = {Tag.WIDTH: width, Tag.EXIF_WIDTH: width}
        sizes |= {Tag.HEIGHT: height, Tag.EXIF_HEIGHT: height}
        for tag, size in sizes.items():
            if entry := entries.get(tag):
                self._pack("HII", entry.position + 2, LONG, 1, size)

    def replace_directory(self, tags: Tags, end: int) -> bytes:
        """Build and link a new IFD0 of `tags` and the descriptive tags, to be written at `end`."""
        entries = {
            tag: (entry.kind, entry.length, entry.value)
            for tag, entry in self.entries.items()
            if tag in DESCRIPTIVE_TAGS
        }
        values = b""
        for tag, (kind, numbers) in tags.items():
            value = struct.pack(f"{self.byte_order}{len(numbers)}{PACKING[kind]}", *numbers)
            if len(value) > 4:
                offset = end + len(values)
                values += value + bytes(len(value) % 2)
                value = struct.pack(self.byte_order + "I", offset)
            entries[tag] = (kind, len(numbers) // (2 if kind == RATIONAL else 1), value)
        self._pack("I", 4, end + len(values))
        table = [struct.pack(self.byte_order + "H", len(entries))]
        for tag in sorted(entries):
            table.append(struct.pack(self.byte_order + "HHI4s", tag, *entries[tag]))
        return b"".join([values, *table, bytes(4)])

    def _orient_subject(self, entry: Entry, orientation: int, size: tuple[int, int]) -> None:
        """Rotate a subject area: a centre with an optional diameter, or width and height."""
        if entry.kind == SHORT and 2 <= entry.length <= 4:
            at = entry.position + 8
            if entry.length > 2:  # too long for the entry, which holds its offset
                (at,) = self._unpack("I", at)
            x, y, *extent = self._unpack(f"{entry.length}H", at)
            centre = upright_box((x, y, 1, 1), orientation, size)[:2]
            extent = extent[::-1] if orientation in TRANSPOSED else extent
            self._pack(f"{entry.length}H", at, *(max(0, int(each)) for each in centre), *extent)

    def _directory(self, offset: int) -> dict[int, Entry]:
        (count,) = self._unpack("H", offset)
        entries = {}
        for position in range(offset + 2, offset + 2 + 12 * count, 12):
            tag, kind, length, value = struct.unpack_from(
                self.byte_order + "HHI4s", self.data, position
            )
            entries[tag] = Entry(position, kind, length, value)
        return entries

    def _integer(self, tag: Tag) -> int | None:
        entry = self.entries.get(tag)
        if entry is None:
            return None
        return self._unpack("H" if entry.kind == SHORT else "I", entry.position + 8)[0]

    def _ratio(self, tag: Tag) -> float:
        (offset,) = self._unpack("I", self.entries[tag].position + 8)
        numerator, denominator = self._unpack("II", offset)
        return numerator / denominator

    def _unpack(self, layout: str, position: int) -> tuple[int, ...]:
        return struct.unpack_from(self.byte_order + layout, self.data, position)

    def _pack(self, layout: str, position: int, *values: int | bytes) -> None:
        struct.pack_into(self.byte_order + layout, self.data, position, *values)
