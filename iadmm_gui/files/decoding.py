"""Calling a format's decoder on a file, and saying why it failed."""

import errno
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats.catalogue import RAW, decoder_of
from iadmm_gui.files.stored import Stored
from solver import InputError

if TYPE_CHECKING:
    from iadmm_gui.files.formats.tiff import TiffPlanes


class Decoder:
    """Decodes one file's pages. It opens the file lazily, so that it can be pickled to a child."""

    def __init__(self, source: Path | bytes, format_name: str) -> None:
        self._source, self._format = source, format_name
        self._file: BinaryIO | None = None
        self._tiff: TiffPlanes | None = None

    def read(self, page: int) -> Stored:
        with decoding(self._format):
            if self._format != "TIFF":
                return decoder_of(self._format)(self._rewound(), page)
            from iadmm_gui.files.formats import tiff

            self._tiff = self._tiff or tiff.TiffPlanes(self._rewound())
            return self._tiff.read(page)

    def preview(self) -> Stored | None:
        """The preview that the camera embedded in a RAW file, if there is one."""
        from iadmm_gui.files.formats import raw

        with decoding(RAW):
            return raw.preview(self._rewound())

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._source, self._file, self._tiff = b"", None, None

    def _rewound(self) -> BinaryIO:
        self._file = self._file or opened(self._source)
        self._file.seek(0)
        return self._file


def opened(source: Path | bytes) -> BinaryIO:
    return source.open("rb") if isinstance(source, Path) else io.BytesIO(source)


@contextmanager
def decoding(format_name: str) -> Iterator[None]:
    """Turn a decoder's exceptions into an InputError that says why the file cannot be read."""
    _silence_libraries()
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    # Given damaged data, the decoders raise nearly every type of exception there is.
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
            raise
        if any(sign in str(error).lower() for sign in ("truncated", "end of file")):
            raise InputError(TRUNCATED) from error
        raise InputError(f"its {format_name} data is damaged or incomplete") from error


def _silence_libraries() -> None:
    """Hide decoders' warnings about harmless oddities. Real problems are raised, or noted."""
    # A permanent filter, because `catch_warnings` is not safe outside the main thread.
    warnings.filterwarnings("ignore", module=r"(PIL|tifffile|imagecodecs|pillow_heif|astropy)\b")
    for library in ("PIL", "tifffile", "imagecodecs"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
