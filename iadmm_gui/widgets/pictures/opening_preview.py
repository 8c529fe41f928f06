"""A preview, which covers the last photograph while the next one's file is decoded."""

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.pixels import thumbnail


class OpeningPreview(QWidget):
    def __init__(self, parent: QWidget, backdrop: QWidget) -> None:
        """The preview covers `backdrop`, or all of `parent` while that is hidden."""
        super().__init__(parent)
        self._parent, self._backdrop, self._caption = parent, backdrop, ""
        self.layer: Layer | None = None
        for each in (parent, backdrop):
            each.installEventFilter(self)
        self.hide()

    def show_layer(self, layer: Layer | None, caption: str = "") -> None:
        self.layer, self._caption = layer, caption
        self._place()
        self.setVisible(layer is not None)
        self.update()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and self.layer:
            self._place()
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.layer is None:
            return
        pixmap = thumbnail(self.layer, self.size(), self.devicePixelRatioF())
        spare = (self.size() - pixmap.deviceIndependentSize().toSize()) / 2
        plate = self.fontMetrics().boundingRect(self._caption).adjusted(-8, -3, 8, 3)
        plate.moveTo(6, 6)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().window())
            painter.drawPixmap(spare.width(), spare.height(), pixmap)
            painter.fillRect(plate, self.palette().window())
            painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, self._caption)

    def _place(self) -> None:
        room = self._backdrop if self._backdrop.isVisible() else self._parent
        self.setGeometry(QRect(room.mapTo(self._parent, QPoint()), room.size()))
        self.raise_()
