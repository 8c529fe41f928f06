"""FITS, through Astropy. The pages are the planes of the first image, with row 0 at the top."""

import io
import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.optional import optional_library
from iadmm_gui.files.picture import FITS_HEADER, FITS_OTHERS, Extra, Metadata
from iadmm_gui.files.stored import Stored, require_page
from solver import InputError
from solver.basics import Array

_BLOCK = 2880
# These describe the stored numbers, which change.
_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_MAX_COPIED_BYTES = 2**28


def decode(file: BinaryIO, page: int) -> Stored:
    """Read one plane. Three planes are RGB, unless the header gives their axis another meaning."""
    size, (hdus, image) = file.seek(0, io.SEEK_END), _first_image(file)
    *outer, height, width = image.shape
    is_colour = outer == [3] and str(image.header.get("CTYPE3", "")).upper() in ("", "RGB")
    require_readable_size(width, height, 3 if is_colour else 1, abs(image.header["BITPIX"]))
    require_page(page, count := 1 if is_colour else math.prod(outer))
    is_compressed = isinstance(image, _library().CompImageHDU)
    if not is_compressed and image.fileinfo()["datLoc"] + image.size > size:
        raise InputError(TRUNCATED)
    headers = [hdu.header.tostring() for hdu in dict.fromkeys([hdus[0], image])]
    extras, (start, end) = [Extra(FITS_HEADER, "FITS", headers, has_coordinates=True)], _span(image)
    if len(hdus) > len(headers) or (image is not hdus[0] and hdus[0].size):
        is_copied = count == 1 and size - (end - start) < _MAX_COPIED_BYTES
        others = is_copied and (_read(file, 0, start), _read(file, end, _span(hdus[-1])[1]))
        holder = "FITS" if others else None
        extras.append(Extra(FITS_OTHERS, holder, others, in_stack=True, has_coordinates=True))
    place = () if is_colour else tuple(map(int, np.unravel_index(page, outer)))
    planes = np.array(image.section[(*place, ...)], ndmin=3, copy=None)
    samples = np.moveaxis(planes, 0, 2).astype(planes.dtype.newbyteorder("="))
    notes = ("Only its first image is restored.",) if sum(map(_is_image, hdus)) > 1 else ()
    metadata = Metadata(extras=tuple(extras))
    return Stored(samples, 8 * samples.itemsize, False, metadata, count, notes=notes)


def encode(stored: Stored, name: str) -> bytes:
    """Write one image. Colour becomes three planes."""
    planes, file = np.moveaxis(stored.samples, 2, 0), io.BytesIO()
    primary, own = _headers(stored, planes.shape[1:] if len(planes) == 1 else planes.shape)
    before, after = stored.metadata.extra(FITS_OTHERS) or (primary, b"")
    file.write(before + own)
    _write_data(file, planes)
    return file.getvalue() + after


def write_planes(
    file: BinaryIO, source: BinaryIO, pages: Iterable[Stored], *, copies_others: bool
) -> None:
    """Write `pages` in place of the `source`'s first image. Its other HDUs may be copied."""

    def planes() -> Iterable[Array]:
        for index, stored in enumerate(pages):
            if index == 0:
                primary, own = _headers(stored, (*image.shape[:-2], *stored.samples.shape[:2]))
                file.write((_read(source, 0, start) if copies_others else primary) + own)
            yield stored.samples[..., 0]

    hdus, image = _first_image(source)
    (start, end), last = _span(image), _span(hdus[-1] if copies_others else image)[1]
    _write_data(file, planes())
    for position in range(end, last, _MAX_COPIED_BYTES):
        file.write(_read(source, position, min(position + _MAX_COPIED_BYTES, last)))


def _library() -> Any:
    return optional_library("astropy.io.fits", "fits", "FITS")


def _first_image(file: BinaryIO) -> tuple[Any, Any]:
    """The file's header-data units (HDUs), and the first of them that is an image."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    # Left open, since closing it would close the caller's file.
    hdus = _library().HDUList.fromfile(file, mode="readonly", memmap=False, uint=True)
    if (image := next(filter(_is_image, hdus), None)) is None:
        raise InputError(
            TRUNCATED if size % _BLOCK else "it holds no image, only tables or spectra"
        )
    return hdus, image


def _is_image(hdu: Any) -> bool:
    return bool(hdu.is_image and len(hdu.shape) > 1)


def _span(hdu: Any) -> tuple[int, int]:
    place = hdu.fileinfo()
    return place["hdrLoc"], place["datLoc"] + place["datSpan"]


def _read(file: BinaryIO, start: int, end: int) -> bytes:
    """Read a range of bytes, adding the final padding that some programs omit."""
    file.seek(start)
    data = file.read(max(0, end - start))
    return data + bytes(-len(data) % _BLOCK)


def _headers(stored: Stored, shape: tuple[int, ...]) -> tuple[bytes, bytes]:
    """Two headers based on the source's, for data of this `shape`.

    The second is the image's. The first is a primary HDU without data, or empty if the image is
    itself the primary.
    """
    library = _library()
    *leading, header = [
        library.Header.fromstring(text) for text in stored.metadata.extra(FITS_HEADER) or ()
    ] or [library.Header()]
    if math.prod(shape) == _size(header):
        shape = tuple(header[f"NAXIS{axis}"] for axis in range(header["NAXIS"], 0, -1))
    for each in (*leading, header):
        for card in _STALE_CARDS:
            each.remove(card, ignore_missing=True, remove_all=True)
    # Astropy sets the cards for the shape and type from the data, which need take no memory.
    blank = np.broadcast_to(_as_fits_type(stored.samples[0, 0, :1]), shape)
    hdu = (library.ImageHDU if leading else library.PrimaryHDU)(blank, header)
    if zero := _bzero(stored.samples.dtype):
        hdu.header.update(BSCALE=1, BZERO=zero)
    hdu.header.add_history("Deblurred by IADMM Deblur")
    primary = library.PrimaryHDU(header=leading[0]).header if leading else hdu.header
    if leading or "EXTEND" in header:
        axes = primary["NAXIS"]
        primary.set("EXTEND", True, after=f"NAXIS{axes or ''}")
    first, own = (each.tostring().encode("ascii", "replace") for each in (primary, hdu.header))
    return first if leading else b"", own


def _size(header: Any) -> int:
    axes = range(1, header.get("NAXIS", 0) + 1)
    return math.prod(header[f"NAXIS{axis}"] for axis in axes) if axes else 0


def _write_data(file: BinaryIO, planes: Iterable[Array]) -> None:
    for plane in planes:
        file.write(_as_fits_type(plane).tobytes())
    file.write(bytes(-file.tell() % _BLOCK))


def _bzero(dtype: np.dtype[np.generic]) -> int:
    """The BZERO offset for a type. FITS stores only unsigned bytes and signed wider integers."""
    if dtype.kind == "f" or (dtype.kind == "u") == (dtype.itemsize == 1):
        return 0
    return 1 << (8 * dtype.itemsize - 1) if dtype.kind == "u" else -128


def _as_fits_type(values: Array) -> Array:
    dtype = values.dtype
    if dtype.kind == "f":
        return values.astype(f">f{max(4, dtype.itemsize)}")
    if _bzero(dtype):
        values = values ^ dtype.type(_bzero(dtype))
    return values.astype("u1" if dtype.itemsize == 1 else f">i{dtype.itemsize}")
