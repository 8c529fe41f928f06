"""The parts of DNG that LibRaw leaves out: JPEG XL data, a white given as xy, and opcodes."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import tifffile
from PIL import Image

from iadmm_gui.files.exif import Tag
from solver.basics import Array

JPEG_XL, _LOSSY_JPEG = 52546, 34892
_TILE_TAGS = (322, 323, 324, 325)  # the width, the height, the offsets and the sizes
_INTERLEAVING = (50975, 52547)  # how many fields the rows, and the columns, are stored as
_COLOUR_MATRICES = {50778: 50721, 50779: 50722}  # for each illuminant's tag
_ANALOG_BALANCE, _WHITE_XY = 50727, 50729
_KELVINS = {2: 4150, 3: 2850, 10: 6500, 11: 7500, 14: 4150, 17: 2850, 19: 6500, 21: 6500}
_KELVINS |= {22: 7500, 23: 5000, 24: 3200}  # by EXIF's code for a light source. Others are 5500
_OPCODE_LISTS = (51008, 51009, 51022)
_CURVE = "curve that linearises the sensor's values"
_OPCODES = {
    **dict.fromkeys((1, 2, 14), "correction of the lens's distortion"),
    **dict.fromkeys((3, 9), "correction of the lens's shading"),
    **dict.fromkeys((7, 8), _CURVE),
}


class Balance(NamedTuple):
    """Gains for red, green, blue and green, and the matrix from XYZ to the sensor in daylight."""

    gains: list[float]
    from_xyz: Array


def unapplied_opcodes(image: Image.Exif) -> Iterator[str]:
    """The names of the corrections that an image asks for, whose absence can be seen."""
    for opcodes in (image[tag] for tag in _OPCODE_LISTS if tag in image):
        position = 4
        while position + 16 <= len(opcodes):
            code, size = struct.unpack_from(">I8xI", opcodes, position)
            position += 16 + size
            name = _OPCODES.get(code)
            if name and not (name == _CURVE and image.get(Tag.COMPRESSION) == _LOSSY_JPEG):
                yield name


def balance_from_xy(first: Image.Exif) -> Balance | None:
    """The white balance, if the file states it as AsShotWhiteXY."""
    with suppress(KeyError, ValueError, TypeError, ZeroDivisionError):
        x, y = map(float, first[_WHITE_XY])
        kelvins = np.polyval([449, 3525, 6823.3, 5520.33], (x - 0.332) / (0.1858 - y))  # McCamy
        matrices = {
            1 / _KELVINS.get(first.get(light, 0), 5500): np.array(first[tag], float).reshape(3, 3)
            for light, tag in _COLOUR_MATRICES.items()
            if tag in first
        }
        bluest, reddest = min(matrices), max(matrices)
        share = np.interp(1 / kelvins, (bluest, reddest), (0, 1))
        matrix = (1 - share) * matrices[bluest] + share * matrices[reddest]
        neutral = matrix @ (x, y, 1 - x - y) * np.array(first.get(_ANALOG_BALANCE, 1), float)
        if neutral.min() > 0:
            return Balance((neutral[1] / neutral[[0, 1, 2, 1]]).tolist(), matrices[bluest])
    return None


def uncompressed(data: bytes) -> bytes:
    """The file with its sensor data decoded and appended, as one uncompressed strip or tile."""
    with tifffile.TiffFile(file := io.BytesIO(data)) as tiff:
        first = tiff.pages.first
        pages = (first, *(each.aspage() for each in first.pages or ()))
        page = next(each for each in pages if not each.subfiletype)
        samples = page.asarray()
        for axis, tag in enumerate(_INTERLEAVING):
            fields = np.arange(samples.shape[axis]) % page.tags.valueof(tag, 1)
            if fields.any():
                samples = samples.take(np.argsort(np.argsort(fields, kind="stable")), axis)
                page.tags[tag].overwrite(1)
        start, (height, width) = file.seek(0, io.SEEK_END), samples.shape[:2]
        size = file.write(samples.astype(samples.dtype.newbyteorder(tiff.byteorder)).data)
        layout: dict[int, int] = {Tag.ROWS_PER_STRIP: height, Tag.STRIP_OFFSETS: start}
        layout |= {Tag.STRIP_SIZES: size}
        layout |= zip(_TILE_TAGS, (width, height, start, size), strict=True)
        for tag in layout.keys() & page.tags.keys():
            page.tags[tag].overwrite(layout[tag], dtype="I")
        page.tags[Tag.BITS].overwrite([8 * samples.itemsize] * page.samplesperpixel)
        page.tags[Tag.COMPRESSION].overwrite(1)
        return file.getvalue()
