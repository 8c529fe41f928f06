"""What the panes show, as bare pixels for a figure."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QImage, QPainter

from iadmm_gui.exports.page import Subfigure
from iadmm_gui.widgets.pictures.canvas import Exhibit, draw_layer
from iadmm_gui.widgets.pictures.gallery import Gallery
from solver.basics import Array

_LONGEST_SIDE = 2000


def subfigures_in_view(gallery: Gallery) -> list[Subfigure]:
    """The visible part of each pane. The two sides of a wipe become a subfigure each."""
    viewport = gallery.viewport
    whole = QRectF(QPointF(), viewport.size)
    part = QRectF(viewport.visible(gallery.panes[0].area).intersected(whole).toAlignedRect())
    return [
        Subfigure(exhibit.title, exhibit.detail.replace(" · ", ", "), _pixels(exhibit, part))
        for pane in gallery.panes
        for exhibit in pane.exhibits
    ]


def _pixels(exhibit: Exhibit, part: QRectF) -> Array:
    scale = min(1, _LONGEST_SIDE / max(part.width(), part.height()))
    image = QImage(
        (part.size() * scale).expandedTo(QSizeF(1, 1)).toSize(), QImage.Format.Format_RGBX8888
    )
    image.fill("white")
    with QPainter(image) as painter:
        to_image = painter.transform().scale(scale, scale).translate(-part.left(), -part.top())
        for layer in exhibit.layers:
            draw_layer(painter, layer, to_image, QRectF(image.rect()))
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., :3].copy()
