"""Opening an image file's pages as Pictures."""

import errno
import io
import logging
import math
import stat
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from iadmm_gui.files.conversion import to_picture
from iadmm_gui.files.failures import TRUNCATED, explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.identify import HEADER_SIZE, identify
from iadmm_gui.files.picture import Picture
from solver.arrays import as_image
from solver.errors import InputError

if TYPE_CHECKING:
    from iadmm_gui.files.formats.tiff import TiffPlanes

IMAGE_SUFFIXES = tuple(suffix for entry in FORMATS.values() for suffix in entry.suffixes)
_MOST_EXAMINED = 16


def read_picture(path: Path, page: int = 0) -> Picture:
    """Open one page, counted from 0, of an image that is large enough for the solver."""
    with explained("open", path), Pages(path) as pages:
        return usable(pages.read(page))


def decode_picture(data: bytes) -> Picture:
    """Open the bytes of an image file, such as the clipboard holds."""
    with explained("open", "the pasted image"), Pages(data) as pages:
        return usable(pages.read(0))


def page_note(picture: Picture, advice: str = "--page N picks another.") -> tuple[str, ...]:
    """For a picture that is one of several."""
    note = f"This is page {picture.page + 1} of {picture.page_count}; {advice}"
    return (note,) * (picture.page_count > 1)


def require_file(path: Path) -> None:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError("it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file")


class Pages:
    """An open file, to use in a `with` block. A TIFF's directories, `tiff`, are read only once."""

    def __init__(self, source: Path | bytes) -> None:
        self.path = source if isinstance(source, Path) else None
        self.tiff: TiffPlanes | None = None
        with ExitStack() as opened:
            if isinstance(source, Path):
                require_file(source)
                self._file: BinaryIO = opened.enter_context(source.open("rb"))
            else:
                self._file = io.BytesIO(source)
            self.format = identify(self._file.read(HEADER_SIZE))
            if self.format == "TIFF":
                from iadmm_gui.files.formats import tiff

                with self._decoding():
                    self.tiff = tiff.TiffPlanes(self._file)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @cached_property
    def count(self) -> int:
        return self.tiff.count if self.tiff else self.read(0).page_count

    def read(self, page: int) -> Picture:
        """However small it is, as a kernel may be."""
        with self._decoding():
            if self.tiff:
                stored = self.tiff.read(page)
            else:
                stored = FORMATS[self.format].codec().decode(self._file, page)
        if not stored.samples.size:
            raise InputError("it has no pixels")
        return replace(to_picture(stored), format=self.format, page=page, path=self.path)

    def telling(self, among: Sequence[int] | None = None) -> int:
        """The page with the most detail, of an even sample. The ends of a stack are often empty."""
        from solver.camera.noise import estimate_activity  # slow to import

        among = among or range(self.count)
        sample = among[:: math.ceil(len(among) / _MOST_EXAMINED)]

        def detail(page: int) -> float:
            picture = self.read(page)
            return estimate_activity(picture.pixels) * picture.scale

        return max(sample, key=detail) if len(sample) > 1 else sample[0]

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        _silence_libraries()
        self._file.seek(0)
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
            raise InputError(f"its {self.format} data is damaged or incomplete") from error


def usable(picture: Picture) -> Picture:
    """The picture, unless it is too small for the solver."""
    as_image(picture.pixels)
    return picture


def _silence_libraries() -> None:
    """Decoders complain about harmless oddities. What matters is raised, or becomes a note."""
    # A lasting filter, because `catch_warnings` is not safe outside the main thread.
    warnings.filterwarnings("ignore", module=r"(PIL|tifffile|imagecodecs|pillow_heif|astropy)\b")
    for library in ("PIL", "tifffile", "imagecodecs"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
