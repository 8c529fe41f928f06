"""Opening an image file's pages as Pictures."""

import errno
import io
import logging
import stat
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from iadmm_gui.files.conversion import to_picture
from iadmm_gui.files.failures import TRUNCATED, explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.identify import HEADER_SIZE, identify
from iadmm_gui.files.picture import Picture
from solver import InputError
from solver.basics import as_image
from solver.pipeline import Measurements, most_telling

if TYPE_CHECKING:
    from iadmm_gui.files.formats.tiff import TiffPlanes

IMAGE_SUFFIXES = tuple(suffix for entry in FORMATS.values() for suffix in entry.suffixes)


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
        self._models: dict[int, Measurements] = {}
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

    def read_to_restore(self, page: int) -> Picture:
        """With the most telling page of its channel for a model, if that is of its size."""
        picture = usable(self.read(page))
        if picture.page_count == 1:
            return picture
        channel = self._channels[page]
        if channel not in self._models and self._channels.count(channel) > 1:
            members = [index for index, each in enumerate(self._channels) if each == channel]
            with suppress(InputError):  # another page's damage is no reason to refuse this one
                self._models[channel] = self.read(self.telling(members)).measurements
        model = self._models.get(channel)
        fits = model is not None and model.image.shape == picture.pixels.shape
        return replace(picture, model=model) if fits else picture

    def telling(self, among: Sequence[int] | None = None) -> int:
        return most_telling(among or range(self.count), lambda page: self.read(page).measurements)

    @cached_property
    def _channels(self) -> list[int]:
        """For each page, a number that it shares with those of the same channel."""
        if self.tiff is not None:
            return self.tiff.channels()
        # Three planes of a FITS file are red, green and blue.
        return [0, 1, 2] if self.format == "FITS" and self.count == 3 else [0] * self.count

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
