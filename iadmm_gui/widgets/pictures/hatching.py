"""Hatching over the protected areas, where the guard kept the original."""

from functools import lru_cache

import contourpy
import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from solver.pipeline import GuardMap

_ORANGE = QColor(255, 150, 50)


def draw_hatching(
    painter: QPainter, guard_map: GuardMap, to_pane: QTransform, shown: QRectF
) -> None:
    held, faint = to_pane.map(_outline(guard_map)), QColor(_ORANGE)
    faint.setAlpha(70)
    painter.save()
    painter.setClipRect(shown)
    painter.fillPath(held, QBrush(faint, Qt.BrushStyle.BDiagPattern))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(held, QPen(_ORANGE, 1))
    painter.restore()


@lru_cache(4)
def _outline(guard_map: GuardMap) -> QPainterPath:
    path = QPainterPath()
    if guard_map.note:
        for line in contourpy.contour_generator(z=np.pad(guard_map.held, 1)).lines(0.5):
            points = (np.asarray(line) - 0.5) * guard_map.cell + guard_map.corner[::-1]
            path.addPolygon(QPolygonF([QPointF(*point) for point in points]))
    return path
