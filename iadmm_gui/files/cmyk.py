"""Converting CMYK to RGB."""

from contextlib import suppress

import imagecodecs
import numpy as np

from iadmm_gui.files.stored import bands, profile_space
from solver.basics import Array

_RELATIVE_COLORIMETRIC = 1
_BLACK_POINT_COMPENSATION = 0x2000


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
            return rgb, srgb, "CMYK was converted to RGB through its colour profile."
    rgb = np.empty((height, width, 3), np.float32)
    for rows in bands(height, width):
        paper = 1 - inks[rows] / np.float32(full_scale)
        np.multiply(paper[..., :3], paper[..., 3:], out=rgb[rows])
    return rgb, None, "CMYK was converted to RGB without a profile, so colours are approximate."
