"""The formats, and what each can hold when it is written here."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

from iadmm_gui.files.stored import Stored

RAW = "RAW"
"""RAW is read and never written, so it is not among the `FORMATS`."""

RAW_SUFFIXES: tuple[str, ...] = (".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2")
RAW_SUFFIXES += (".nrw", ".pef", ".srw", ".rwl", ".crw", ".3fr", ".iiq")
RAW_SUFFIXES += (".kdc", ".dcr", ".mrw", ".x3f", ".erf", ".mef", ".mos", ".sr2", ".srf")

Decode = Callable[[BinaryIO, int], Stored]
"""Check the size that the header states against the limits, then read one page."""

Encode = Callable[[Stored, str], bytes]
"""The whole file in the named format, from samples that it can hold."""


@dataclass(frozen=True)
class Format:
    """A format's suffixes and limits. The limits on metadata are in bytes.

    `quality` is a lossy format's default. `holds_any_number` means floats and signed integers too.
    """

    name: str
    module: str
    suffixes: tuple[str, ...]
    depths: tuple[int, ...] = (8,)
    max_side: int = 2**31 - 1
    max_exif: int = 2**31
    max_icc: int = 2**31
    max_xmp: int = 2**31
    max_iptc: int = 0
    max_dpi: float = 5e7
    holds_alpha: bool = True
    holds_grey: bool = True
    holds_any_number: bool = False
    holds_colour_codes: bool = False
    quality: int | None = None

    def encode(self, stored: Stored) -> bytes:
        return cast(Encode, _module(self.module).encode)(stored, self.name)


def decoder_of(name: str) -> Decode:
    return cast(Decode, _module("raw" if name == RAW else FORMATS[name].module).decode)


def _module(name: str) -> Any:
    """A format's module, imported on first use so that start-up loads no image library."""
    return importlib.import_module(f"{__package__}.{name}")  # noqa: TID251


FORMATS = {
    entry.name: entry
    for entry in (
        Format("PNG", "png", (".png",), depths=(8, 16), max_side=1_000_000, max_iptc=2**24),
        Format(
            "TIFF",
            "tiff_writer",  # `tiff.TiffPlanes` reads it, since the file stays open between pages
            (".tif", ".tiff"),
            depths=(8, 16),
            max_iptc=2**24,
            max_dpi=1e13,
            holds_any_number=True,
        ),
        Format(
            "JPEG",
            "jpeg",
            (".jpg", ".jpeg", ".jpe", ".jfif"),
            max_side=65500,
            max_exif=65527,
            max_icc=255 * 65519,
            max_iptc=65500,
            max_dpi=65535,
            holds_alpha=False,
            quality=95,
        ),
        Format("WebP", "webp", (".webp",), max_side=16383, max_dpi=0, holds_grey=False),
        Format("BMP", "eight_bit", (".bmp",), max_exif=0, max_icc=0, max_xmp=0, holds_alpha=False),
        Format(
            "GIF",
            "eight_bit",
            (".gif",),
            max_side=65535,
            max_exif=0,
            max_icc=0,
            max_xmp=0,
            max_dpi=0,
            holds_alpha=False,
        ),
        Format(
            "HEIC",
            "heic",
            (".heic", ".heif", ".hif"),
            depths=(8, 10, 12),
            max_side=16384,
            max_dpi=0,
            holds_colour_codes=True,
            quality=90,
        ),
        Format(
            "AVIF",
            "avif",
            (".avif",),
            depths=(8, 10, 12),
            max_side=16384,
            max_dpi=0,
            holds_colour_codes=True,
            quality=95,
        ),
        Format("JPEG XL", "jpeg_xl", (".jxl",), depths=tuple(range(8, 17)), max_dpi=0),
        Format(
            "FITS",
            "fits",
            (".fits", ".fit", ".fts"),
            depths=(8, 16),
            max_exif=0,
            max_icc=0,
            max_xmp=0,
            max_dpi=0,
            holds_alpha=False,
            holds_any_number=True,
        ),
    )
}
