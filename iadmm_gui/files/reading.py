"""Opening an image file as a Picture."""

import errno
import io
import logging
import stat
import warnings
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from iadmm_gui.files.conversion import to_picture
from iadmm_gui.files.failures import TRUNCATED, explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.identify import HEADER_SIZE, identify
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.stored import Stored
from solver.arrays import as_image
from solver.errors import InputError

IMAGE_SUFFIXES = tuple(suffix for entry in FORMATS.values() for suffix in entry.suffixes)


def read_picture(path: Path, page: int = 0) -> Picture:
    """Open one page, counted from 0, of an image that is large enough for the solver."""
    picture = read_any_size(path, page)
    with explained("open", path):
        as_image(picture.pixels)
    return picture


def read_any_size(path: Path, page: int = 0) -> Picture:
    """Open an image however small it is, as a kernel may be."""
    with explained("open", path):
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(
                "it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file"
            )
        with path.open("rb") as file:
            return replace(_read(file, page), path=path)


def decode_picture(data: bytes) -> Picture:
    """Open the bytes of an image file, such as the clipboard holds."""
    with explained("open", "the pasted image"):
        picture = _read(io.BytesIO(data), 0)
        as_image(picture.pixels)
    return picture


def _read(file: BinaryIO, page: int) -> Picture:
    name = identify(file.read(HEADER_SIZE))
    file.seek(0)
    picture = to_picture(_decode(name, file, page))
    notes = picture.notes
    if picture.page_count > 1:
        notes = (f"This is page {page + 1} of {picture.page_count}.", *notes)
    return replace(picture, format=name, page=page, notes=notes)


def _decode(name: str, file: BinaryIO, page: int) -> Stored:
    _silence_libraries()
    codec = FORMATS[name].codec()
    try:
        stored = codec.decode(file, page)
    except (InputError, MemoryError, ImportError):
        raise
    # Given damaged data, the decoders raise nearly every type of exception there is.
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
            raise
        if any(sign in str(error).lower() for sign in ("truncated", "end of file")):
            raise InputError(TRUNCATED) from error
        raise InputError(f"its {name} data is damaged or incomplete") from error
    if not stored.samples.size:
        raise InputError("it has no pixels")
    return stored


def _silence_libraries() -> None:
    """Decoders complain about harmless oddities. What matters is raised, or becomes a note."""
    # A lasting filter, because `catch_warnings` is not safe outside the main thread.
    warnings.filterwarnings("ignore", module=r"(PIL|tifffile|imagecodecs|pillow_heif)\b")
    for library in ("PIL", "tifffile", "imagecodecs"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
