"""The zoom, pan, pointer, inset and line that all panes share."""

from PySide6.QtCore import QLineF, QObject, QPointF, QRectF, QSizeF, Signal
from PySide6.QtGui import QTransform

_MOST_ZOOM = 64.0


class Viewport(QObject):
    """`zoom` is in screen points per image pixel; None fits the image to the pane.

    `inset` is the box to magnify in a corner, and `line` that of the profile, in image pixels.
    """

    changed = Signal()
    pointed = Signal()
    marked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.size = QSizeF(1, 1)
        self.zoom: float | None = None
        self.centre = QPointF()
        self.pointer: QPointF | None = None
        self.inset: QRectF | None = None
        self.line: QLineF | None = None

    def reset(self, size: QSizeF, zoom: float | None = None) -> None:
        self.size, self.zoom = size, zoom
        self.look_at(QPointF(size.width() / 2, size.height() / 2))

    def scale(self, area: QRectF) -> float:
        return self.zoom or self._fitting(area)

    def transform(self, area: QRectF) -> QTransform:
        """The transform from image pixels to the pane."""
        scale = self.scale(area)
        corner = area.center() - self.centre * scale
        # On whole points, so that pixels stay crisp at whole zooms.
        return QTransform(scale, 0, 0, scale, round(corner.x()), round(corner.y()))

    def visible(self, area: QRectF) -> QRectF:
        return self.transform(area).inverted()[0].mapRect(area)

    def look_at(self, centre: QPointF) -> None:
        self.centre = QPointF(
            min(max(centre.x(), 0), self.size.width()), min(max(centre.y(), 0), self.size.height())
        )
        self.changed.emit()

    def point_at(self, point: QPointF | None) -> None:
        self.pointer = point
        self.pointed.emit()

    def set_inset(self, box: QRectF | None) -> None:
        """It becomes a square of whole pixels, inside the image."""
        if box is not None:
            side = round(min(max(box.width(), 4), self.size.width(), self.size.height()))
            corner = self._inside(box.topLeft(), side).toPoint()
            box = QRectF(corner, QSizeF(side, side))
        self.inset = box
        self.marked.emit()

    def set_line(self, line: QLineF | None) -> None:
        if line is not None:
            line = QLineF(self._inside(line.p1(), 0.5), self._inside(line.p2(), 0.5))
        self.line = line
        self.marked.emit()

    def _inside(self, point: QPointF, margin: float) -> QPointF:
        right, bottom = self.size.width() - margin, self.size.height() - margin
        return QPointF(min(max(point.x(), 0), right), min(max(point.y(), 0), bottom))

    def pan(self, by: QPointF) -> None:
        if self.zoom:
            self.look_at(self.centre - by / self.zoom)

    def zoom_to(self, area: QRectF, zoom: float, anchor: QPointF | None = None) -> None:
        """Zoom, keeping the point under `anchor` where it is."""
        offset = QPointF() if anchor is None else anchor - area.center()
        target = self.centre + offset / self.scale(area)
        self.zoom = min(zoom, _MOST_ZOOM)
        self.look_at(target - offset / self.zoom)

    def magnify(self, area: QRectF, factor: float, anchor: QPointF | None = None) -> None:
        """Zoom in, or out as far as the whole image."""
        if (zoom := self.scale(area) * factor) <= self._fitting(area) and factor < 1:
            self.reset(self.size)
        else:
            self.zoom_to(area, zoom, anchor)

    def _fitting(self, area: QRectF) -> float:
        return max(1e-4, min(area.width() / self.size.width(), area.height() / self.size.height()))
