"""AVIF. Pillow has its metadata but only 8 bits, so deeper samples come from imagecodecs."""

import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from iadmm_gui.files.colour_tags import from_codes, to_codes
from iadmm_gui.files.formats import eight_bit
from iadmm_gui.files.stored import Stored

_CODES, _CODEC_SETTINGS = b"colrnclx", b"av1C"
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def decode(file: BinaryIO, page: int) -> Stored:
    stored = eight_bit.decode(file, page)
    file.seek(0)
    data = file.read()
    boxes = data.partition(b"mdat")[0]
    if (at := boxes.find(_CODES)) >= 0:
        tags = from_codes(*struct.unpack_from(">HH", boxes, at + len(_CODES)))
        stored = replace(stored, metadata=replace(stored.metadata, colour_tags=tags))
    flags = boxes.partition(_CODEC_SETTINGS)[2][2:3]
    if not flags or not flags[0] & _HIGH_DEPTH:
        return stored
    samples = np.atleast_3d(imagecodecs.avif_decode(data, index=page))
    bits = 12 if flags[0] & _TWELVE_BITS else 10
    return replace(stored, samples=samples, bits=bits, has_alpha=samples.shape[2] in (2, 4))


def encode(stored: Stored, name: str) -> bytes:
    """Pillow labels everything sRGB. The label does not affect the coding, so it can be changed."""
    data = bytearray(eight_bit.encode(stored, name))
    if (codes := to_codes(stored.metadata.colour_tags)) and (at := data.find(_CODES)) >= 0:
        struct.pack_into(">HH", data, at + len(_CODES), *codes)
    return bytes(data)
