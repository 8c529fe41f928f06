"""The blurs that a search found, as restored thumbnails to pick from."""

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QIcon, QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.pane import thumbnail
from solver import Blur, DiscBlur, GaussianBlur, MotionBlur

_MOST = 5


class Candidates(QListWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Blurs found")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setWrapping(False)
        self.setSpacing(4)
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.blurs: list[Blur] = []
        self.currentRowChanged.connect(self._pick)

    def forget(self) -> None:
        self.blockSignals(True)
        self.clear()
        self.blockSignals(False)
        self.blurs = []

    def add(self, blur: Blur, restored: Layer) -> None:
        pixmap = thumbnail(restored.levels[0], 512)
        icon = QIcon()
        for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
            icon.addPixmap(pixmap, mode)
        self.blurs.append(blur)
        self.addItem(QListWidgetItem(icon, _name(blur)))

    def show_current(self, blur: Blur | None) -> None:
        self.blockSignals(True)
        self.setCurrentRow(self.blurs.index(blur) if blur in self.blurs else -1)
        self.blockSignals(False)

    def _pick(self, line: int) -> None:
        if line >= 0:
            self.chosen.emit(self.blurs[line])

    def resizeEvent(self, event: QResizeEvent) -> None:
        side = max(
            48, min(self.width() // _MOST - 18, self.height() - 3 * self.fontMetrics().height())
        )
        self.setIconSize(QSize(side, side))
        super().resizeEvent(event)


def _name(blur: Blur) -> str:
    match blur:
        case GaussianBlur():
            return f"Gaussian, width {blur.width:g}"
        case DiscBlur():
            return f"Defocus, radius {blur.radius:g}"
        case MotionBlur():
            return f"Motion, {blur.length:g} px at {blur.angle:g}°"
    return "Camera shake"
