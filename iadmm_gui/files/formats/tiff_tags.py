"""A TIFF directory's metadata."""

from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from tifffile import TiffPage

from iadmm_gui.files.exif import DESCRIPTIVE_TAGS, PACKING, UNITS_PER_INCH, Tag
from iadmm_gui.files.formats import microscopy
from iadmm_gui.files.formats.tiff_samples import orientation
from iadmm_gui.files.picture import Extra

# These hold no file offsets, so they can be copied. They hold coordinates, so rotation voids them.
PORTABLE_TAGS = {
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113), "georeferencing"),
    34377: "Photoshop data",
}
_FIRST_PRIVATE = 32768
_KNOWN = {*Tag, *DESCRIPTIVE_TAGS, *PORTABLE_TAGS, 32995, 32996, 32997, 32998, 50838, 50839}


def raw_tag(page: TiffPage, code: int) -> bytes | None:
    """A tag's bytes as stored, since writers disagree on the types of these tags."""
    if (tag := page.tags.get(code)) is None:
        return None
    page.parent.filehandle.seek(tag.valueoffset)
    return page.parent.filehandle.read(tag.valuebytecount) or None


def dpi(page: TiffPage) -> tuple[float, float] | None:
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        unit = UNITS_PER_INCH[page.tags.valueof(Tag.RESOLUTION_UNIT, 2)]
        across, down = microscopy.resolution(page)
        return unit * across, unit * down
    return None


def exif(page: TiffPage, file: BinaryIO) -> bytes | None:
    """Gather the page's descriptive tags into a block of their own."""
    wanted = {tag for tag in DESCRIPTIVE_TAGS if tag in page.tags}
    if page.is_shaped or page.is_imagej or page.is_ome:
        wanted.discard(Tag.DESCRIPTION)  # it describes this file's layout, and no other's
    if not wanted:
        return None
    from iadmm_gui.files.exif_copying import copied

    return copied(file, page.offset, wanted)


def extras(page: TiffPage) -> Iterator[Extra]:
    for code, name in PORTABLE_TAGS.items():
        if data := raw_tag(page, code):
            kind = int(page.tags[code].dtype)
            if orientation(page) == 1 and kind in PACKING:
                numbers = np.frombuffer(data, page.parent.byteorder + PACKING[kind]).tolist()
                yield Extra(name, "TIFF", {code: (kind, numbers)}, has_coordinates=True)
            else:
                yield Extra(name)
    private = (tag for tag in page.tags if tag.code >= _FIRST_PRIVATE and tag.code not in _KNOWN)
    if names := [tag.name for tag in private]:
        yield Extra(f"private data ({', '.join(names)})")
    if page.subifds:
        yield Extra("pyramid of smaller copies")
