"""Converting CMYK to RGB, and a restored picture back to the same kind of separation."""

from contextlib import suppress
from typing import NamedTuple

import imagecodecs
import numpy as np

from iadmm_gui.files.stored import bands, profile_space
from solver.basics import Array

_RELATIVE_COLORIMETRIC = 1
_BLACK_POINT_COMPENSATION = 0x2000
_REFINEMENTS = 4


class Separation(NamedTuple):
    """A file's own (H, W, 4) inks, the value of full ink, and its profile if that is for CMYK."""

    inks: Array
    full_scale: float
    icc: bytes | None

    def changed_to(self, rgb: Array) -> Array:
        """Inks from 0 to 1 that give `rgb`, with each pixel's share of black as it was.

        Converting afresh would lose the colours beyond sRGB, and print black text in four inks.
        So the inks move only by the change in colour. With a profile, that takes a few tries.
        """
        inks = self.inks.copy()
        gap = rgb.clip(0, 1) - self._rgb(inks)
        for attempt in range(_REFINEMENTS if self.icc else 1):
            moved = np.empty_like(inks)
            for rows in bands(*inks.shape[:2]):
                levels = self.full_scale * _moved(
                    inks[rows] / np.float32(self.full_scale), gap[rows] / (1 + attempt // 2)
                )
                moved[rows] = levels if inks.dtype.kind == "f" else np.rint(levels)
            left = rgb.clip(0, 1) - self._rgb(moved)
            is_closer = np.abs(left).sum(axis=2) < np.abs(gap).sum(axis=2)
            inks[is_closer], gap[is_closer] = moved[is_closer], left[is_closer]
        shares: Array = inks / np.float32(self.full_scale)
        return shares

    def _rgb(self, inks: Array) -> Array:
        return to_rgb(inks, self.full_scale, self.icc)[0]


def _moved(inks: Array, change: Array) -> Array:
    """The inks whose colour, taken as (1 − CMY)(1 − K), differs from these by `change`."""
    colours, black = inks[..., :3], inks[..., 3:]
    old = (1 - colours) * (1 - black)
    new = (old + change).clip(0, 1)
    most_old, most_new = (1 - each.max(axis=2, keepdims=True) for each in (old, new))
    black = most_new * np.divide(black, most_old, out=np.ones_like(black), where=most_old > 0)
    colours = 1 - np.divide(new, 1 - black, out=1 - colours, where=black < 1)
    return np.dstack([colours, black]).clip(0, 1)


def to_rgb(inks: Array, full_scale: float, icc: bytes | None) -> tuple[Array, bytes | None, str]:
    """Float32 RGB from 0 to 1, the profile that describes it, and a note for the user."""
    height, width = inks.shape[:2]
    if icc and profile_space(icc) == b"CMYK" and inks.dtype.kind == "u":
        with suppress(imagecodecs.CmsError):
            srgb = imagecodecs.cms_profile("srgb")
            converted = imagecodecs.cms_transform(
                np.ascontiguousarray(inks),
                icc,
                srgb,
                colorspace="cmyk",
                outcolorspace="rgb",
                intent=_RELATIVE_COLORIMETRIC,
                flags=_BLACK_POINT_COMPENSATION,
            )
            rgb = np.divide(converted, full_scale, dtype=np.float32)
            return rgb, srgb, "CMYK is shown and restored as RGB, through its colour profile."
    rgb = np.empty((height, width, 3), np.float32)
    for rows in bands(height, width):
        paper = 1 - inks[rows] / np.float32(full_scale)
        np.multiply(paper[..., :3], paper[..., 3:], out=rgb[rows])
    return rgb, None, "CMYK is shown and restored as RGB. With no profile, that is approximate."
