"""JPEG. Pillow reads only 8 bits, so 12-bit and deeper files go to imagecodecs."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from iadmm_gui.files import exif, xmp
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats import eight_bit
from iadmm_gui.files.iptc import as_photoshop_resource, from_photoshop_resources
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import CREDENTIALS, Extra, Metadata
from iadmm_gui.files.stored import Stored, require_page
from solver import InputError

Segments = list[tuple[int, bytes]]

_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_END, _APP1, _APP2, _APP11, _APP13, _COMMENT = 0xD9, 0xE1, 0xE2, 0xEB, 0xED, 0xFE
_VENDOR_MARKERS = (*range(0xE3, 0xEB), 0xEC, 0xEF)
_MARKER = re.compile(rb"\xff([^\0\x01\xd0-\xd8\xff])")  # a segment's start, or the image's end
_XMP, _EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_ICC, _PHOTOSHOP = b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_SEGMENT_BYTES = 65_400
_ATTACHED = {
    rb"ftyp(mp4|iso|qt)": "attached video",
    rb"\xff\xd8\xff[\xdb\xe0-\xef]": "attached picture (a gain map, depth map or preview)",
    rb"[^\0\xff]{16}": "data after the picture",
}


def decode(file: BinaryIO, page: int) -> Stored:
    """Read a JPEG of any depth."""
    data = file.read()
    segments = list(_segments(data))
    frame = next((content for marker, content in segments if marker in _FRAMES), b"\x08")
    if frame[0] == 8:
        stored = eight_bit.decode(file, page)
        return replace(stored, metadata=replace(_metadata(segments), dpi=stored.metadata.dpi))
    import imagecodecs

    bits, height, width, channels = struct.unpack_from(">BHHB", frame)
    require_readable_size(width, height, channels, bits)
    require_page(page, 1)
    if segments[-1][0] != _END:  # libjpeg would fill the rest with grey
        raise InputError(TRUNCATED)
    samples = np.atleast_3d(imagecodecs.jpeg8_decode(data))
    return Stored(samples, bits, metadata=_metadata(segments))


def encode(stored: Stored, name: str) -> bytes:
    metadata = stored.metadata
    segments = [(_APP1, each) for each in _xmp_segments(metadata.xmp)] if metadata.xmp else []
    if metadata.iptc:
        segments.append((_APP13, _PHOTOSHOP + as_photoshop_resource(metadata.iptc)))
    segments += [(_COMMENT, text) for each in metadata.extras for text in each.content]
    extra = b"".join(
        struct.pack(">BBH", 0xFF, kind, len(each) + 2) + each for kind, each in segments
    )
    stored = replace(stored, metadata=replace(metadata, xmp=None))
    return eight_bit.encode(stored, name, quality=stored.quality, subsampling="4:4:4", extra=extra)


def _segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each segment's marker and content. The end marker's content is whatever follows it."""
    position = 2
    while found := _MARKER.search(data, position):
        marker, start = found[1][0], found.end()
        if marker == _END:
            yield marker, data[start:]
            return
        position = start + int.from_bytes(data[start : start + 2])
        yield marker, data[start + 2 : position]


def _metadata(segments: Segments) -> Metadata:
    def contents(marker: int, opening: bytes = b"") -> list[bytes]:
        own = (each for kind, each in segments if kind == marker and each.startswith(opening))
        return [each[len(opening) :] for each in own]

    packet = next(iter(contents(_APP1, _XMP)), None)
    # Each piece starts with the digest that the first packet names, the length, and its offset.
    pieces = sorted(each for each in contents(_APP1, _EXTENDED_XMP) if each[:32] in (packet or b""))
    if packet and pieces:
        packet = xmp.joined(packet, b"".join(each[40:] for each in pieces))
    resources, trailer = b"".join(contents(_APP13, _PHOTOSHOP)), b"".join(contents(_END))
    attached = [name for pattern, name in _ATTACHED.items() if re.search(pattern, trailer)]
    extras = [Extra(name) for name in attached[:-1] or attached]
    if contents(_COMMENT):
        extras.append(Extra("comment", "JPEG", contents(_COMMENT)))
    if contents(_APP11, b"JP"):
        extras.append(CREDENTIALS)
    if any(map(contents, _VENDOR_MARKERS)):
        extras.append(Extra("maker's private data"))
    if b"8BIM\x07\xd0" in resources:
        extras.append(Extra("Photoshop path"))
    return Metadata(
        icc=b"".join(each[2:] for each in sorted(contents(_APP2, _ICC))) or None,
        exif=b"".join(contents(_APP1, exif.PREFIX)) or None,
        xmp=packet,
        iptc=from_photoshop_resources(resources),
        extras=tuple(extras),
    )


def _xmp_segments(packet: bytes) -> Iterator[bytes]:
    if len(packet) <= _SEGMENT_BYTES:
        yield _XMP + packet
        return
    first, rest, digest = xmp.split(packet, _SEGMENT_BYTES)
    yield _XMP + first
    for start in range(0, len(rest), _SEGMENT_BYTES):
        piece = rest[start : start + _SEGMENT_BYTES]
        yield _EXTENDED_XMP + digest + struct.pack(">II", len(rest), start) + piece
