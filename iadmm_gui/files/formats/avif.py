"""AVIF. Pillow has its metadata but only 8 bits, and imagecodecs every depth but no metadata."""

import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from iadmm_gui.files.colour_tags import from_codes, to_codes
from iadmm_gui.files.formats import eight_bit
from iadmm_gui.files.formats.boxes import box, boxes
from iadmm_gui.files.picture import Extra, Metadata
from iadmm_gui.files.stored import Stored
from solver.basics import CORES, require_memory

_CODES, _CODEC_SETTINGS, _GAIN_MAP = b"colrnclx", b"av1C", b"tmap"
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_SRGB, _BT601 = (1, 13), 6


def decode(file: BinaryIO, page: int) -> Stored:
    stored = eight_bit.decode(file, page)
    file.seek(0)
    data = file.read()
    head = b"".join(content for kind, content in boxes(data) if kind in (b"meta", b"moov"))
    metadata = stored.metadata
    if _GAIN_MAP in head:
        metadata = metadata.with_extras(Extra("HDR gain map"))
    if (at := head.find(_CODES)) >= 0:
        tags = from_codes(*struct.unpack_from(">HH", head, at + len(_CODES)))
        metadata = replace(metadata, colour_tags=tags)
    stored = replace(stored, metadata=metadata)
    flags = head.partition(_CODEC_SETTINGS)[2][2:3]
    if not flags or not flags[0] & _HIGH_DEPTH:
        return stored
    # Asked for one frame of several, imagecodecs writes past the end of its array.
    require_memory(8 * stored.page_count * stored.samples[..., 0].size, "reading its frames")
    frames = imagecodecs.avif_decode(data)
    samples = np.atleast_3d(frames[page] if stored.page_count > 1 else frames)
    bits = 12 if flags[0] & _TWELVE_BITS else 10
    return replace(stored, samples=samples, bits=bits, has_alpha=samples.shape[2] in (2, 4))


def encode(stored: Stored, name: str) -> bytes:
    """Encode with imagecodecs. Pillow would rebuild the EXIF block, and so break a maker note."""
    primaries, transfer = to_codes(stored.metadata.colour_tags) or _SRGB
    is_grey = stored.samples.shape[2] < 3
    data = imagecodecs.avif_encode(
        stored.samples[..., 0] if stored.samples.shape[2] == 1 else stored.samples,
        stored.quality,
        speed=8,
        bitspersample=stored.bits,
        pixelformat="yuv400" if is_grey else "yuv444",
        primaries=primaries,
        transfer=transfer,
        matrix=_BT601,
        numthreads=CORES,
    )
    return _with_metadata(bytes(data), stored.metadata)


def _with_metadata(data: bytes, metadata: Metadata) -> bytes:
    """Add EXIF, XMP and ICC to a file from libavif: `meta`, then `mdat`, with the image item 1."""
    top = dict(boxes(data))
    meta, pixels = dict(boxes(top[b"meta"][4:])), top[b"mdat"]
    # Each item's number, source and count of extents, and then its offset and length.
    items = list(struct.iter_unpack(">HHHII", meta[b"iloc"][8:]))
    places = [(number, at - (len(data) - len(pixels)), size) for number, _, _, at, size in items]
    blocks = {
        b"Exif\0": metadata.exif and bytes(4) + metadata.exif,
        b"mime\0application/rdf+xml\0": metadata.xmp,
    }
    for kind, content in blocks.items():
        if content:
            number = len(places) + 1
            places.append((number, len(pixels), len(content)))
            pixels += content
            entry = box(b"infe", struct.pack(">B3xHH", 2, number, 0), kind)
            meta[b"iinf"] = bytes(4) + number.to_bytes(2) + meta[b"iinf"][6:] + entry
            describes = box(b"cdsc", struct.pack(">3H", number, 1, 1))
            meta[b"iref"] = meta.get(b"iref", bytes(4)) + describes
    if metadata.icc:
        meta[b"iprp"] = _with_profile(meta[b"iprp"], metadata.icc)

    def head(start: int) -> bytes:
        lines = (struct.pack(">HHHII", each, 0, 1, start + at, size) for each, at, size in places)
        meta[b"iloc"] = b"".join([meta[b"iloc"][:6], len(places).to_bytes(2), *lines])
        parts = (box(*each) for each in meta.items())
        return box(b"ftyp", top[b"ftyp"]) + box(b"meta", bytes(4), *parts)

    return head(len(head(0)) + 8) + box(b"mdat", pixels)


def _with_profile(item_properties: bytes, icc: bytes) -> bytes:
    parts = dict(boxes(item_properties))
    properties, links = parts[b"ipco"] + box(b"colr", b"prof", icc), bytearray(parts[b"ipma"])
    links[10] += 1  # the first item's count of properties
    links.insert(10 + links[10], len(list(boxes(properties))))
    return box(b"ipco", properties) + box(b"ipma", bytes(links))
