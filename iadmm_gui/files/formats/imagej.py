"""ImageJ's metadata for a plane: intensity calibration, display range, labels and lookup table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from iadmm_gui.files.exif import ASCII, BYTE, LONG, SHORT, ByteOrder, Tag, Tags
from iadmm_gui.files.picture import Extra

_CALIBRATION = ("cf", *(f"c{index}" for index in range(8)), "vunit", "zeroclip")
_PLACED = ("xorigin", "yorigin", "ROI", "Overlays")
_SETTINGS = ("yunit", "min", "max", "Info", "Labels", "Properties")
_BINARY = ("Info", "Labels", "ROI", "Overlays", "Properties")


def extras(page: TiffPage, index: int, channel: int) -> Iterator[Extra]:
    """A plane's calibration and annotations. Each content maps ImageJ's field names to values."""
    fields: dict[str, Any] = page.parent.imagej_metadata or {}
    if calibration := {key: fields[key] for key in _CALIBRATION if key in fields}:
        yield Extra("intensity calibration", "TIFF", calibration)
    if placed := {key: fields[key] for key in _PLACED if key in fields}:
        yield Extra("ImageJ selection, overlay or origin", "TIFF", placed, has_coordinates=True)
    own = {key: fields[key] for key in _SETTINGS if key in fields}
    if limits := fields.get("Ranges", ())[2 * channel : 2 * channel + 2]:
        own |= dict(zip(("min", "max"), limits, strict=False))
    if label := _nth(own.pop("Labels", None), index):
        own["Labels"] = [label]
    if own:
        yield Extra("ImageJ display range and annotation", "TIFF", own)


def lookup_table(page: TiffPage, channel: int) -> Iterator[Extra]:
    own = _nth((page.parent.imagej_metadata or {}).get("LUTs"), channel)
    if tags := _lookup_table(page, own):
        yield Extra("lookup table", "TIFF", tags)


def as_tags(fields: dict[str, Any], byte_order: ByteOrder) -> Tags:
    lines = (f"{key}={_text(value)}\n" for key, value in fields.items() if key not in _BINARY)
    tags: Tags = {Tag.DESCRIPTION: (ASCII, f"ImageJ=1.11a\n{''.join(lines)}\0".encode())}
    if binary := {key: fields[key] for key in _BINARY if key in fields}:
        (code, _, _, data, _), (counts_code, _, _, counts, _) = tifffile.imagej_metadata_tag(
            binary, byte_order
        )
        tags |= {
            code: (BYTE, data),
            counts_code: (LONG, np.frombuffer(counts, f"{byte_order}u4").tolist()),
        }
    return tags


def without_coordinates(page: TiffPage) -> tuple[str, tuple[Any, ...]]:
    """A stack's description, and its binary tags for tifffile, to suit planes of another size."""
    lines = page.description.splitlines(keepends=True)
    text = "".join(x for x in lines if not x.startswith(("xorigin=", "yorigin=", "overlays=")))
    fields: dict[str, Any] = page.parent.imagej_metadata or {}
    kept = {key: x for key, x in fields.items() if key not in _PLACED}
    return text, tifffile.imagej_metadata_tag(kept, page.parent.byteorder)


def _lookup_table(page: TiffPage, channel_table: Any) -> Tags:
    if page.samplesperpixel > 1:
        return {}
    tags: Tags = {}
    if page.photometric != PHOTOMETRIC.MINISBLACK:
        tags[Tag.PHOTOMETRIC] = (SHORT, [page.photometric])
    table = page.parent.pages.first.colormap
    if channel_table is not None:
        table = channel_table.astype(np.uint16) << 8
        if page.bitspersample == 8:
            tags[Tag.PHOTOMETRIC] = (SHORT, [PHOTOMETRIC.PALETTE])
    if table is not None:
        tags[Tag.PALETTE] = (SHORT, table.ravel().tolist())
    return tags


def _nth(values: Any, index: int) -> Any:
    """An item of a list, or None. tifffile gives a single value without a list around it."""
    values = values if isinstance(values, list) else [values]
    return values[index] if index < len(values) else None


def _text(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "".join(each if " " <= each <= "~" else f"\\u{ord(each):04X}" for each in text)
