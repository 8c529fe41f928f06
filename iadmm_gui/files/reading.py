"""Opening an image file's pages as Pictures."""

import math
import stat
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from iadmm_gui.files.conversion import to_picture
from iadmm_gui.files.decoding import Decoder, decoding, opened
from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS, RAW, RAW_SUFFIXES
from iadmm_gui.files.identify import HEADER_SIZE, identify
from iadmm_gui.files.isolation import CrashError, Isolated
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.stored import Stored
from solver import InputError
from solver.basics import as_image, require_data, require_memory
from solver.pipeline import Measurements

if TYPE_CHECKING:
    from iadmm_gui.files.formats.tiff import TiffPlanes

IMAGE_SUFFIXES = (
    *(suffix for entry in FORMATS.values() for suffix in entry.suffixes),
    *RAW_SUFFIXES,
)
_MOST_PAGES_EXAMINED = 16


def read_picture(path: Path, page: int = 0) -> Picture:
    """Open one page, counted from 0, of an image that is large enough for the solver."""
    with explained("open", path), Pages(path) as pages:
        return usable(pages.read(page))


def decode_picture(data: bytes) -> Picture:
    """Open the bytes of an image file, such as the clipboard holds."""
    with explained("open", "the pasted image"), Pages(data) as pages:
        return usable(pages.read(0))


def page_note(picture: Picture, advice: str = "--page N picks another.") -> tuple[str, ...]:
    """A note that says which page this is, if the file has several."""
    note = f"This is page {picture.page + 1} of {picture.page_count}; {advice}"
    return (note,) if picture.page_count > 1 else ()


def require_file(path: Path) -> None:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError("it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file")


class Pages:
    """An open file, to use in a `with` block. Its pixels are decoded in another process.

    `tiff` describes the layout of the pages, if the file is a TIFF.
    """

    def __init__(self, source: Path | bytes) -> None:
        self.path = source if isinstance(source, Path) else None
        self.tiff: TiffPlanes | None = None
        self._models: dict[tuple[int, int], Measurements] = {}
        self._count: int | None = None
        if self.path:
            require_file(self.path)
        self.file = opened(source)
        try:
            self.format = self._identified()
        except BaseException:
            self.file.close()
            raise
        self._decoder = Isolated(
            Decoder(self.path.absolute() if self.path else source, self.format)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file in both processes. Windows cannot replace a file that is open."""
        self.file.close()
        self._decoder.release("close")

    @property
    def count(self) -> int:
        return self._count or self.read(0).page_count

    def read(self, page: int) -> Picture:
        """Read a page, even one that is too small to restore, as a kernel may be."""
        stored = self._decoded("read", page)
        assert stored is not None
        self._count = stored.page_count
        if not stored.samples.size:
            raise InputError("it has no pixels")
        require_memory(4 * stored.samples.size, "reading it")
        return replace(to_picture(stored), format=self.format, page=page, path=self.path)

    def preview(self) -> Picture | None:
        """A RAW file's embedded preview, which is ready long before its sensor data."""
        with suppress(InputError):  # `read` will report it
            if self.format == RAW and (stored := self._decoded("preview")):
                return to_picture(stored)
        return None

    def read_to_restore(self, page: int) -> Picture:
        """Read a page, with the measurements of its series' and channel's representative page."""
        picture = usable(self.read(page))
        if picture.page_count == 1:
            return picture
        group = self._groups[page]
        if group not in self._models and self._groups.count(group) > 1:
            members = [index for index, each in enumerate(self._groups) if each == group]
            with suppress(InputError):  # another page's damage is no reason to refuse this one
                self._models[group] = self.read(self.representative_page(members)).measurements
        model = self._models.get(group)
        fits = model is not None and model.image.shape == picture.pixels.shape
        return replace(
            picture,
            model=model if fits else None,
            channel=group[1],
            channel_count=len(self.channels),
        )

    def representative_page(self, among: Sequence[int] | None = None) -> int:
        """The page with the most detail, on which a stack's noise and blur are estimated."""
        pages = among or range(self.count)
        if len(pages) == 1:
            return pages[0]
        sample = pages[:: math.ceil(len(pages) / _MOST_PAGES_EXAMINED)]
        return max(sample, key=lambda page: self.read(page).measurements.detail)

    def channel_of(self, page: int) -> int:
        return self._groups[page][1]

    @cached_property
    def channels(self) -> list[list[int]]:
        """The pages of each channel."""
        numbers = [channel for _, channel in self._groups]
        return [
            [page for page, each in enumerate(numbers) if each == channel]
            for channel in range(max(numbers) + 1)
        ]

    @cached_property
    def _groups(self) -> list[tuple[int, int]]:
        """The series and channel of each page."""
        if self.tiff is None:
            return [(0, 0)] * self.count
        return [(each.series, each.channel) for each in self.tiff.places()]

    def _identified(self) -> str:
        if (name := identify(self.file.read(HEADER_SIZE))) != "TIFF":
            return name
        from iadmm_gui.files.formats import tiff

        self.file.seek(0)
        named_raw = self.path is not None and self.path.suffix.lower() in RAW_SUFFIXES
        with decoding(RAW if named_raw else name):
            try:
                self.tiff = tiff.TiffPlanes(self.file, named_raw=named_raw)
            except tiff.CameraRawError:
                return RAW
        self._count = self.tiff.count
        return name

    def _decoded(self, method: str, *arguments: object) -> Stored | None:
        with decoding(self.format):
            try:
                stored: Stored | None = self._decoder.call(method, *arguments)
            except CrashError:
                cause = f"the {self.format} decoder crashed on it; it may be damaged"
                raise InputError(cause) from None
        return stored


def usable(picture: Picture) -> Picture:
    """The picture, unless it is too small for the solver, or is a file's only page and empty."""
    as_image(picture.pixels)
    if picture.page_count == 1:
        require_data(picture.pixels)
    return picture
