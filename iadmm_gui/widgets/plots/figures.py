"""Plots and comparisons as PNG or SVG."""

from typing import Protocol

from PySide6.QtCore import QBuffer, QRect
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

_PNG_SCALE = 2


class Drawable(Protocol):
    def figure(self) -> "Drawable": ...
    def deleteLater(self) -> None: ...  # noqa: N802
    def draw(self, painter: QPainter) -> None: ...
    def rect(self) -> QRect: ...
    def logicalDpiX(self) -> int: ...  # noqa: N802


def as_png(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def _figure_png(figure: Drawable) -> bytes:
    image = QImage(figure.rect().size() * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    with QPainter(image) as painter:
        figure.draw(painter)
    return as_png(image)


def _figure_svg(figure: Drawable) -> bytes:
    buffer, generator = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # 1.1 can clip
    generator.setOutputDevice(buffer)
    generator.setResolution(figure.logicalDpiX())
    generator.setSize(figure.rect().size())
    generator.setViewBox(figure.rect())
    generator.setTitle("IADMM Deblur")
    generator.setDescription("")
    with QPainter(generator) as painter:
        figure.draw(painter)
    return bytes(buffer.data().data())


FIGURE_FORMATS = {".png": _figure_png, ".svg": _figure_svg}


def render_figure(shown: Drawable, suffix: str) -> bytes:
    """Lay what a widget shows out for the page, and encode it."""
    figure = shown.figure()
    data = FIGURE_FORMATS[suffix](figure)
    figure.deleteLater()
    return data
