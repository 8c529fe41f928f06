"""The options of an export, which the window's dialog and the command's flags both set."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import filterfalse

import numpy as np

from iadmm_gui.files.picture import FITS_HEADER, FITS_OTHERS, Extra, Metadata, Picture
from solver.basics import Array

_UNSEARCHED = ("Photoshop data", FITS_OTHERS)  # these can hold a copy of the location
_FITS_SITE = re.compile(r"SITE|OBSGEO|OBSERVAT|(OBS|GEO)?[-_]?(LAT|LONG?)(ITUDE?|[-_]OBS)? *=")


@dataclass(frozen=True)
class Export:
    """How a result is written. By default it keeps all that the original had.

    Attributes:
        quality: From 1 to 100, for a lossy format. None is that format's usual one.
        long_edge: In pixels. A larger picture is reduced to it, and a smaller one is not enlarged.
        keeps_location: Whether the metadata may say where the picture was taken.
        as_floats: Whether integers become 32-bit floats of the same values, so that none clips.
    """

    quality: int | None = None
    long_edge: int | None = None
    keeps_location: bool = True
    as_floats: bool = False

    def size_of(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """The height and width that a picture of this shape is written at."""
        zoom = min(1, self.long_edge / max(shape[:2])) if self.long_edge else 1
        return max(1, round(zoom * shape[0])), max(1, round(zoom * shape[1]))

    def reduces(self, picture: Picture) -> bool:
        return self.size_of(picture.pixels.shape) != picture.pixels.shape[:2]

    def changes(self, picture: Picture) -> bool:
        """Whether a copy of the picture's file would not do, even if it needs no restoring."""
        return self.reduces(picture) or self.as_floats or not self.keeps_location

    def applied_to(self, pixels: Array, like: Picture) -> tuple[Array, Picture]:
        """The pixels to write, and the picture whose depth and metadata they are to have."""
        if not self.keeps_location:
            like = replace(like, metadata=_without_location(like.metadata))
        if self.as_floats and not like.is_float:
            like = replace(like, is_float=True, is_signed=False, bits=32, scale=like.full_scale)
        if self.reduces(like):
            return _reduced(pixels, like, *self.size_of(pixels.shape))
        return pixels, like


def _reduced(pixels: Array, like: Picture, height: int, width: int) -> tuple[Array, Picture]:
    from PIL import Image  # slow to import

    zoom = max(height, width) / max(pixels.shape[:2])

    def resized(plane: Array) -> Array:
        image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
        return np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))

    # Colours are weighted by opacity, so that those of transparent pixels do not bleed out.
    planes, alpha = np.moveaxis(np.atleast_3d(pixels), 2, 0), like.alpha
    small = np.dstack([resized(each if alpha is None else each * alpha) for each in planes])
    if alpha is not None:
        alpha = resized(alpha)
        small, alpha = small / np.maximum(alpha, 1e-4)[..., np.newaxis], alpha.clip(0, 1)
    metadata = like.metadata
    if scale := metadata.calibration:
        scale = replace(scale, across=zoom * scale.across, down=zoom * scale.down)
        metadata = replace(metadata, calibration=scale, dpi=metadata.dpi and scale.dpi)
    extras = (Extra(x.name) if x.has_coordinates else x for x in metadata.extras)
    rows, columns = ((np.arange(side) / zoom).astype(int) for side in (height, width))
    return small if pixels.ndim == 3 else small[..., 0], replace(
        like,
        pixels=like.pixels[np.ix_(rows, columns)],
        alpha=alpha,
        metadata=replace(metadata, extras=tuple(extras)),
    )


def _without_location(metadata: Metadata) -> Metadata:
    """A block that cannot be read is left out whole, since it may hold a location."""
    from iadmm_gui.files import exif_copying, iptc, xmp  # slow to import

    exif = None
    with suppress(*exif_copying.UNREADABLE):
        exif = metadata.exif and exif_copying.without_location(metadata.exif)
    return replace(
        metadata,
        exif=exif,
        xmp=metadata.xmp and xmp.without_location(metadata.xmp),
        iptc=metadata.iptc and iptc.without_location(metadata.iptc),
        extras=tuple(_unplaced(each) for each in metadata.extras if each.name != "georeferencing"),
    )


def _unplaced(extra: Extra) -> Extra:
    if extra.name != FITS_HEADER:
        return Extra(extra.name) if extra.name in _UNSEARCHED else extra
    headers = (re.findall(".{80}", text) for text in extra.content)
    return replace(extra, content=["".join(filterfalse(_FITS_SITE.match, x)) for x in headers])
