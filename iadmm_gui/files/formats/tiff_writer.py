"""Writing TIFF, by appending pixels to the EXIF block.

tifffile cannot write EXIF directories, and Pillow cannot write 16-bit or float colour.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import imagecodecs
import numpy as np

from iadmm_gui.files.exif import (
    BYTE,
    EMPTY,
    LONG,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Block,
    ByteOrder,
    Tag,
)
from iadmm_gui.files.stored import Stored, bands
from solver.arrays import Array
from solver.errors import InputError

_DEFLATE = 8
_GREY, _RGB = 1, 2
_NO_PREDICTOR, _DIFFERENCES = 1, 2
_UNASSOCIATED_ALPHA = 2
_INCH = 2
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
_MAX_OFFSET = 2**32 - 2**25  # leaves room for the directory and the profile


def encode(stored: Stored, name: str) -> bytes:
    """Write samples of any type as Deflate-compressed strips."""
    samples, metadata = stored.samples, stored.metadata
    height, width, channels = samples.shape
    block = Block(metadata.exif or EMPTY)
    block.data += bytes(len(block.data) % 2)
    differences = samples.dtype.kind != "f" and stored.bits in (8, 16, 32)
    rows = list(bands(height, width))
    strips = [_strip(samples[band], stored.bits, block.byte_order, differences) for band in rows]
    *offsets, end = accumulate(map(len, strips), initial=len(block.data))
    if end > _MAX_OFFSET:
        raise InputError("a TIFF file cannot be larger than 4 GB")

    tags: dict[Tag, tuple[int, Sequence[int]]] = {
        Tag.WIDTH: (LONG, [width]),
        Tag.HEIGHT: (LONG, [height]),
        Tag.CHANNELS: (SHORT, [channels]),
        Tag.BITS: (SHORT, [stored.bits] * channels),
        Tag.SAMPLE_FORMAT: (SHORT, [_SAMPLE_FORMATS[samples.dtype.kind]] * channels),
        Tag.PHOTOMETRIC: (SHORT, [_RGB if channels >= 3 else _GREY]),
        Tag.ORIENTATION: (SHORT, [1]),
        Tag.COMPRESSION: (SHORT, [_DEFLATE]),
        Tag.PREDICTOR: (SHORT, [_DIFFERENCES if differences else _NO_PREDICTOR]),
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
    if metadata.dpi:
        tags[Tag.RESOLUTION_UNIT] = (SHORT, [_INCH])
        for tag, value in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), metadata.dpi, strict=True):
            ratio = Fraction(value).limit_denominator(int(2**31 / max(value, 1)))
            tags[tag] = (RATIONAL, ratio.as_integer_ratio())
    padding = bytes(end % 2)
    directory = block.replace_directory(tags, end + len(padding))
    return b"".join([bytes(block.data), *strips, padding, directory])


def _strip(band: Array, bits: int, byte_order: ByteOrder, differences: bool) -> bytes:
    if bits < 8 * band.itemsize:
        band = _packed(band, bits)
    elif differences:
        band = np.diff(band, axis=1, prepend=band.dtype.type(0))
    ordered = band.astype(band.dtype.newbyteorder(byte_order), copy=False)
    return bytes(imagecodecs.deflate_encode(ordered.tobytes(), level=3))


def _packed(band: Array, bits: int) -> Array:
    """Depths such as 12 bits: most significant bit first, and each row padded to whole bytes."""
    octets = band.astype(band.dtype.newbyteorder(">"))[..., np.newaxis].view(np.uint8)
    digits = np.unpackbits(octets, axis=-1)[..., -bits:]
    return np.packbits(digits.reshape(len(band), -1), axis=1)
