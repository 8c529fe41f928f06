"""An opened image: its pixels, and everything needed to save them in their original form."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from iadmm_gui.files.development import SENSOR_GAMMA, Development
from solver.basics import Array, Box, missing_as_nan, sparse_sample
from solver.pipeline import Measurements

MICRONS_PER_INCH = 25_400

_DISPLAY_SAMPLES = 100_000
_DISPLAY_OUTLIERS = 0.0005  # at each end, so that a few hot pixels do not set the range
_DIM = 0.25
_UNITS_PER_INCH = {
    name: count
    for count, names in {
        1: "inch inches in",
        0.0254: "m meter",
        2.54: "cm",
        25.4: "mm",
        MICRONS_PER_INCH: "µm μm um micron microns micrometer",
        25.4e6: "nm nanometer",
        25.4e7: "å angstrom",
    }.items()
    for name in names.split()
}


@dataclass(frozen=True)
class Calibration:
    """The physical scale: pixels per `unit`, horizontally (`across`) and vertically (`down`)."""

    unit: str
    across: float
    down: float

    @property
    def dpi(self) -> tuple[float, float] | None:
        count = _UNITS_PER_INCH.get(self.unit.lower())
        return None if count is None else (count * self.across, count * self.down)


@dataclass(frozen=True)
class Extra:
    """Metadata or an attachment that only one `format` can store, or none can.

    `name` is used in the note that reports its loss. `in_stack` means that it is kept anyway when
    all pages are saved together in the source's format. One that `has_coordinates` is wrong at any
    other size.
    """

    name: str
    format: str | None = None
    content: Any = field(default=None, repr=False, compare=False)
    in_stack: bool = False
    has_coordinates: bool = False


CREDENTIALS, TIMING = Extra("record of content credentials"), Extra("animation's timing")
SEPARATION, FITS_HEADER, FITS_OTHERS = "CMYK separation", "FITS header", "rest of the FITS file"


@dataclass(frozen=True)
class Metadata:
    """What a file says about its pixels.

    `exif` starts at its TIFF header. `dpi` is (across, down). `colour_tags` are the PNG chunks
    that describe a colour space without a profile, as (name, content). `iptc` is unwrapped.
    A RAW file has a `development`, and its ICC profile describes the developed picture.
    `crop` is the picture's box in its sensor's frame, and that frame's size, if the two differ.
    """

    icc: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)
    dpi: tuple[float, float] | None = None
    colour_tags: tuple[tuple[bytes, bytes], ...] = ()
    xmp: bytes | None = field(default=None, repr=False)
    iptc: bytes | None = field(default=None, repr=False)
    calibration: Calibration | None = None
    min_is_white: bool = False
    development: Development | None = None
    crop: tuple[Box, tuple[int, int]] | None = None
    extras: tuple[Extra, ...] = ()

    def extra(self, name: str) -> Any:
        """The content of the extra with this name, or None."""
        return next((each.content for each in self.extras if each.name == name), None)

    def with_extras(self, *extras: Extra) -> "Metadata":
        return replace(self, extras=(*self.extras, *extras))


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright float32 `pixels`, (H, W) or (H, W, 3), nominally from 0 to 1.

    `alpha` is float32 (H, W) from 0 to 1, and the colour is not premultiplied by it. `page`
    counts from 0. `notes` are sentences for the user. The file's samples have `bits` bits (8 for
    anything shallower), and equal `pixels * full_scale`. A page of a stack belongs to one of
    `channel_count` channels, and takes its noise level and σ from `model`, the measurements of that
    channel's representative page.
    """

    pixels: Array = field(repr=False)
    alpha: Array | None = field(default=None, repr=False)
    path: Path | None = None
    page: int = 0
    page_count: int = 1
    notes: tuple[str, ...] = ()
    is_float: bool = False
    is_signed: bool = False
    bits: int = 8
    scale: float = 1.0
    format: str | None = None
    metadata: Metadata = Metadata()
    model: Measurements | None = field(default=None, repr=False)
    channel: int = 0
    channel_count: int = 1

    @property
    def full_scale(self) -> float:
        """The stored value that a pixel of 1 stands for.

        Floats and integers of over 16 bits have no natural white, so theirs is `scale`, a power
        of two.
        """
        if self.is_float or self.bits > 16:
            return self.scale
        return float(2 ** (self.bits - self.is_signed) - 1)

    @cached_property
    def measurements(self) -> Measurements:
        tone = SENSOR_GAMMA if self.metadata.development else None
        pixels = missing_as_nan(self.pixels) if self.is_float else self.pixels
        return Measurements(pixels, self.alpha, unit=self.scale, model=self.model, tone=tone)

    def developed(self, values: Array) -> Array:
        """Values on the scale of `pixels`, developed for showing and saving if they are RAW."""
        development = self.metadata.development
        return development.applied_to(values) if development else values

    def simulated_white(self) -> float:
        """The intensity unit of a simulation's noise, σ and δ: 1, or a dim picture's own range."""
        low, high = self.display_range()
        return high - low if high - low < _DIM else 1.0

    def display_range(self) -> tuple[float, float]:
        """The values to show as black and white: (0, 1), unless that would hide the picture."""
        if self.metadata.development or (self.bits <= 8 and not (self.is_float or self.is_signed)):
            return 0.0, 1.0
        sample = sparse_sample(self.pixels, _DISPLAY_SAMPLES)
        sample = sample[np.isfinite(sample)]
        if not sample.any():
            return 0.0, 1.0
        low, high = map(float, np.quantile(sample, [_DISPLAY_OUTLIERS, 1 - _DISPLAY_OUTLIERS]))
        if low == high:
            low, high = float(sample.min()), float(sample.max())
        if self.scale == 1 and high >= _DIM and low >= -0.05:
            return 0.0, 1.0
        if low == high:
            return min(0.0, 2 * low), max(0.0, 2 * high)
        # Black stays at zero unless the picture has a large offset.
        return (0.0 if 0 <= low < high / 2 else low), high
