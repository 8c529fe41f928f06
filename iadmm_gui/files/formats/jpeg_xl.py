"""JPEG XL. imagecodecs has every depth, and pillow-jxl-plugin the profile and the metadata."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import Stored, require_page

_CODESTREAM = b"\xff\x0a"
_OPENING = b"\0\0\0\x0cJXL \r\n\x87\n\0\0\0\x14ftypjxl \0\0\0\0jxl "
_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
# libjxl's names for the profiles that it makes up for plain sRGB and grey.
_PLAIN_PROFILES = [
    name.encode("utf-16-be")
    for name in ("_SRG_Rel_SRG", "_SRG_Per_SRG", "Gra_D65_Rel_SRG", "Gra_D65_Per_SRG", "sRGB")
]


def decode(file: BinaryIO, page: int) -> Stored:
    """Of an animation, the first frame."""
    data = file.read()
    boxes = {} if data.startswith(_CODESTREAM) else dict(reversed(list(_boxes(data))))
    require_readable_size(
        *_size(boxes.get(b"jxlc") or boxes.get(b"jxlp", bytes(4) + data)[4:]), 4, 16
    )
    require_page(page, 1)
    samples = np.atleast_3d(imagecodecs.jpegxl_decode(data, index=0))
    icc, notes = _profile(data)
    exif = boxes.get(b"Exif")
    metadata = Metadata(icc, exif and exif[4 + int.from_bytes(exif[:4]) :], xmp=boxes.get(b"xml "))
    has_alpha = samples.shape[2] in (2, 4)
    return Stored(
        samples[..., :4], 8 * samples.itemsize, has_alpha, metadata, orientation=1, notes=notes
    )


def encode(stored: Stored, name: str) -> bytes:
    """Without loss, in 8 bits: imagecodecs would label deeper samples as linear light."""
    samples, metadata = stored.samples, stored.metadata
    data = imagecodecs.jpegxl_encode(
        samples[..., 0] if samples.shape[2] == 1 else samples,
        lossless=True,
        effort=2,
        usecontainer=False,
    )
    boxes = [(b"jxlc", bytes(data))]
    extras = [(b"Exif", metadata.exif and bytes(4) + metadata.exif), (b"xml ", metadata.xmp)]
    return _OPENING + b"".join(
        (len(content) + 8).to_bytes(4) + kind + content
        for kind, content in boxes + extras
        if content
    )


def _profile(data: bytes) -> tuple[bytes | None, tuple[str, ...]]:
    from pillow_jxl import Decoder

    try:
        icc = bytes(Decoder()(data)[3])
    except (RuntimeError, ValueError, NotImplementedError):
        return None, ("Its colour space cannot be read, and is taken to be sRGB.",)
    return None if any(name in icc for name in _PLAIN_PROFILES) else icc or None, ()


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(data):
        (size, kind), start = struct.unpack_from(">I4s", data, position), position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        position = position + size if size >= 8 else len(data)
        content = data[start:position]
        if kind == b"brob" and content[:4] in (b"Exif", b"xml "):
            kind, content = content[:4], bytes(imagecodecs.brotli_decode(content[4:], out=2**24))
        yield kind, content


def _size(codestream: bytes) -> tuple[int, int]:
    """The width and height, which neither library gives without decoding."""
    bits = int.from_bytes(codestream[2:14], "little")

    def take(count: int) -> int:
        nonlocal bits
        value, bits = bits & ((1 << count) - 1), bits >> count
        return value

    def side() -> int:
        return 8 * (take(5) + 1) if is_small else take((9, 13, 18, 30)[take(2)]) + 1

    is_small = take(1)
    height, aspect = side(), take(3)
    return height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else side(), height
