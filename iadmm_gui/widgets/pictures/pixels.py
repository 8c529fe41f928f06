"""A layer's 8-bit pixels as Qt's images, in the screen's colours."""

import struct
from functools import cache, lru_cache

import numpy as np
from PySide6.QtCore import QBuffer, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QBrush, QColorSpace, QImage, QPixmap

from iadmm_gui.files.picture import Metadata
from iadmm_gui.study.display import Layer, make_layer
from solver.basics import Array

_Format, _Primaries, _Transfer = QImage.Format, QColorSpace.Primaries, QColorSpace.TransferFunction
_LAYOUTS = {1: _Format.Format_Grayscale8, 3: _Format.Format_RGB888, 4: _Format.Format_RGBA8888}
# The codes of ITU-T H.273. HLG is made to look right on an ordinary screen as it is.
_PRIMARIES = {9: _Primaries.Bt2020, 11: _Primaries.DciP3D65, 12: _Primaries.DciP3D65}
_TRANSFERS = {8: _Transfer.Linear, 16: _Transfer.St2084}
_SRGB = QColorSpace(QColorSpace.NamedColorSpace.SRgb)
_CHECK = 8  # points


def layer_image(layer: Layer, depth: int, part: QRect | None = None) -> QImage:
    """A copy of part of one level, in sRGB, which is what a desktop takes a window to be."""
    level = layer.levels[depth]
    layout = _LAYOUTS[np.atleast_3d(level).shape[2]]
    image = QImage(level.data, level.shape[1], level.shape[0], level.strides[0], layout)
    image = image.copy(part or image.rect())
    if layer.metadata and (space := _colour_space(layer.metadata)):
        is_grey = space.colorModel() == QColorSpace.ColorModel.Gray
        shown = _Format.Format_ARGB32 if image.hasAlphaChannel() else _Format.Format_RGB32
        if not is_grey:
            image.convertTo(shown)
        image.setColorSpace(space)
        image.convertToColorSpace(_SRGB, shown)
    return image


def thumbnail(layer: Layer, size: QSize, ratio: float, *, smooth: bool = True) -> QPixmap:
    """The layer fitted into `size` points, on a screen with `ratio` pixels to a point."""
    modes, dots = Qt.TransformationMode, size * ratio
    ample = [
        depth
        for depth, level in enumerate(layer.levels)
        if len(level) >= dots.height() or level.shape[1] >= dots.width()
    ]
    mode = modes.SmoothTransformation if smooth else modes.FastTransformation
    image = layer_image(layer, max(ample, default=0))
    image = image.scaled(dots, Qt.AspectRatioMode.KeepAspectRatio, mode)
    image.setDevicePixelRatio(ratio)
    return QPixmap.fromImage(image)


def kernel_picture(kernel: Array, side: int, ratio: float) -> QPixmap:
    """The kernel in white on a black square. A small kernel shows its own pixels."""
    spare = max(kernel.shape[:2]) + 2 - np.array(kernel.shape)
    spare[2:] = 0
    square = np.pad(kernel, np.stack([spare // 2, spare - spare // 2], axis=1))
    layer = make_layer(np.sqrt(square.clip(0)), (0, float(np.sqrt(kernel.max())) or 1))
    return thumbnail(layer, QSize(side, side), ratio, smooth=len(square) > side / 2)


def as_png(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


@cache
def chequers() -> QBrush:
    """The chequered pattern that shows through a transparent image."""
    tile = np.kron([[200, 240], [240, 200]], np.ones((_CHECK, _CHECK))).astype(np.uint8)
    return QBrush(QImage(tile.data, len(tile), len(tile), len(tile), _LAYOUTS[1]).copy())


@lru_cache(8)
def _colour_space(metadata: Metadata) -> QColorSpace | None:
    """The image's colour space, or None for sRGB and for any that cannot be understood."""
    tags = dict(metadata.colour_tags)
    if len(codes := tags.get(b"cICP", b"")) >= 2:
        space = QColorSpace(
            _PRIMARIES.get(codes[0], _Primaries.SRgb), _TRANSFERS.get(codes[1], _Transfer.SRgb)
        )
    elif metadata.icc:
        space = QColorSpace.fromIccProfile(metadata.icc)
    elif b"sRGB" in tags:
        return None
    else:
        space = QColorSpace(_SRGB)
        if len(points := tags.get(b"cHRM", b"")) == 32:
            pairs = struct.iter_unpack(">II", points)
            space.setPrimaries(*(QPointF(x / 1e5, y / 1e5) for x, y in pairs))
        if (gamma := int.from_bytes(tags.get(b"gAMA", b"")[:4])) and abs(gamma - 45455) > 500:
            space.setTransferFunction(_Transfer.Gamma, 1e5 / gamma)
    return space if space.isValid() and space != _SRGB else None
