"""What the panes show, as bare pixels for a figure."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QImage, QPainter

from iadmm_gui.widgets.pictures.canvas import Exhibit, draw_inset, draw_layer
from iadmm_gui.widgets.pictures.gallery import Gallery
from solver.basics import Array
from solver.lab.page import Subfigure

_LONGEST_SIDE, _SIDE_WITH_INSET = 2000, 1000


def subfigures_in_view(gallery: Gallery) -> list[Subfigure]:
    """The visible part of each pane. The two sides of a wipe become a subfigure each."""
    viewport = gallery.viewport
    whole = QRectF(QPointF(), viewport.size)
    part = QRectF(viewport.visible(gallery.panes[0].area).intersected(whole).toAlignedRect())
    return [
        Subfigure(each.title, each.detail.replace(" · ", ", "), _pixels(each, part, viewport.inset))
        for pane in gallery.panes
        for each in pane.exhibits
    ]


def _pixels(exhibit: Exhibit, part: QRectF, inset: QRectF | None) -> Array:
    side = max(part.width(), part.height())
    scale = min(1 if inset is None else max(1, _SIDE_WITH_INSET // side), _LONGEST_SIDE / side)
    image = QImage(
        (part.size() * scale).expandedTo(QSizeF(1, 1)).toSize(), QImage.Format.Format_RGBX8888
    )
    image.fill("white")
    with QPainter(image) as painter:
        to_image = painter.transform().scale(scale, scale).translate(-part.left(), -part.top())
        for layer in exhibit.layers:
            draw_layer(painter, layer, to_image, QRectF(image.rect()))
        if inset is not None:
            painter.setClipRect(image.rect())
            draw_inset(painter, exhibit, inset, to_image, QRectF(image.rect()))
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., :3].copy()
