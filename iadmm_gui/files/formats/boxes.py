"""ISO base media (ISOBMFF) boxes, which AVIF, JPEG XL and Canon's CR3 are made of."""

import struct
from collections.abc import Iterator


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's four-letter type and content."""
    position = 0
    while position + 8 <= len(data):
        (size, kind), start = struct.unpack_from(">I4s", data, position), position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        position = position + size if size >= 8 else len(data)
        yield kind, data[start:position]


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(sum(map(len, parts)) + 8).to_bytes(4), kind, *parts])
