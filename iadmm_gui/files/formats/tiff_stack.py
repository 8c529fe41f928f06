"""Writing many planes as one TIFF, through tifffile. They are not compressed, as ImageJ needs."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import tifffile

from iadmm_gui.files.exif import BYTE, Tag
from iadmm_gui.files.formats.microscopy import standalone_ome
from iadmm_gui.files.formats.tiff import TiffPlanes
from iadmm_gui.files.formats.tiff_samples import orientation, separate_channels
from iadmm_gui.files.stored import Stored
from solver.basics import Array

_IMAGEJ_TAGS = (50838, 50839)  # its channel names, colours, ranges and regions
_COPIED_TAGS = (*_IMAGEJ_TAGS, Tag.MAKE, Tag.MODEL, Tag.ARTIST, Tag.COPYRIGHT, Tag.IPTC)
_LARGEST_CLASSIC = 2**32 - 2**26


def write_planes(
    file: BinaryIO, source: TiffPlanes | None, count: int, stored: Callable[[int], Stored]
) -> list[str]:
    """Returns sentences on what was not kept. A TIFF `source` gives the layout."""
    groups = source.planes_by_directory() if source else [[page] for page in range(count)]
    images = (_joined([stored(page) for page in group]) for group in groups)
    first = next(images)
    head = source.directories[0] if source else None
    is_imagej = bool(head and head.is_imagej)
    is_large = len(groups) * first.samples.nbytes > _LARGEST_CLASSIC
    has_exif = {Tag.EXIF, Tag.GPS} & set(head.tags.keys()) if head else first.metadata.exif
    options, lost = _options(first, head), ["EXIF data is not kept in a stack."] * bool(has_exif)
    byte_order = head.parent.byteorder if head else None
    with tifffile.TiffWriter(
        file, bigtiff=is_large and not is_imagej, byteorder=byte_order, ome=False
    ) as writer:
        if source is None or head is None or not source.is_uniform:
            for each in chain([first], images):
                writer.write(_laid_out(each, None), **_options(each, None))
            return lost
        sample = _laid_out(first, head)
        description = standalone_ome(head.description) if head.is_ome else head.description
        if description is None or (sample.shape != head.shape and not (is_imagej or head.is_ome)):
            lost.append("The description of its axes is not kept.")
        elif description:
            options["description"] = description.encode()
        options["extratags"] += source.raw_tags(*_COPIED_TAGS)
        arrays: Iterator[Array] = chain([sample], (_laid_out(each, head) for each in images))
        shape = (len(groups), *sample.shape)
        writer.write(
            arrays, shape=shape, dtype=sample.dtype, truncate=is_large and is_imagej, **options
        )
    return lost


def _joined(channels: list[Stored]) -> Stored:
    first = channels[0]
    if len(channels) == 1:
        return first
    return Stored(
        np.dstack([each.samples for each in channels]), first.bits, metadata=first.metadata
    )


def _is_planar(head: tifffile.TiffPage | None) -> bool:
    return head is not None and head.planarconfig == tifffile.PLANARCONFIG.SEPARATE


def _laid_out(stored: Stored, head: tifffile.TiffPage | None) -> Array:
    samples = stored.samples
    if samples.shape[2] == 1:
        return samples[..., 0]
    return np.ascontiguousarray(np.moveaxis(samples, 2, 0)) if _is_planar(head) else samples


def _options(stored: Stored, head: tifffile.TiffPage | None) -> dict[str, Any]:
    metadata, channels = stored.metadata, stored.samples.shape[2]
    is_grey = channels < 3 or (head is not None and separate_channels(head) > 1)
    options: dict[str, Any] = {
        "photometric": "minisblack" if is_grey else "rgb",
        "iccprofile": metadata.icc,
        "metadata": None,
        "software": False,
        "extratags": [(Tag.XMP, BYTE, len(metadata.xmp), metadata.xmp, True)]
        if metadata.xmp
        else [],
    }
    if channels > 1:
        options["planarconfig"] = "separate" if _is_planar(head) else "contig"
    if stored.has_alpha:
        options["extrasamples"] = ["unassalpha"]
    if head is not None and head.is_imagej and head.colormap is not None:
        options |= {"colormap": head.colormap, "photometric": head.photometric}
    if head is not None and orientation(head) == 1 and Tag.X_RESOLUTION in head.tags:
        across, down = (
            head.tags.valueof(tag, (1, 1)) for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION)
        )
        if all((*across, *down)):
            options |= {"resolution": (across, down), "resolutionunit": head.resolutionunit}
    elif metadata.dpi:
        options |= {"resolution": metadata.dpi, "resolutionunit": "inch"}
    return options
