"""Hatching over the protected areas, where the guard kept the original."""

from functools import lru_cache

import contourpy
import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from solver.pipeline import Restraint

_ORANGE = QColor(255, 150, 50)


def draw_hatching(
    painter: QPainter, restraint: Restraint, to_pane: QTransform, shown: QRectF
) -> None:
    held, faint = to_pane.map(_outline(restraint)), QColor(_ORANGE)
    faint.setAlpha(70)
    painter.save()
    painter.setClipRect(shown)
    painter.fillPath(held, QBrush(faint, Qt.BrushStyle.BDiagPattern))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(held, QPen(_ORANGE, 1))
    painter.restore()


@lru_cache(4)
def _outline(restraint: Restraint) -> QPainterPath:
    path = QPainterPath()
    if restraint.note:
        for line in contourpy.contour_generator(z=np.pad(restraint.held, 1)).lines(0.5):
            points = (np.asarray(line) - 0.5) * restraint.cell + restraint.corner[::-1]
            path.addPolygon(QPolygonF([QPointF(*point) for point in points]))
    return path
