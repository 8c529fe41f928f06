"""Samples as a file stores them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from iadmm_gui.files.picture import Metadata
from solver import InputError
from solver.basics import Array

_BAND_PIXELS = 2**18
DAMAGED_EXIF = "Its EXIF data cannot be read, and will not be saved."


@dataclass(frozen=True, eq=False)
class Stored:
    """What a decoder gives and an encoder takes: (H, W, channels) samples of `bits` bits.

    The channels are grey, RGB or CMYK, and then alpha if there is one. `orientation` overrides
    the one in the EXIF data. `quality` is for a lossy encoder.
    """

    samples: Array
    bits: int
    has_alpha: bool = False
    metadata: Metadata = field(default_factory=Metadata)
    page_count: int = 1
    orientation: int | None = None
    premultiplied: bool = False
    min_is_white: bool = False
    notes: tuple[str, ...] = ()
    quality: int | None = None

    @property
    def is_cmyk(self) -> bool:
        return bool(self.samples.shape[2] - self.has_alpha == 4)


def bands(height: int, width: int) -> Iterator[slice]:
    """Slices of rows, small enough that temporaries stay in cache and the GIL is soon released."""
    rows = max(1, _BAND_PIXELS // max(width, 1))
    return (slice(top, min(top + rows, height)) for top in range(0, height, rows))


def require_page(page: int, page_count: int) -> None:
    """Refuse a page, counted from 0, that the file does not have."""
    if not 0 <= page < page_count:
        pages = "one page" if page_count == 1 else f"{page_count} pages"
        raise InputError(f"it has {pages}, so there is no page {page + 1}")


def opaque_level(dtype: np.dtype[np.generic], bits: int) -> float:
    """The alpha sample that means fully opaque."""
    return 1.0 if dtype.kind == "f" else float(2 ** (bits - (dtype.kind == "i")) - 1)


def profile_space(icc: bytes) -> bytes:
    """The colour space that an ICC profile describes: b"GRAY", b"RGB ", b"CMYK" and so on."""
    return icc[16:20]


def apply_palette(indices: Array, palette: Array) -> Array:
    """Look up (H, W) indices in an (N, 3) or (N, 4) palette. An all-grey palette gives grey."""
    if (palette[:, :3] == palette[:, :1]).all():
        palette = palette[:, 2:]
    samples = np.empty((*indices.shape, palette.shape[1]), palette.dtype)
    for rows in bands(*indices.shape):
        palette.take(indices[rows], axis=0, out=samples[rows], mode="clip")
    return samples
