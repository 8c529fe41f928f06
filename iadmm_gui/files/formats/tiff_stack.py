"""Writing many planes as one TIFF, through tifffile. They are not compressed, as ImageJ needs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffPage

from iadmm_gui.files.exif import BYTE, Tag
from iadmm_gui.files.formats.microscopy import standalone_ome
from iadmm_gui.files.formats.tiff import TiffPlanes
from iadmm_gui.files.formats.tiff_samples import is_measurement, orientation, separate_channels
from iadmm_gui.files.formats.tiff_tags import PORTABLE_TAGS, raw_tag
from iadmm_gui.files.stored import Stored
from solver.basics import Array

_IMAGEJ_TAGS = (50838, 50839)  # its channel names, colours, ranges and regions
_COPIED_TAGS = (*_IMAGEJ_TAGS, Tag.MAKE, Tag.MODEL, Tag.ARTIST, Tag.COPYRIGHT, Tag.IPTC)
_LARGEST_CLASSIC = 2**32 - 2**26
_NO_EXIF, _NO_AXES = "EXIF data is not kept in a stack.", "The description of its axes is not kept."


def write_planes(
    file: BinaryIO, source: TiffPlanes | None, count: int, stored: Callable[[int], Stored]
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
                text = standalone_ome(head.description) if head.is_ome else head.description
                is_reshaped = sample.shape != head.shape and not is_measurement(head)
                if text is None or (text and is_reshaped):
                    lost.append(_NO_AXES)
                elif text:
                    options["description"] = text.encode()
            writer.write(
                _arrays(sample, images, len(run), head),
                shape=(len(run), *sample.shape),
                dtype=sample.dtype,
                truncate=is_large and is_imagej,
                **options,
            )
    return lost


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
    xmp_tags = [(Tag.XMP, BYTE, len(metadata.xmp), metadata.xmp, True)] if metadata.xmp else []
    colour = "minisblack" if is_grey else "separated" if stored.is_cmyk else "rgb"
    options: dict[str, Any] = {
        "photometric": "miniswhite" if stored.min_is_white else colour,
        "iccprofile": metadata.icc,
        "metadata": None,
        "software": False,
        "extratags": xmp_tags,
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
    if is_measurement(head) and head.photometric == PHOTOMETRIC.MINISWHITE:
        options["photometric"] = head.photometric
    if head.is_imagej and head.colormap is not None:
        options |= {"colormap": head.colormap, "photometric": head.photometric}
    if orientation(head) == 1 and Tag.X_RESOLUTION in head.tags:
        across, down = (
            head.tags.valueof(tag, (1, 1)) for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION)
        )
        if all((*across, *down)):
            options |= {"resolution": (across, down), "resolutionunit": head.resolutionunit}
    options["extratags"] += [
        (code, head.tags[code].dtype, head.tags[code].count, value, True)
        for code in (*_COPIED_TAGS, *(PORTABLE_TAGS if orientation(head) == 1 else ()))
        if (value := raw_tag(head, code))
    ]
    return options
