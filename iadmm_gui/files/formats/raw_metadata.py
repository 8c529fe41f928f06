"""Reading a RAW file's EXIF and XMP, and checking its length. LibRaw reports little of either."""

import io
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from PIL import Image

from iadmm_gui.files import exif_copying
from iadmm_gui.files.exif import DESCRIPTIVE_TAGS, PREFIX, Tag
from iadmm_gui.files.formats import dng
from iadmm_gui.files.formats.boxes import boxes
from iadmm_gui.files.picture import Extra, Metadata

_SUBFILE_TYPE, _SUB_IFDS, _PANASONIC_JPEG = 254, 330, 46
_PANASONIC_LAYOUT = (2, 3, 45, 280)  # the sensor's width and height, its packing, and its start
_FIXED_PACKINGS, _LEAST_BYTES_A_PIXEL = range(4, 8), 16 / 14
_DATA_TAGS = ((Tag.STRIP_OFFSETS, Tag.STRIP_SIZES), (324, 325))  # strips, and tiles
_UNIQUE_MODEL, _BASELINE_EXPOSURE = 50708, 50730
_CIFF_CAMERA, _CIFF_OWNER, _CIFF_TIME, _CIFF_EXPOSURE = 0x80A, 0x810, 0x180E, 0x102A
_CANON_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_MAX_SUB_IFDS = 16


@dataclass
class Description:
    """What the file's headers say. `size` is that of its largest image, or zero if unknown.

    `balance` is a white balance that the file states in a way that LibRaw does not read.
    """

    metadata: Metadata = Metadata()  # noqa: RUF009  # it is frozen
    camera: str = ""
    orientation: int = 1
    stops: float = 0.0
    size: tuple[int, int] = (0, 0)
    is_truncated: bool = False
    is_dng: bool = False
    is_jpeg_xl: bool = False
    balance: dng.Balance | None = None


def read(data: bytes) -> Description:
    found = Description()
    readers = (
        (b"ftyp", 4, _cr3),
        (b"FUJIFILM", 0, _raf),
        (b"HEAPCCDR", 6, _crw),
        (b"\0MRM", 0, _mrw),
    )
    reader = next((each for mark, at, each in readers if data.startswith(mark, at)), _tiff)
    try:
        reader(data, found)
    except Exception:  # noqa: BLE001  # bad metadata must not cost the user the picture
        found.metadata = Metadata(extras=(Extra("unreadable EXIF data"),))
    return found


def _tiff(data: bytes, found: Description) -> None:
    """Read a format that is built on TIFF: DNG, CR2, NEF, ARW, ORF or RW2."""
    if not data.startswith((b"II", b"MM")):
        raise ValueError("not built on TIFF")
    file = io.BytesIO(data)
    if data.startswith(b"CR\x02", 8):  # the header points to the sensor's directory
        found.is_truncated = True  # unless that can be read
        ends = _ends(exif_copying.directories(file, int.from_bytes(data[12:16], "little")))
        found.is_truncated = max(ends) > len(data)
    first = exif_copying.directories(file)
    _describe(first, found)
    stops = float(first.get(_BASELINE_EXPOSURE, 0))
    found.stops = min(max(stops, -4), 8) if math.isfinite(stops) else 0.0
    sub_ifds = _numbers(first.get(_SUB_IFDS, ()))[:_MAX_SUB_IFDS]
    found.is_truncated |= any(offset >= len(data) for offset in sub_ifds)
    images, found.is_dng = [first], Tag.DNG_VERSION in first
    if found.is_dng:  # the makers' own formats do not all keep to TIFF's rules
        images += [exif_copying.directories(file, offset) for offset in sub_ifds]
        found.is_truncated |= any(end > len(data) for image in images for end in _ends(image))
        sizes = ((each.get(Tag.WIDTH, 0), each.get(Tag.HEIGHT, 0)) for each in images)
        found.size, found.balance = max(sizes, key=math.prod), dng.balance_from_xy(first)
        sensor = next((each for each in images if not each.get(_SUBFILE_TYPE)), first)
        found.is_jpeg_xl = sensor.get(Tag.COMPRESSION) == dng.JPEG_XL
    if data.startswith(b"IIU"):
        width, height, packing, start = (first.get(tag, 0) for tag in _PANASONIC_LAYOUT)
        least = width * height * _LEAST_BYTES_A_PIXEL * (packing in _FIXED_PACKINGS)
        found.is_truncated |= start + 0.99 * least > len(data)
    if isinstance(jpeg := first.get(_PANASONIC_JPEG), bytes):  # this preview has the fuller EXIF
        found.metadata = Metadata(exif=_exif_of(jpeg))
        return
    xmp = first.get(Tag.XMP)
    found.metadata = Metadata(
        exif=exif_copying.copied(file, None, DESCRIPTIVE_TAGS),
        xmp=xmp if isinstance(xmp, bytes) else None,
    )
    if found.is_dng:
        found.metadata = found.metadata.with_extras(*map(Extra, dng.unapplied_opcodes(sensor)))


def _mrw(data: bytes, found: Description) -> None:
    """Read Minolta's MRW, whose TTW block is a TIFF file."""
    _tiff(data[data.index(b"\0TTW") + 8 :], found)


def _crw(data: bytes, found: Description) -> None:
    """Read Canon's CRW, which has no EXIF, and translate its main records."""
    found.is_truncated = True  # unless the directory, which is at the very end, can be read
    records = dict(_ciff_records(memoryview(data)[int.from_bytes(data[2:6], "little") :]))
    found.is_truncated = _CIFF_CAMERA not in records
    block = Image.Exif()
    block[Tag.MAKE], block[Tag.MODEL], *_ = str(records[_CIFF_CAMERA], "latin-1").split("\0")
    if owner := str(records.get(_CIFF_OWNER, b""), "latin-1").partition("\0")[0]:
        block[Tag.ARTIST] = owner
    _describe(block, found)
    taken = datetime.fromtimestamp(int.from_bytes(records[_CIFF_TIME][:4], "little"), UTC)
    block[Tag.EXIF] = details = dict[int, object]({Tag.TAKEN: f"{taken:%Y:%m:%d %H:%M:%S}"})
    with suppress(KeyError):  # these are in 32nds of a stop
        speed, aperture, time = struct.unpack_from("<4xh2xhh", records[_CIFF_EXPOSURE])
        details[Tag.ISO] = round(100 * 2 ** (speed / 32 - 5))
        details[Tag.F_NUMBER] = round(2 ** (aperture / 64), 1)
        details[Tag.EXPOSURE_TIME] = 2 ** (-time / 32)
    exif = exif_copying.serialised(block, None)
    found.metadata = Metadata(exif=exif, extras=(Extra("maker's private data"),))


def _ciff_records(heap: memoryview, depth: int = 3) -> Iterator[tuple[int, memoryview]]:
    """Each record's tag and content, in a heap of Canon's CIFF format and in the heaps within."""
    start = int.from_bytes(heap[-4:], "little")
    (count,) = struct.unpack_from("<H", heap, start)
    for tag, size, offset in struct.iter_unpack("<HII", heap[start + 2 :][: 10 * min(count, 128)]):
        if tag >> 8 in (0x28, 0x30) and depth and size:
            yield from _ciff_records(heap[offset : offset + size], depth - 1)
        yield tag, heap[offset : offset + size]


def _raf(data: bytes, found: Description) -> None:
    start, length, _, _, *sensor = struct.unpack_from(">6I", data, 84)
    found.camera = "FUJIFILM " + data[28:60].partition(b"\0")[0].decode("ascii", "replace")
    found.is_truncated = sum(sensor) > len(data)
    found.metadata = Metadata(exif=(exif := _exif_of(data[start : start + length])))
    if exif:
        _describe(exif_copying.directories(io.BytesIO(exif)), found)


def _cr3(data: bytes, found: Description) -> None:
    """Read Canon's CR3, in which each directory is a small TIFF file in a box of its own."""
    top = list(boxes(data))
    start = data.find(b"mdat", sum(len(content) for _, content in top[:-1]))
    size = int.from_bytes(data[start - 4 : start])
    size = int.from_bytes(data[start + 4 : start + 12]) if size == 1 else size
    found.is_truncated = b"mdat" not in dict(top) or (
        top[-1][0] == b"mdat" and start - 4 + size > len(data)
    )
    parts = dict(boxes(dict(boxes(dict(top)[b"moov"]))[b"uuid"][16:]))
    first, block = exif_copying.directories(io.BytesIO(parts[b"CMT1"])), Image.Exif()
    _describe(first, found)
    block.endian = first.endian
    block.update(
        {tag: first[tag] for tag in DESCRIPTIVE_TAGS - {Tag.EXIF, Tag.GPS} if tag in first}
    )
    for tag, kind in ((Tag.EXIF, b"CMT2"), (Tag.GPS, b"CMT4")):
        if kind in parts:
            block[tag] = dict(exif_copying.directories(io.BytesIO(parts[kind])))
    block[Tag.EXIF].pop(Tag.INTEROPERABILITY, None)
    if b"CMT3" in parts:
        block[Tag.EXIF][Tag.MAKER_NOTE] = parts[b"CMT3"][8:]
    packets = (each[16:] for kind, each in top if kind == b"uuid" and each[:16] == _CANON_XMP)
    found.metadata = Metadata(exif=exif_copying.serialised(block, 8), xmp=next(packets, None))


def _describe(first: Image.Exif, found: Description) -> None:
    make, model = (str(first.get(tag, "")).strip("\0 ") for tag in (Tag.MAKE, Tag.MODEL))
    name = model if model.lower().startswith(make.lower()[:4]) else f"{make} {model}"
    found.camera = name.strip() or str(first.get(_UNIQUE_MODEL, ""))
    found.orientation = first.get(Tag.ORIENTATION, 1)


def _exif_of(jpeg: bytes) -> bytes | None:
    with suppress(ValueError):
        start = jpeg.index(PREFIX, 4, 2**10)
        return jpeg[start + len(PREFIX) : start - 2 + int.from_bytes(jpeg[start - 2 : start])]
    return None


def _ends(image: Image.Exif) -> Iterator[int]:
    for tags in _DATA_TAGS:
        yield from map(sum, zip(*(_numbers(image.get(tag, ())) for tag in tags), strict=False))


def _numbers(value: int | tuple[int, ...]) -> tuple[int, ...]:
    return value if isinstance(value, tuple) else (value,)
