"""JPEG. Pillow reads only 8 bits, so the deeper kinds from instruments go to imagecodecs."""

import os
import struct
from typing import BinaryIO

import numpy as np

from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats import eight_bit
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.stored import Stored, require_page
from solver import InputError

encode = eight_bit.encode

_FRAME_MARKERS = frozenset(range(0xFFC0, 0xFFD0)) - {0xFFC4, 0xFFC8, 0xFFCC}
_END_MARKER = b"\xff\xd9"


def decode(file: BinaryIO, page: int) -> Stored:
    """Read a JPEG of any depth."""
    frame = _frame_header(file)
    if frame is None or frame[0] == 8:
        return eight_bit.decode(file, page)
    import imagecodecs

    bits, height, width, channels = frame
    require_readable_size(width, height, channels, bits)
    require_page(page, 1)
    file.seek(0)
    data = file.read()
    if _END_MARKER not in data:  # libjpeg would fill the rest with grey
        raise InputError(TRUNCATED)
    samples = np.atleast_3d(imagecodecs.jpeg8_decode(data))
    return Stored(samples, bits, notes=(f"The metadata of a {bits}-bit JPEG is not read.",))


def _frame_header(file: BinaryIO) -> tuple[int, ...] | None:
    """Bits, height, width and channels, unless the segments before them are irregular."""
    file.seek(2)
    while len(segment := file.read(10)) == 10 and segment[0] == 0xFF:
        marker, size, *frame = struct.unpack(">HHBHHB", segment)
        if marker in _FRAME_MARKERS:
            return tuple(frame)
        file.seek(size - 8, os.SEEK_CUR)
    return None
