"""The whole picture in small, with the part in view marked. Dragging in it moves the view."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QRegion
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.gallery import Gallery
from iadmm_gui.widgets.pictures.pixels import thumbnail

_ROOM = QSize(220, 110)


class Navigator(QWidget):
    """It is shown only while the gallery leaves some of the picture out."""

    def __init__(self, gallery: Gallery) -> None:
        super().__init__()
        self._gallery, self._viewport, self._visible = gallery, gallery.viewport, QRectF()
        self._pixmap = QPixmap()
        self._pictured: Layer | None = None
        self.setAccessibleName("Navigator")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.hide()
        gallery.moved.connect(self._follow)

    def _follow(self) -> None:
        layer, whole = self._gallery.picture, QRectF(QPointF(), self._viewport.size)
        self._visible = self._viewport.visible(self._gallery.panes[0].area)
        wanted = self._viewport.zoom is not None and not self._visible.contains(whole)
        self.setVisible(wanted and layer is not None)
        if not wanted or layer is None:
            self._pictured = None
            return
        if self._pictured is not layer:
            self._pictured, self._pixmap = layer, thumbnail(layer, _ROOM, self.devicePixelRatioF())
        self.setFixedSize(self._pixmap.deviceIndependentSize().toSize().expandedTo(QSize(4, 4)))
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
