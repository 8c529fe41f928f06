"""Writing many planes as one TIFF, through tifffile. They are not compressed, as ImageJ needs."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from iadmm_gui.files.exif import BYTE, UNDEFINED, Tag
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.formats import imagej
from iadmm_gui.files.formats.microscopy import exported_ome, standalone_ome
from iadmm_gui.files.formats.tiff import TiffPlanes
from iadmm_gui.files.formats.tiff_samples import is_measurement, orientation, separate_channels
from iadmm_gui.files.formats.tiff_tags import PORTABLE_TAGS, raw_tag
from iadmm_gui.files.stored import Stored
from solver.basics import Array

_IMAGEJ_TAGS = (50838, 50839)  # its channel names, colours, ranges and regions
_COPIED_TAGS = (Tag.MAKE, Tag.MODEL, Tag.ARTIST, Tag.COPYRIGHT)
_LARGEST_CLASSIC = 2**32 - 2**26
_NO_EXIF, _NO_AXES = "EXIF data is not kept in a stack.", "The description of its axes is not kept."
_NO_REGIONS = "Its regions of interest are not kept."


def write_planes(
    file: BinaryIO,
    source: TiffPlanes | None,
    count: int,
    stored: Callable[[int], Stored],
    export: Export,
) -> list[str]:
    """Write `count` planes, laid out as in a TIFF `source`. Return notes on what was not kept."""
    runs = source.runs() if source else [(None, [[page]]) for page in range(count)]
    images: Iterator[Stored] = (
        _joined([stored(page) for page in group]) for _, run in runs for group in run
    )
    first, lost = next(images), []
    images = chain([first], images)
    parent = source.directories[0].parent if source else None
    is_imagej = bool(parent and parent.is_imagej)
    size = sum(len(run) * (head.nbytes if head else first.samples.nbytes) for head, run in runs)
    is_large = max(size, count * first.samples[..., 0].nbytes) > _LARGEST_CLASSIC
    with tifffile.TiffWriter(
        file, bigtiff=is_large and not is_imagej, byteorder=parent and parent.byteorder, ome=False
    ) as writer:
        for head, run in runs:
            first = next(images)
            sample, options = _laid_out(first, head), _options(first, head)
            if {Tag.EXIF, Tag.GPS} & set(head.tags.keys()) if head else first.metadata.exif:
                lost.append(_NO_EXIF)
            if head is not None:
                if (text := _description(first, head, export)) is None:
                    lost.append(_NO_AXES)
                elif text:
                    options["description"] = text.encode()
                    lost += [_NO_REGIONS] * ("ROI>" in head.description and "ROI>" not in text)
            writer.write(
                _arrays(sample, images, len(run), head),
                shape=(len(run), *sample.shape),
                dtype=sample.dtype,
                truncate=is_large and is_imagej,
                **options,
            )
    return lost


def _is_reduced(stored: Stored, head: TiffPage) -> bool:
    return bool(max(stored.samples.shape[:2]) < max(head.imagelength, head.imagewidth))


def _description(stored: Stored, head: TiffPage, export: Export) -> str | None:
    """The source's description, corrected for the new planes. None if it cannot be."""
    text, shape, is_reduced = (
        head.description,
        _laid_out(stored, head).shape,
        _is_reduced(stored, head),
    )
    size = head.imagelength, head.imagewidth
    fits = stored.samples.shape == (*export.size_of(size), head.samplesperpixel)
    if text and not (fits or is_measurement(head)):
        return None
    try:
        if head.is_ome:
            xml = standalone_ome(text)
            return xml and exported_ome(xml, export, is_reduced=is_reduced)
        if is_reduced and head.is_shaped:
            fields = json.loads(text)
            outer, inner = fields["shape"][: -len(shape)], fields["shape"][-len(shape) :]
            fields["shape"] = [*outer, *shape]
            return json.dumps(fields) if tuple(inner) == head.shape else None
    except (KeyError, TypeError, ValueError):
        return None
    return imagej.without_coordinates(head)[0] if is_reduced and head.is_imagej else text


def _arrays(
    first: Array, others: Iterator[Stored], count: int, head: TiffPage | None
) -> Iterator[Array]:
    yield first
    for _ in range(count - 1):
        yield _laid_out(next(others), head)


def _joined(channels: list[Stored]) -> Stored:
    if len(channels) == 1:
        return channels[0]
    return replace(channels[0], samples=np.dstack([each.samples for each in channels]))


def _is_planar(head: TiffPage | None) -> bool:
    return head is not None and head.planarconfig == tifffile.PLANARCONFIG.SEPARATE


def _laid_out(stored: Stored, head: TiffPage | None) -> Array:
    samples = stored.samples
    if samples.shape[2] == 1:
        return samples[..., 0]
    return np.ascontiguousarray(np.moveaxis(samples, 2, 0)) if _is_planar(head) else samples


def _options(stored: Stored, head: TiffPage | None) -> dict[str, Any]:
    metadata, channels = stored.metadata, stored.samples.shape[2]
    is_grey = channels < 3 or (head is not None and separate_channels(head) > 1)
    blocks = (Tag.XMP, BYTE, metadata.xmp), (Tag.IPTC, UNDEFINED, metadata.iptc)
    colour = "minisblack" if is_grey else "separated" if stored.is_cmyk else "rgb"
    options: dict[str, Any] = {
        "photometric": "miniswhite" if stored.min_is_white else colour,
        "iccprofile": metadata.icc,
        "metadata": None,
        "software": False,
        "extratags": [(tag, kind, len(data), data, True) for tag, kind, data in blocks if data],
    }
    if stored.bits < 8 * stored.samples.itemsize:
        options["bitspersample"] = stored.bits
    if channels > 1:
        options["planarconfig"] = "separate" if _is_planar(head) else "contig"
    if stored.has_alpha:
        options["extrasamples"] = ["unassalpha"]
    if metadata.dpi:
        options |= {"resolution": metadata.dpi, "resolutionunit": "inch"}
    if head is None:
        return options
    is_reduced = _is_reduced(stored, head)
    if is_measurement(head) and head.photometric == PHOTOMETRIC.MINISWHITE:
        options["photometric"] = head.photometric
    if head.is_imagej and head.colormap is not None:
        options |= {"colormap": head.colormap, "photometric": head.photometric}
    if orientation(head) == 1 and Tag.X_RESOLUTION in head.tags:
        across, down = (
            head.tags.valueof(tag, (1, 1)) for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION)
        )
        if all((*across, *down)):
            if is_reduced and metadata.calibration:
                across = across[0] / across[1] * stored.samples.shape[1] / head.imagewidth
                down = down[0] / down[1] * stored.samples.shape[0] / head.imagelength
            options |= {"resolution": (across, down), "resolutionunit": head.resolutionunit}
    copied = [*_COPIED_TAGS, *(x for x, name in PORTABLE_TAGS.items() if metadata.extra(name))]
    if is_reduced:
        options["extratags"] += imagej.without_coordinates(head)[1] if head.is_imagej else ()
    options["extratags"] += [
        (code, head.tags[code].dtype, head.tags[code].count, value, True)
        for code in (*copied, *(() if is_reduced else _IMAGEJ_TAGS))
        if (value := raw_tag(head, code))
    ]
    return options
