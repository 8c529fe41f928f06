"""Writing TIFF, by appending pixels to the EXIF block.

tifffile cannot write EXIF directories, and Pillow cannot write 16-bit or float colour.
"""

from fractions import Fraction
from itertools import accumulate
from typing import Any

import imagecodecs
import numpy as np

from iadmm_gui.files.exif import (
    ASCII,
    BYTE,
    EMPTY,
    LONG,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Block,
    ByteOrder,
    Tag,
    Tags,
)
from iadmm_gui.files.formats import imagej
from iadmm_gui.files.formats.microscopy import OME
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import Stored, bands
from solver import InputError
from solver.basics import Array

_UNCOMPRESSED, _DEFLATE = 1, 8
_INVERTED, _GREY, _RGB, _CMYK = 0, 1, 2, 5
_UNASSOCIATED_ALPHA = 2
_NO_UNIT, _INCH, _CENTIMETRE = 1, 2, 3
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
_MAX_OFFSET = 2**32 - 2**25  # leaves room for the directory and the profile


def encode(stored: Stored, name: str) -> bytes:
    """Write samples of any type as strips, compressed only in ways that ImageJ reads."""
    samples, metadata = stored.samples, stored.metadata
    height, width, channels = samples.shape
    block = Block(metadata.exif or EMPTY)
    block.data += bytes(len(block.data) % 2)
    # ImageJ misreads predictors, and cannot inflate packed samples or deep colour.
    deflated = stored.bits == 8 or (channels == 1 and stored.bits == 8 * samples.itemsize)
    rows = list(bands(height, width))
    strips = [_strip(samples[band], stored.bits, block.byte_order, deflated) for band in rows]
    *offsets, end = accumulate(map(len, strips), initial=len(block.data))
    if end > _MAX_OFFSET:
        raise InputError("a TIFF file cannot be larger than 4 GB")

    grey = _INVERTED if stored.min_is_white else _GREY
    tags: Tags = {
        Tag.WIDTH: (LONG, [width]),
        Tag.HEIGHT: (LONG, [height]),
        Tag.CHANNELS: (SHORT, [channels]),
        Tag.BITS: (SHORT, [stored.bits] * channels),
        Tag.SAMPLE_FORMAT: (SHORT, [_SAMPLE_FORMATS[samples.dtype.kind]] * channels),
        Tag.PHOTOMETRIC: (SHORT, [_CMYK if stored.is_cmyk else _RGB if channels >= 3 else grey]),
        Tag.ORIENTATION: (SHORT, [1]),
        Tag.COMPRESSION: (SHORT, [_DEFLATE if deflated else _UNCOMPRESSED]),
        Tag.ROWS_PER_STRIP: (LONG, [rows[0].stop]),
        Tag.STRIP_OFFSETS: (LONG, offsets),
        Tag.STRIP_SIZES: (LONG, [len(strip) for strip in strips]),
    }
    if stored.has_alpha:
        tags[Tag.EXTRA_SAMPLES] = (SHORT, [_UNASSOCIATED_ALPHA])
    if metadata.icc:
        tags[Tag.ICC] = (UNDEFINED, metadata.icc)
    if metadata.xmp:
        tags[Tag.XMP] = (BYTE, metadata.xmp)
    if metadata.iptc:
        tags[Tag.IPTC] = (UNDEFINED, metadata.iptc)
    tags |= _scientific_tags(metadata, block.byte_order)
    padding = bytes(end % 2)
    directory = block.replace_directory(tags, end + len(padding))
    return b"".join([bytes(block.data), *strips, padding, directory])


def _scientific_tags(metadata: Metadata, byte_order: ByteOrder) -> Tags:
    """The tags for resolution, and ImageJ's or OME's metadata.

    TIFF has only inches and centimetres, so any other unit goes into an ImageJ description.
    """
    unit, counts, scale, ome = _INCH, metadata.dpi, metadata.calibration, metadata.extra(OME)
    kept = [item for each in metadata.extras if each.name != OME for item in each.content.items()]
    tags: Tags = {key: value for key, value in kept if isinstance(key, int)}
    fields: dict[str, Any] = {key: value for key, value in kept if isinstance(key, str)}
    is_imagej = bool(fields) or Tag.PHOTOMETRIC in tags or Tag.PALETTE in tags
    if scale and counts and (ome or (scale.unit == "cm" and not is_imagej)):
        unit, counts = _CENTIMETRE, (counts[0] / 2.54, counts[1] / 2.54)
    elif scale:
        unit, counts, fields["unit"] = _NO_UNIT, (scale.across, scale.down), scale.unit
    if ome:
        tags[Tag.DESCRIPTION] = (ASCII, ome.encode() + b"\0")
    elif fields or is_imagej:
        tags |= imagej.as_tags(fields, byte_order)
    if counts and max(counts) < 2**31:
        tags[Tag.RESOLUTION_UNIT] = (SHORT, [unit])
        for tag, value in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), counts, strict=True):
            ratio = Fraction(value).limit_denominator(int(2**31 / max(value, 1)))
            tags[tag] = (RATIONAL, ratio.as_integer_ratio())
    return tags


def _strip(band: Array, bits: int, byte_order: ByteOrder, deflated: bool) -> bytes:
    if bits < 8 * band.itemsize:
        band = _packed(band, bits)
    ordered = band.astype(band.dtype.newbyteorder(byte_order), copy=False)
    data = ordered.tobytes()
    return bytes(imagecodecs.deflate_encode(data, level=3)) if deflated else data


def _packed(band: Array, bits: int) -> Array:
    """Pack a depth such as 12 bits, high bit first, with each row padded to whole bytes."""
    octets = band.astype(band.dtype.newbyteorder(">"))[..., np.newaxis].view(np.uint8)
    digits = np.unpackbits(octets, axis=-1)[..., -bits:]
    return np.packbits(digits.reshape(len(band), -1), axis=1)
