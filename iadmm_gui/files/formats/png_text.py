"""Metadata that a PNG keeps in its text chunks."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from iadmm_gui.files.iptc import as_photoshop_resource, from_photoshop_resources
from iadmm_gui.files.picture import Extra, Metadata

Chunk = tuple[bytes, bytes]

_XMP = b"XML:com.adobe.xmp"
# ImageMagick's way of storing binary data as hexadecimal text, which others have adopted.
_RAW_PROFILE = b"Raw profile type "
_LARGEST = 2**26


def inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST)


def read_texts(chunks: Iterable[Chunk]) -> Metadata:
    found, plain = dict[bytes, bytes](), []
    for name, content in chunks:
        with suppress(zlib.error, ValueError, IndexError):
            keyword, _, rest = content.partition(b"\0")
            if keyword == _XMP:
                found[b"xmp"] = _text(name, rest)
            elif keyword.startswith(_RAW_PROFILE):
                digits = _text(name, rest).split(maxsplit=2)[2]
                found[keyword.removeprefix(_RAW_PROFILE).lower()] = bytes.fromhex(digits.decode())
            else:
                plain.append((name, content))
    return Metadata(
        exif=found.get(b"exif") or found.get(b"app1"),
        xmp=found.get(b"xmp"),
        iptc=from_photoshop_resources(found.get(b"iptc") or found.get(b"8bim", b"")),
        extras=(Extra("PNG text", "PNG", plain),) if plain else (),
    )


def text_chunks(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if metadata.iptc:
        data = as_photoshop_resource(metadata.iptc)
        text = "\n".join(["", "IPTC profile", f"{len(data):8}", data.hex("\n", -36), ""])
        yield b"zTXt", _RAW_PROFILE + b"iptc\0\0" + zlib.compress(text.encode())


def _text(name: bytes, rest: bytes) -> bytes:
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]  # after the language and the translated keyword
        return inflate(text) if rest[0] else text
    return inflate(rest[1:]) if name == b"zTXt" else rest
