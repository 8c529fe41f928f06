"""Interpreting a TIFF page's samples (palette, Lab, alpha), which tifffile gives as stored."""

import copy
import io
import mmap
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from iadmm_gui.files.exif import Tag
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.orientation import apply_orientation
from iadmm_gui.files.stored import Stored, apply_palette
from solver import InputError
from solver.basics import Array

_COLOUR_CHANNELS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.ICCLAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_READ_BUFFER = 2**23
_RELATIVE_COLORIMETRIC = 1
_RESAVE = "save it again as an ordinary grey or RGB TIFF"


def separate_channels(page: TiffPage) -> int:
    """The number of separate grey images in a page. A colour image, or one with alpha, is one."""
    is_grey = page.photometric == PHOTOMETRIC.MINISBLACK
    has_alpha = page.samplesperpixel == 2 and any(each in _ALPHAS for each in page.extrasamples)
    return page.samplesperpixel if is_grey and not has_alpha else 1


def is_measurement(page: TiffPage) -> bool:
    """Whether the page is ImageJ's or OME's, whose lookup tables affect only the display."""
    return page.parent.is_imagej or page.parent.is_ome


def orientation(page: TiffPage) -> int:
    value = page.tags.valueof(Tag.ORIENTATION)
    return int(value) if value in range(1, 9) else 1


def read_samples(page: TiffPage, file: BinaryIO, channel: int = 0, following: int = 0) -> Stored:
    """Read one of a page's `separate_channels`.

    `following` counts planes past the page, for ImageJ files that give later planes no directory.
    """
    _require_readable(page, file.seek(0, io.SEEK_END), following)
    is_planar = page.planarconfig == PLANARCONFIG.SEPARATE
    if page.photometric == PHOTOMETRIC.YCBCR and is_planar and page.subsampling != (1, 1):
        raise InputError(f"its colour is both subsampled and in separate planes; {_RESAVE}")
    if page.photometric == PHOTOMETRIC.YCBCR and (page.compression not in _JPEGS or is_planar):
        # libtiff knows subsampling and video ranges. It applies flips but no transposition.
        rgba = _decode_with_libtiff(page, file, as_rgba=True)
        return Stored(apply_orientation(rgba[..., :3], (orientation(page) - 1) % 4 + 1), 8)

    samples = _stored_samples(page, file, following)
    # Mixed depths, as in RGB565, come scaled to the full range; 24-bit floats come as 32.
    exact = isinstance(page.bitspersample, int) and samples.dtype.kind != "f"
    bits = page.bitspersample if exact else 8 * samples.itemsize
    if separate_channels(page) > 1:
        return Stored(samples[..., channel : channel + 1], bits)

    colours = _COLOUR_CHANNELS[page.photometric]
    extra = page.extrasamples[0] if page.extrasamples and samples.shape[2] > colours else None
    used, total = colours + (extra in _ALPHAS), samples.shape[2]
    notes = []
    if used < total:
        notes.append(f"It has {total} channels, and only the first {used} can be used.")
    samples = samples[..., :used]
    if page.photometric in LAB:
        samples = _lab_as_srgb(samples, is_signed=page.photometric == PHOTOMETRIC.CIELAB)
        notes.append("Lab colour was converted to sRGB.")
    elif page.photometric == PHOTOMETRIC.PALETTE and not page.parent.is_imagej:
        samples = _coloured(samples, bits, np.asarray(page.colormap).T)
        bits = 8 * samples.itemsize
    return Stored(
        samples,
        bits,
        extra in _ALPHAS,
        premultiplied=extra == EXTRASAMPLE.ASSOCALPHA,
        min_is_white=page.photometric == PHOTOMETRIC.MINISWHITE and not is_measurement(page),
        notes=tuple(notes),
    )


def _require_readable(page: TiffPage, file_size: int, following: int) -> None:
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
    end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if end + following * page.nbytes > file_size:
        raise InputError(TRUNCATED)


def _stored_samples(page: TiffPage, file: BinaryIO, following: int) -> Array:
    if page.compression == COMPRESSION.LZW:
        # Damaged data can crash the process in tifffile's LZW decoder. libtiff raises instead.
        _decode_with_libtiff(page, file, as_rgba=False)
    if following:
        assert page.dtype is not None
        file.seek(page.dataoffsets[0] + following * page.nbytes)
        stored = np.frombuffer(
            file.read(page.nbytes), page.dtype.newbyteorder(page.parent.byteorder)
        )
        planes = stored.astype(page.dtype).reshape(page.shaped)[:, 0]
    else:
        if page.compression in _JPEGS and page.planarconfig == PLANARCONFIG.SEPARATE:
            page = copy.copy(page)  # or tifffile would ask each plane's grey JPEG for colour
            page.photometric = PHOTOMETRIC.MINISBLACK
        planes = page.asarray(squeeze=False, maxworkers=1, buffersize=_READ_BUFFER)[:, 0]
    samples: Array = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)
    return samples.view(np.uint8) if samples.dtype.kind == "b" else samples


def _coloured(samples: Array, bits: int, palette: Array) -> Array:
    """Apply a palette, in 8 bits if that loses nothing. Some writers store 8-bit entries."""
    high, low = np.divmod(palette, 256)
    if not high.any() or not low.any() or (high == low).all():
        palette = (high if high.any() else low).astype(np.uint8)
    colour = apply_palette(samples[..., 0], palette)
    if samples.shape[2] == 1:
        return colour
    alpha = np.rint(samples[..., 1] * (np.iinfo(palette.dtype).max / (2**bits - 1)))
    return np.dstack([colour, alpha.astype(palette.dtype)])


def _lab_as_srgb(samples: Array, *, is_signed: bool) -> Array:
    """Convert D50 Lab to sRGB with LittleCMS. libtiff's own conversion leaves a colour cast."""
    if samples.dtype not in (np.uint8, np.uint16):
        raise InputError(f"its Lab colour is neither of 8 bits nor of 16; {_RESAVE}")
    lab = samples[..., :3].copy()
    if is_signed:  # ICC's encoding offsets a and b instead
        lab[..., 1:] ^= 1 << (8 * lab.itemsize - 1)
    rgb = imagecodecs.cms_transform(
        lab,
        imagecodecs.cms_profile("lab4"),
        imagecodecs.cms_profile("srgb"),
        colorspace="lab",
        outcolorspace="rgb",
        outdtype=samples.dtype,
        intent=_RELATIVE_COLORIMETRIC,
    )
    return np.dstack([rgb, samples[..., 3:]])


def _decode_with_libtiff(page: TiffPage, file: BinaryIO, *, as_rgba: bool) -> Array:
    # A copy-on-write memory map: one page may be a small part of a very large file.
    data = (
        bytearray(file.getvalue())
        if isinstance(file, io.BytesIO)
        else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    )
    if not as_rgba and (tag := page.tags.get(Tag.PHOTOMETRIC)):
        # Told that they are grey, imagecodecs gives the samples as they are, and hides no error.
        struct.pack_into(f"{page.parent.byteorder}H", data, tag.valueoffset, PHOTOMETRIC.MINISBLACK)
    return imagecodecs.tiff_decode(data, index=page.index, asrgb=as_rgba)
