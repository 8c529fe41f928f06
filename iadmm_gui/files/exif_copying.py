"""Building an EXIF block from the directories (IFDs) scattered through a TIFF or RAW file."""

import io
import struct
from collections.abc import Collection
from contextlib import suppress
from itertools import product
from typing import BinaryIO

from PIL import Image

from iadmm_gui.files.exif import DESCRIPTIVE_TAGS, Block, Tag

_SIZES = {3: 2, 8: 2, 4: 4, 9: 4, 11: 4, 13: 4, 5: 8, 10: 8, 12: 8}  # bytes for each TIFF type
UNREADABLE = ValueError, TypeError, OSError, struct.error
"""What a damaged block may raise."""

_NOTE_STARTS = (0, 8, 10, 12, 6)  # offsets of a maker note's directory, after the maker's name


def directories(file: BinaryIO, offset: int | None = None) -> Image.Exif:
    """The directory at `offset`, or the first. The signature is ignored, as RAW files vary it."""
    file.seek(0)
    header, source = file.read(8), Image.Exif()
    source.endian, source.bigtiff = "<" if header[:2] == b"II" else ">", b"+" in header[2:4]
    source.load_from_fp(file, offset or struct.unpack_from(f"{source.endian}I", header, 4)[0])
    return source


def copied(file: BinaryIO, offset: int | None, wanted: Collection[int]) -> bytes | None:
    """An EXIF block with the `wanted` tags of the directory at `offset`, or of the first."""
    source, block = directories(file, offset), Image.Exif()
    block.endian = source.endian
    for tag in set(wanted) & set(source):
        block[tag] = source.get_ifd(tag) if tag in (Tag.EXIF, Tag.GPS) else source[tag]
    details = block.get(Tag.EXIF, {})
    if Tag.INTEROPERABILITY in details:
        details[Tag.INTEROPERABILITY] = source.get_ifd(Tag.INTEROPERABILITY)
    origin = None
    if Tag.MAKER_NOTE in details and not source.bigtiff:
        file.seek(source[Tag.EXIF])
        lines = file.read(2 + 12 * len(details))[2:]
        places = dict(struct.iter_unpack(f"{source.endian}H6xI", lines[: len(lines) // 12 * 12]))
        origin = places.get(Tag.MAKER_NOTE)
    return serialised(block, origin) if block else None


def serialised(source: Image.Exif, origin: int | None) -> bytes:
    """The tags as an EXIF block, correcting the offsets in a maker note that was at `origin`."""
    block = Block(source.tobytes())
    if origin and (entry := block.camera_entries.get(Tag.MAKER_NOTE)) and entry.length > 4:
        (start,) = struct.unpack(f"{block.byte_order}I", entry.value)
        note = memoryview(block.data)[start : start + entry.length]
        # These makers' notes have a byte order of their own, whatever the file's.
        orders = "<>" if bytes(note[:4]) in (b"SONY", b"Pana") else block.byte_order
        for skipped, order in product(_NOTE_STARTS, orders):
            with suppress(struct.error):
                if _relocate(note, skipped, order, origin, start):
                    break
    return bytes(block.data)


def without_maker_note(exif: bytes, tags: Collection[int] = DESCRIPTIVE_TAGS) -> bytes:
    """A smaller block, without the maker note (which may hold a preview) and the thumbnail."""
    file = io.BytesIO(exif)
    smaller = Image.Exif()
    smaller.load(copied(file, None, {*tags, Tag.ORIENTATION}) or b"")
    smaller.get_ifd(Tag.EXIF).pop(Tag.MAKER_NOTE, None)
    return serialised(smaller, None)


def without_location(exif: bytes) -> bytes:
    """A new block without the GPS directory, or the maker note, where some cameras name places."""
    return without_maker_note(exif, DESCRIPTIVE_TAGS - {Tag.GPS})


def _relocate(note: memoryview, skipped: int, order: str, old: int, new: int) -> bool:
    """Shift the note's offsets from `old` to `new`, if it has a directory at `skipped`.

    Some makers' offsets are relative to the note. These seem to point before it, and are left.
    """
    (count,) = struct.unpack_from(f"{order}H", note, skipped)
    end, offsets = skipped + 2 + 12 * count, {}
    for position in range(skipped + 2, end, 12):
        _, kind, length, offset = struct.unpack_from(f"{order}HHII", note, position)
        if kind > 13:
            return False
        if length * _SIZES.get(kind, 1) > 4:
            offsets[position + 8] = offset
    if not offsets or min(offsets.values()) < old + end:
        return False
    # If an editor has already moved the note, its offsets are stale, and readers may repair them.
    is_in_place = min(offsets.values()) <= old + end + 4
    if bytes(note[-8:-4]) in (b"II*\0", b"MM\0*"):  # Canon's footer holds the note's own offset
        offsets[len(note) - 4] = struct.unpack_from(f"{order}I", note, len(note) - 4)[0]
    for position, offset in offsets.items():
        if old <= offset < old + len(note):
            struct.pack_into(f"{order}I", note, position, offset - old + new)
        elif is_in_place and position < end:  # a value outside the note is not copied: empty it
            struct.pack_into("8x", note, position - 4)
    return True
