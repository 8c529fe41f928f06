"""WebP. Still images are read by imagecodecs, straight into an array."""

import struct
from typing import BinaryIO

import imagecodecs

from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats import eight_bit
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import Stored, require_page
from solver import InputError


def decode(file: BinaryIO, page: int) -> Stored:
    """Read a still image, or one frame of an animation."""
    header = file.read(30)
    require_readable_size(*_size(header), 4, 8)
    file.seek(0)
    data = file.read()
    end = 8 + int.from_bytes(header[4:8], "little")
    if len(data) < end:
        raise InputError(TRUNCATED)
    chunks, position = {}, 12
    while position + 8 <= end:
        name, size = struct.unpack_from("<4sI", data, position)
        if name in (b"ICCP", b"EXIF", b"XMP ", b"ANIM"):
            chunks[name] = data[position + 8 : position + 8 + size]
        position += 8 + size + size % 2
    if b"ANIM" in chunks:
        return eight_bit.decode(file, page)
    require_page(page, 1)
    samples = imagecodecs.webp_decode(data)
    metadata = Metadata(chunks.get(b"ICCP"), chunks.get(b"EXIF"), xmp=chunks.get(b"XMP "))
    return Stored(samples, 8, samples.shape[2] == 4, metadata)


def encode(stored: Stored, name: str) -> bytes:
    # `exact` keeps the colour under transparent pixels; `quality` is only effort here.
    return eight_bit.encode(stored, name, lossless=True, exact=True, quality=25, method=1)


def _size(header: bytes) -> tuple[int, int]:
    def field(start: int, shift: int, bits: int) -> int:
        return int.from_bytes(header[start : start + 4], "little") >> shift & (1 << bits) - 1

    if header[12:16] == b"VP8X":
        return field(24, 0, 24) + 1, field(27, 0, 24) + 1
    if header[12:16] == b"VP8L":
        return field(21, 0, 14) + 1, field(21, 14, 14) + 1
    return field(26, 0, 14), field(28, 0, 14)
