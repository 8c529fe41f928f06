"""JPEG XL. imagecodecs has every depth, and pillow-jxl-plugin the profile."""

from typing import BinaryIO

import imagecodecs

from iadmm_gui.files.formats.boxes import box, boxes
from iadmm_gui.files.formats.jpeg_xl_header import read_header, relabelled
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import CREDENTIALS, TIMING, Extra, Metadata
from iadmm_gui.files.stored import Stored, require_page

_CODESTREAM = b"\xff\x0a"
_OPENING = b"\0\0\0\x0cJXL \r\n\x87\n\0\0\0\x14ftypjxl \0\0\0\0jxl "
_ATTACHED = {b"jhgm": Extra("HDR gain map"), b"jumb": CREDENTIALS}
_LEVEL_5_BITS = 12


def decode(file: BinaryIO, page: int) -> Stored:
    data = file.read()
    parts = _parts(data)
    header = read_header(parts[b"jxlc"])
    require_readable_size(header.width, header.height, 4, 16)
    frames = imagecodecs.jpegxl_decode(data, keeporientation=True)
    colours = 1 if header.is_grey else 3
    channels = colours + header.has_alpha
    if header.other_channels and header.is_grey:  # they are decoded as separate planes
        channels += header.other_channels
        frames = frames.reshape(-1, channels, header.height, header.width).transpose(0, 2, 3, 1)
    frames = frames.reshape(-1, header.height, header.width, channels)
    require_page(page, len(frames))
    icc, notes = (None, ()) if header.is_srgb else _profile(data)
    exif = parts.get(b"Exif")
    extras = [extra for kind, extra in _ATTACHED.items() if kind in parts]
    if header.is_animated:
        extras.append(TIMING)
    if header.other_channels:
        extras.append(Extra("extra channel"))
    return Stored(
        frames[page, ..., : colours + header.has_alpha],
        8 * frames.itemsize if frames.dtype.kind == "f" else header.bits,
        header.has_alpha,
        Metadata(
            icc,
            exif and exif[4 + int.from_bytes(exif[:4]) :],
            xmp=parts.get(b"xml "),
            extras=tuple(extras),
        ),
        len(frames),
        header.orientation,
        header.premultiplied,
        notes=notes,
    )


def encode(stored: Stored, name: str) -> bytes:
    """Encode losslessly, then relabel: imagecodecs takes no profile, and tags deep data linear."""
    samples, metadata = stored.samples, stored.metadata
    data = imagecodecs.jpegxl_encode(
        samples[..., 0] if samples.shape[2] == 1 else samples,
        lossless=True,
        effort=2,
        bitspersample=stored.bits,
        usecontainer=False,
    )
    parts = {
        b"jxll": b"\x0a" if stored.bits > _LEVEL_5_BITS else None,
        b"Exif": metadata.exif and bytes(4) + metadata.exif,
        b"xml ": metadata.xmp,
        b"jxlc": relabelled(_parts(bytes(data))[b"jxlc"], metadata.icc),
    }
    return _OPENING + b"".join(box(kind, content) for kind, content in parts.items() if content)


def _parts(data: bytes) -> dict[bytes, bytes]:
    """The first box of each type, with the codestream's pieces joined under `jxlc`."""
    if data.startswith(_CODESTREAM):
        return {b"jxlc": data}
    parts, pieces = dict[bytes, bytes](), []
    for kind, content in boxes(data):
        if kind == b"brob" and content[:4] in (b"Exif", b"xml "):
            kind, content = content[:4], bytes(imagecodecs.brotli_decode(content[4:], out=2**24))
        if kind == b"jxlp":
            pieces.append(content[4:])
        parts.setdefault(kind, content)
    return {b"jxlc": b"".join(pieces)} | parts


def _profile(data: bytes) -> tuple[bytes | None, tuple[str, ...]]:
    from pillow_jxl import Decoder

    try:
        return bytes(Decoder()(data)[3]) or None, ()
    except (RuntimeError, ValueError, NotImplementedError):
        return None, ("Its colour space cannot be read, and is taken to be sRGB.",)
