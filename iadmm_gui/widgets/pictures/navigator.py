"""The whole picture in a corner, with the part in view marked. Dragging in it moves the view."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QRegion
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.pixels import thumbnail
from iadmm_gui.widgets.pictures.viewport import Viewport

_MARGIN = 10
_SHARE, _LONGEST = 0.28, 170


class Navigator(QWidget):
    def __init__(self, parent: QWidget, viewport: Viewport) -> None:
        super().__init__(parent)
        self._viewport, self._visible = viewport, QRectF()
        self._pixmap = QPixmap()
        self._pictured: tuple[Layer, QSize] | None = None
        self.setAccessibleName("Navigator")
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def follow(self, layer: Layer | None, area: QRectF, room: QSize) -> None:
        """Show the view of a pane with this `area`, if that leaves any of the picture out."""
        whole = QRectF(QPointF(), self._viewport.size)
        self._visible = self._viewport.visible(area)
        wanted = self._viewport.zoom is not None and not self._visible.contains(whole)
        self.setVisible(wanted and layer is not None)
        if not wanted or layer is None:
            return
        side = round(min(_LONGEST, _SHARE * min(room.width(), room.height())))
        if self._pictured != (picture := (layer, QSize(side, side))):
            self._pictured, self._pixmap = picture, thumbnail(*picture, self.devicePixelRatioF())
        self.resize(self._pixmap.deviceIndependentSize().toSize().expandedTo(QSize(4, 4)))
        self.move(room.width() - self.width() - _MARGIN, room.height() - self.height() - _MARGIN)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        scale = self.width() / self._viewport.size.width()
        frame = self.rect().adjusted(0, 0, -1, -1)
        seen = QRectF(self._visible.topLeft() * scale, self._visible.size() * scale)
        seen_here = seen.toAlignedRect().intersected(frame)
        with QPainter(self) as painter:
            painter.drawPixmap(self.rect(), self._pixmap)
            painter.setPen(QColor("white"))
            painter.drawRect(frame)
            painter.drawRect(seen_here)
            painter.setClipRegion(
                QRegion(frame.adjusted(1, 1, 0, 0)) - QRegion(seen_here.adjusted(0, 0, 1, 1))
            )
            painter.fillRect(frame, QColor(0, 0, 0, 110))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._viewport.look_at(event.position() * self._viewport.size.width() / self.width())
