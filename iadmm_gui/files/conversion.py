"""Converting the samples that a file stores to a Picture."""

import math
import struct
from dataclasses import replace

import numpy as np

from iadmm_gui.files.exif import Block
from iadmm_gui.files.orientation import TRANSPOSED, apply_orientation
from iadmm_gui.files.picture import SEPARATION, Extra, Picture
from iadmm_gui.files.stored import (
    DAMAGED_EXIF,
    Stored,
    bands,
    opaque_level,
    profile_space,
)
from solver.basics import Array, largest_magnitude, missing_as_nan

_PLACEHOLDER_DPI = 72
_TINY = 2**-20


def to_picture(stored: Stored) -> Picture:
    """Apply the orientation, scale the samples to 0..1 and split off the alpha."""
    stored = _upright(stored)
    samples, notes = stored.samples, list(stored.notes)
    height, width = samples.shape[:2]
    colour = samples[..., :-1] if stored.has_alpha else samples
    if (finite := missing_as_nan(colour) if colour.dtype.kind == "f" else colour) is not colour:
        colour = np.where(np.isinf(colour), colour, finite)  # a copy of the file keeps these
    is_grey = colour.shape[2] == 1
    picture = Picture(
        pixels=np.empty((height, width) if is_grey else (height, width, 3), np.float32),
        alpha=np.empty((height, width), np.float32) if stored.has_alpha else None,
        page_count=stored.page_count,
        is_float=samples.dtype.kind == "f",
        is_signed=samples.dtype.kind == "i",
        bits=stored.bits,
    )
    if picture.is_float or picture.bits > 16:
        picture = replace(picture, scale=_power_of_two_scale(finite))
    full_scale = picture.full_scale

    metadata, icc = stored.metadata, stored.metadata.icc
    if stored.is_cmyk:
        from iadmm_gui.files.cmyk import Separation, to_rgb  # its library is slow to import

        own = Separation(colour, full_scale, icc if profile_space(icc or b"") == b"CMYK" else None)
        metadata = metadata.with_extras(Extra(SEPARATION, "TIFF", own, has_coordinates=True))
        colour, icc, note = to_rgb(colour, full_scale, icc)
        full_scale = 1.0
        picture = replace(picture, pixels=colour)
        notes.append(note)
    elif icc and profile_space(icc) not in ((b"GRAY", b"RGB ") if is_grey else (b"RGB ",)):
        icc = None
        notes.append("Its colour profile does not fit its pixels, and will not be saved.")

    pixels = picture.pixels.reshape(height, width, -1)
    non_finite = 0
    for rows in bands(height, width):
        band = pixels[rows]
        precision = np.float32 if stored.bits <= 16 and not picture.is_float else np.float64
        with np.errstate(invalid="ignore"):  # signalling NaNs
            np.divide(colour[rows], full_scale, out=band, dtype=precision)
        if stored.min_is_white:
            np.subtract(1, band, out=band)
        if picture.alpha is not None:
            opacity = samples[rows, :, -1:] / opaque_level(samples.dtype, stored.bits)
            opacity = np.nan_to_num(opacity, nan=1).clip(0, 1)
            picture.alpha[rows] = opacity[..., 0]
            if stored.premultiplied:
                np.divide(band, opacity, out=band, where=opacity > 0)
                if not picture.is_float:
                    np.minimum(band, 1, out=band)
        if picture.is_float and not (finite := np.isfinite(band)).all():
            non_finite += int(np.count_nonzero(~finite.all(axis=2)))
    if non_finite:
        count = "1 pixel is" if non_finite == 1 else f"{non_finite:,} pixels are"
        notes.append(f"{count} missing (NaN, infinite or a no-data value).")
    metadata = replace(metadata, icc=icc or None, min_is_white=stored.min_is_white)
    return replace(picture, bits=max(stored.bits, 8), notes=tuple(notes), metadata=metadata)


def _upright(stored: Stored) -> Stored:
    metadata, block, notes = stored.metadata, None, stored.notes
    try:
        block = Block(metadata.exif) if metadata.exif else None
    except (ValueError, struct.error):
        notes += (DAMAGED_EXIF,)
    in_exif = block.orientation if block else 1
    samples = apply_orientation(stored.samples, stored.orientation or in_exif)
    # If the decoder has already rotated the pixels, the EXIF tag says how.
    applied = in_exif if stored.orientation in (None, 1) else stored.orientation or 1
    size, dpi, scale = (samples.shape[1], samples.shape[0]), metadata.dpi, metadata.calibration
    if block:
        # Many programs write 72 in the JFIF header as a placeholder.
        if not scale and (not dpi or round(dpi[0]) == _PLACEHOLDER_DPI):
            dpi = block.dpi or dpi
        block.make_upright(applied, size)
    if dpi and not all(0 < value < 1e13 for value in dpi):
        dpi = None
    if scale and not all(1e-9 < value < 1e9 for value in (scale.across, scale.down)):
        scale = None
    if applied in TRANSPOSED:
        dpi = dpi and (dpi[1], dpi[0])
        scale = scale and replace(scale, across=scale.down, down=scale.across)
    if metadata.xmp:
        from iadmm_gui.files.xmp import corrected

        xmp, dropped = corrected(metadata.xmp, applied, size, is_raw=bool(metadata.development))
        metadata = replace(metadata, xmp=xmp).with_extras(*map(Extra, dropped))
    exif = bytes(block.data) if block and block.entries else None
    metadata = replace(metadata, exif=exif, dpi=dpi, calibration=scale)
    return replace(stored, samples=samples, metadata=metadata, notes=notes)


def _power_of_two_scale(colour: Array) -> float:
    """A divisor that brings every value within ±1, and tiny ones near it, at no loss."""
    peak = largest_magnitude(colour)
    if not peak or (_TINY <= peak <= 1 and colour.dtype.kind == "f"):
        return 1.0
    return math.ldexp(1, min(math.frexp(peak)[1], 1023))
