"""Ordinary 8-bit images and the frames of animations: Pillow reads them, imageio writes them."""

import io
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from iadmm_gui.files import exif
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import TIMING, Extra, Metadata
from iadmm_gui.files.stored import Stored, apply_palette, bands, require_page
from solver.basics import Array

Image.MAX_IMAGE_PIXELS = None  # `limits.py` checks the size instead


def decode(file: BinaryIO, page: int) -> Stored:
    """Read an image, or one frame as an animation shows it."""
    with Image.open(file) as image:
        # Pillow holds colour in four bytes a pixel.
        require_readable_size(*image.size, 1 if image.mode in ("1", "L") else 4, 8)
        # The further images in a phone's JPEG are previews, depth maps and gain maps.
        page_count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        require_page(page, page_count)
        image.seek(page)
        if image.format in ("JPEG", "MPO"):  # arithmetic coding cannot be decoded in pieces
            image.decodermaxblock = file.seek(0, io.SEEK_END)
        image.load()
        samples, has_alpha = _samples(image)
        # Without a JFIF unit, Pillow makes a resolution up.
        has_dpi = image.format == "BMP" or image.info.get("jfif_unit")
        metadata = Metadata(
            image.info.get("icc_profile"),
            image.info.get("exif"),
            image.info.get("dpi") if has_dpi else None,
            xmp=image.info.get("xmp"),
            extras=(TIMING,) if page_count > 1 else (),
        )
        if "comment" in image.info:
            metadata = metadata.with_extras(Extra("comment"))
    return Stored(samples, 8, has_alpha, metadata, page_count)


def encode(stored: Stored, name: str, **options: Any) -> bytes:
    """Write 8-bit samples."""
    import imageio.v3 as iio

    metadata = stored.metadata
    if metadata.icc:
        options["icc_profile"] = metadata.icc
    if metadata.exif:
        options["exif"] = exif.PREFIX + metadata.exif
    if metadata.xmp:
        options["xmp"] = metadata.xmp
    if metadata.dpi:
        options["dpi"] = metadata.dpi
    samples = stored.samples[..., 0] if stored.samples.shape[2] == 1 else stored.samples
    extension = f".{name.lower()}"
    data: bytes = iio.imwrite("<bytes>", samples, plugin="pillow", extension=extension, **options)
    return data


def _samples(image: Image.Image) -> tuple[Array, bool]:
    has_alpha = image.has_transparency_data
    if image.mode == "P":
        # Converting one pixel of each index covers every way of storing transparency.
        entries = len(image.getpalette() or ()) // 3 or 256
        swatches = image.crop((0, 0, entries, 1))
        swatches.frombytes(bytes(range(entries)))
        palette = np.asarray(swatches.convert("RGBA" if has_alpha else "RGB"))[0]
        return apply_palette(_copy(image, "P")[..., 0], palette), has_alpha
    if image.mode == "CMYK":
        return _copy(image, "CMYK"), False
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return _copy(image, f"{mode}A" if has_alpha else mode), has_alpha


def _copy(image: Image.Image, mode: str) -> Array:
    """Copy to an array in bands. `np.asarray(image)` makes two whole copies and holds the GIL."""
    samples = np.empty((image.height, image.width, len(mode)), np.uint8)
    for rows in bands(image.height, image.width):
        band = image.crop((0, rows.start, image.width, rows.stop))
        samples[rows] = np.atleast_3d(np.asarray(band if band.mode == mode else band.convert(mode)))
    return samples
