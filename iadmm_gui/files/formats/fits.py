"""FITS, through Astropy. The pages are the planes of the first image, with row 0 at the top."""

import io
import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from iadmm_gui.files.extras import optional_library
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import Metadata
from iadmm_gui.files.stored import Stored, require_page
from solver import InputError
from solver.basics import Array

_BLOCK = 2880
# These describe the stored numbers, which change.
_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")


def decode(file: BinaryIO, page: int) -> Stored:
    size, library = file.seek(0, io.SEEK_END), _library()
    file.seek(0)
    # Left open, since closing it would close the caller's file.
    units = library.HDUList.fromfile(file, mode="readonly", memmap=False, uint=True)
    image = next((unit for unit in units if unit.is_image and len(unit.shape) > 1), None)
    if image is None:
        raise InputError(
            TRUNCATED if size % _BLOCK else "it holds no image, only tables or spectra"
        )
    *outer, height, width = image.shape
    require_readable_size(width, height, 1, abs(image.header["BITPIX"]))
    require_page(page, count := math.prod(outer))
    if (
        not isinstance(image, library.CompImageHDU)
        and image.fileinfo()["datLoc"] + image.size > size
    ):
        raise InputError(TRUNCATED)
    headers = [unit.header for unit in dict.fromkeys([units[0], image])]
    metadata = Metadata(fits_headers=tuple(header.tostring() for header in headers))
    plane = np.asarray(image.section[(*map(int, np.unravel_index(page, outer)), ...)])
    plane = plane.astype(plane.dtype.newbyteorder("="))
    others = len(units) - len(headers)
    notes = (f"It has {others} more extension{'s' * (others > 1)}, which will not be saved.",)
    return Stored(
        plane[..., np.newaxis],
        8 * plane.itemsize,
        False,
        metadata,
        count,
        notes=notes * bool(others),
    )


def encode(stored: Stored, name: str) -> bytes:
    """Colour becomes three planes."""
    planes, file = np.moveaxis(stored.samples, 2, 0), io.BytesIO()
    shape = planes.shape[1:] if len(planes) == 1 else planes.shape
    file.write(_headers(stored, shape))
    _write_data(file, planes)
    return file.getvalue()


def write_planes(file: BinaryIO, pages: Iterable[Stored]) -> None:
    """All the planes of the file that they came from."""

    def planes() -> Iterable[Array]:
        for index, stored in enumerate(pages):
            if index == 0:
                file.write(_headers(stored, None))
            yield stored.samples[..., 0]

    _write_data(file, planes())


def _library() -> Any:
    return optional_library("astropy.io.fits", "fits", "FITS")


def _headers(stored: Stored, shape: tuple[int, ...] | None) -> bytes:
    """The source's own, for data of this `shape` or else of the source's."""
    library = _library()
    *leading, header = [
        library.Header.fromstring(text) for text in stored.metadata.fits_headers
    ] or [library.Header()]
    if shape is None or math.prod(shape) == _size(header):
        shape = tuple(header[f"NAXIS{axis}"] for axis in range(header["NAXIS"], 0, -1))
    for each in (*leading, header):
        for card in _STALE_CARDS:
            each.remove(card, ignore_missing=True, remove_all=True)
    # Astropy sets the cards for the shape and type from the data, which need take no memory.
    blank = np.broadcast_to(_signed(stored.samples[0, 0, :1]), shape)
    unit = (library.ImageHDU if leading else library.PrimaryHDU)(blank, header)
    if zero := _zero(stored.samples.dtype):
        unit.header.update(BSCALE=1, BZERO=zero)
    unit.header.add_history("Deblurred by IADMM Deblur")
    return "".join(each.tostring() for each in (*leading, unit.header)).encode("ascii", "replace")


def _size(header: Any) -> int:
    axes = range(1, header.get("NAXIS", 0) + 1)
    return math.prod(header[f"NAXIS{axis}"] for axis in axes) if axes else 0


def _write_data(file: BinaryIO, planes: Iterable[Array]) -> None:
    for plane in planes:
        file.write(_signed(plane).tobytes())
    file.write(bytes(-file.tell() % _BLOCK))


def _zero(dtype: np.dtype[np.generic]) -> int:
    """FITS has unsigned bytes, and signed integers otherwise. The other kinds are offset."""
    if dtype.kind == "f" or (dtype.kind == "u") == (dtype.itemsize == 1):
        return 0
    return 1 << (8 * dtype.itemsize - 1) if dtype.kind == "u" else -128


def _signed(values: Array) -> Array:
    dtype = values.dtype
    if dtype.kind == "f":
        return values.astype(f">f{max(4, dtype.itemsize)}")
    if _zero(dtype):
        values = values ^ dtype.type(_zero(dtype))
    return values.astype("u1" if dtype.itemsize == 1 else f">i{dtype.itemsize}")
