"""Reading TIFF through tifffile, which gives samples as stored and leaves their meaning to us."""

import io
import mmap
import os
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from iadmm_gui.files.exif import DESCRIPTIVE_TAGS, UNITS_PER_INCH, Tag
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats.tiff_writer import encode
from iadmm_gui.files.identify import CAMERA_RAW
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import DAMAGED_EXIF, Stored, apply_palette, require_page, turn_upright
from solver.arrays import Array
from solver.errors import InputError

__all__ = ["decode", "encode"]

_COLOUR_CHANNELS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # the camera makers' own
_IMAGEJ_UNITS_PER_INCH = {"mm": 25.4, "um": 25400, "micron": 25400, r"\u00B5m": 25400, "nm": 25.4e6}
_READ_BUFFER = 2**23
_RESAVE = "save it again as an ordinary grey or RGB TIFF"


def decode(file: BinaryIO, page: int) -> Stored:
    """Read one page. Thumbnails, pyramid levels and masks do not count as pages."""
    # The flags stop tifffile from treating microscope files' pages as copies of the first.
    with tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        if _is_camera_raw(tiff.pages.first):
            raise InputError(CAMERA_RAW)
        pages = [entry.aspage() for entry in tiff.pages]
        pages = [entry for entry in pages if not (entry.is_reduced or entry.is_mask)] or pages
        require_page(page, len(pages))
        chosen = pages[page]
        _require_readable(chosen, file.seek(0, os.SEEK_END))
        stored = _samples(chosen, file)
        icc = None if chosen.photometric == PHOTOMETRIC.CIELAB else chosen.iccprofile
        try:
            exif = _exif(chosen, file)
        except Exception:  # noqa: BLE001  # bad metadata must not cost the user the picture
            exif, stored = None, replace(stored, notes=(*stored.notes, DAMAGED_EXIF))
        return replace(
            stored,
            metadata=Metadata(
                icc if isinstance(icc, bytes) else None,
                exif,
                _dpi(chosen),
                xmp=_raw_tag(chosen, Tag.XMP, file),
                iptc=_raw_tag(chosen, Tag.IPTC, file),
            ),
            page_count=len(pages),
            orientation=_orientation(chosen),
        )


def _is_camera_raw(first: TiffPage) -> bool:
    """Most RAW files are TIFFs that start with a preview, and keep the sensor data under it."""
    return Tag.DNG_VERSION in first.tags or any(
        entry.photometric in _RAW_PHOTOMETRICS or entry.compression in _RAW_COMPRESSIONS
        for entry in (first, *(child.aspage() for child in first.pages or ()))
    )


def _require_readable(page: TiffPage, file_size: int) -> None:
    if page.dtype is None or page.dtype.kind not in "buif":
        raise InputError(f"its samples are not real numbers of a known size; {_RESAVE}")
    require_readable_size(
        page.imagewidth,
        page.imagelength,
        max(page.samplesperpixel, 3 * (page.photometric == PHOTOMETRIC.PALETTE)),
        8 * page.dtype.itemsize,
    )
    if page.imagedepth > 1:
        raise InputError("it is a volume; save one slice, or a stack of pages")
    if page.samplesperpixel < _COLOUR_CHANNELS.get(page.photometric, np.inf):
        model = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"its colour model ({model}) is not supported; {_RESAVE}")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        method = getattr(page.compression, "name", page.compression)
        raise InputError(f"its compression ({method}) is not supported; {_RESAVE}")
    # tifffile would fill what is missing with zeros.
    if not any(page.databytecounts):
        raise ValueError("there is no pixel data")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > file_size:
        raise InputError(TRUNCATED)


def _samples(page: TiffPage, file: BinaryIO) -> Stored:
    if page.photometric == PHOTOMETRIC.CIELAB:
        return Stored(_rendered(page, file), 8, notes=("Lab colour was converted to 8-bit RGB.",))
    if page.photometric == PHOTOMETRIC.YCBCR and not (
        page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
        and page.planarconfig == PLANARCONFIG.CONTIG
    ):
        return Stored(_rendered(page, file), 8)

    if page.compression == COMPRESSION.LZW and page.photometric != PHOTOMETRIC.SEPARATED:
        # Damaged data can crash the process in tifffile's LZW decoder. libtiff raises instead,
        # but imagecodecs lets it read CMYK only as 8-bit RGB, so that goes unchecked.
        _decode_with_libtiff(page, file, as_rgba=False)
    planes = page.asarray(squeeze=False, maxworkers=1, buffersize=_READ_BUFFER)[:, 0]
    samples = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)
    if samples.dtype.kind == "b":
        samples = samples.view(np.uint8)
    # Mixed depths, as in RGB565, come scaled to the full range; 24-bit floats come as 32.
    exact = isinstance(page.bitspersample, int) and samples.dtype.kind != "f"
    bits = page.bitspersample if exact else 8 * samples.itemsize

    colours = _COLOUR_CHANNELS[page.photometric]
    extra = page.extrasamples[0] if page.extrasamples and samples.shape[2] > colours else None
    has_alpha = extra in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
    used, total = colours + has_alpha, samples.shape[2]
    notes = (f"It has {total} channels, and only the first {used} can be used.",)
    samples = samples[..., :used]
    if page.photometric == PHOTOMETRIC.PALETTE:
        samples, bits = _coloured(samples, bits, np.asarray(page.colormap).T), 8
    return Stored(
        samples,
        bits,
        has_alpha,
        premultiplied=extra == EXTRASAMPLE.ASSOCALPHA,
        min_is_white=page.photometric == PHOTOMETRIC.MINISWHITE,
        notes=notes if used < total else (),
    )


def _coloured(samples: Array, bits: int, palette: Array) -> Array:
    # Entries should have 16 bits, but some writers put 8-bit values there.
    palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    colour = apply_palette(samples[..., 0], palette)
    if samples.shape[2] == 1:
        return colour
    return np.dstack([colour, np.rint(samples[..., 1] * (255 / (2**bits - 1))).astype(np.uint8)])


def _rendered(page: TiffPage, file: BinaryIO) -> Array:
    """8-bit RGB from libtiff, which knows chroma subsampling, video ranges and Lab."""
    rgba = _decode_with_libtiff(page, file, as_rgba=True)
    # libtiff applies an orientation's flips but not its transposition. Undo them.
    return turn_upright(rgba[..., :3], (_orientation(page) - 1) % 4 + 1)


def _decode_with_libtiff(page: TiffPage, file: BinaryIO, *, as_rgba: bool) -> Array:
    import imagecodecs

    # Mapped, because one page may be a small part of a very large file.
    data = (
        file.getvalue()
        if isinstance(file, io.BytesIO)
        else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    )
    return imagecodecs.tiff_decode(data, index=page.index, asrgb=as_rgba)


def _raw_tag(page: TiffPage, code: int, file: BinaryIO) -> bytes | None:
    """As stored, since writers give these tags every type there is."""
    if (tag := page.tags.get(code)) is None:
        return None
    file.seek(tag.valueoffset)
    return file.read(tag.valuebytecount) or None


def _orientation(page: TiffPage) -> int:
    orientation = page.tags.valueof(Tag.ORIENTATION)
    return int(orientation) if orientation in range(1, 9) else 1


def _dpi(page: TiffPage) -> tuple[float, float] | None:
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        unit = _IMAGEJ_UNITS_PER_INCH.get((page.parent.imagej_metadata or {}).get("unit", ""))
        unit = unit or UNITS_PER_INCH[page.tags.valueof(Tag.RESOLUTION_UNIT, 2)]
        across, down = (page.tags[tag].value for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
        return unit * across[0] / across[1], unit * down[0] / down[1]
    return None


def _exif(page: TiffPage, file: BinaryIO) -> bytes | None:
    """Gather the page's descriptive tags into a block of their own."""
    wanted = {tag for tag in DESCRIPTIVE_TAGS if tag in page.tags}
    if page.is_shaped or page.is_imagej or page.is_ome:
        wanted.discard(Tag.DESCRIPTION)  # it describes this file's layout, and no other's
    if not wanted:
        return None
    from PIL import Image

    source, block = Image.Exif(), Image.Exif()
    source.endian = block.endian = page.parent.byteorder
    source.bigtiff = page.parent.is_bigtiff
    source.load_from_fp(file, page.offset)
    for tag in wanted:
        block[tag] = source.get_ifd(tag) if tag in (Tag.EXIF, Tag.GPS) else source[tag]
    if Tag.INTEROPERABILITY in block.get(Tag.EXIF, ()):
        block[Tag.EXIF][Tag.INTEROPERABILITY] = source.get_ifd(Tag.INTEROPERABILITY)
    return block.tobytes()
