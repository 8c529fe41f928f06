"""The formats, and what each can hold when it is written here."""

import importlib
from dataclasses import dataclass
from typing import BinaryIO, Protocol, cast

from iadmm_gui.files.stored import Stored


class Codec(Protocol):
    """What each format's module provides."""

    def decode(self, file: BinaryIO, page: int) -> Stored:
        """Check the size that the header states against the limits, then read one page."""

    def encode(self, stored: Stored, name: str) -> bytes:
        """The whole file in the format `name`, from samples that it can hold."""


@dataclass(frozen=True)
class Format:
    """A format's file names and capacities. Those of metadata are in bytes."""

    name: str
    module: str
    suffixes: tuple[str, ...]
    max_bits: int = 8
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
    lossy: bool = False

    def codec(self) -> Codec:
        """Import the module on first use, so that start-up pays for no image library."""
        return cast(Codec, importlib.import_module(f"{__package__}.{self.module}"))


FORMATS = {
    entry.name: entry
    for entry in (
        Format("PNG", "png", (".png",), max_bits=16, max_side=1_000_000, max_iptc=2**24),
        Format(
            "TIFF",
            "tiff",
            (".tif", ".tiff"),
            max_bits=64,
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
            max_xmp=65504,
            max_iptc=65500,
            max_dpi=65535,
            holds_alpha=False,
            lossy=True,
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
            max_bits=10,
            max_side=16384,
            max_dpi=0,
            holds_colour_codes=True,
            lossy=True,
        ),
        Format(
            "AVIF",
            "avif",
            (".avif",),
            max_side=16384,
            max_dpi=0,
            holds_colour_codes=True,
            lossy=True,
        ),
        Format("JPEG XL", "jpeg_xl", (".jxl",), max_icc=0, max_dpi=0),
        Format(
            "FITS",
            "fits",
            (".fits", ".fit", ".fts"),
            max_bits=64,
            max_exif=0,
            max_icc=0,
            max_xmp=0,
            max_dpi=0,
            holds_alpha=False,
            holds_any_number=True,
        ),
    )
}
