"""Touching up the kernel with a brush."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from iadmm_gui.study.brush import dabbed, paintable, painted_blur
from iadmm_gui.study.display import make_layer
from iadmm_gui.widgets.basic import column, quiet_label, row, small_button
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.pictures.pixels import thumbnail
from solver import Blur, MappedBlur
from solver.basics import UNBLURRED, Array, VaryingBlur

_SIDE = 210
_HINT = "The path of one point of light. Paint in what is missing, and erase stray specks."
_VARIES = "This blur differs across the photo, so it has no one shape to paint on."


class _Easel(QWidget):
    """`painted` carries the kernel after each stroke. The right button always erases."""

    painted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.canvas: Array = paintable(UNBLURRED.kernel())
        self.erases = False
        self._last = QPointF()
        self.setFixedSize(_SIDE, _SIDE)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("The blur, enlarged for painting")

    def paintEvent(self, event: QPaintEvent) -> None:
        layer, size = make_layer(np.sqrt(self.canvas), (0, 1)), QSize(_SIDE, _SIDE)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, thumbnail(layer, size, self.devicePixelRatioF(), smooth=False))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._last = event.position()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        erases = self.erases or bool(event.buttons() & Qt.MouseButton.RightButton)
        scale, move = len(self.canvas) / _SIDE, event.position() - self._last
        for share in np.linspace(1, 0, 1 + round(2 * scale * move.manhattanLength())):
            point = (self._last + move * float(share)) * scale
            self.canvas = dabbed(self.canvas, point.x(), point.y(), erases=erases)
        self._last = event.position()
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.painted.emit(self.canvas)


class TouchUpSection(Section):
    def __init__(self) -> None:
        super().__init__()
        self._shown: Blur | None = None
        self.easel, self._hint = _Easel(), quiet_label(_HINT)
        self._hint.setWordWrap(True)
        self.brush = small_button("Brush", "Add to the blur.", checkable=True)
        self.eraser = small_button(
            "Eraser", "Take from it. So does the right button.", checkable=True
        )
        for button in (self.brush, self.eraser):
            button.setAutoExclusive(True)
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.add(row(self.easel, column(row(self.brush, self.eraser, spacing=4), self._hint, None)))
        self.brush.setChecked(True)
        self.eraser.toggled.connect(lambda erases: setattr(self.easel, "erases", erases))
        self.easel.painted.connect(self._apply)

    def show_blur(self, blur: Blur | None) -> None:
        varies = isinstance(blur, VaryingBlur | MappedBlur)
        self.setEnabled(not varies)
        self._hint.setText(_VARIES if varies else _HINT)
        if blur != self._shown:
            self._shown = blur
            self.easel.canvas = paintable((UNBLURRED if varies or not blur else blur).kernel())
            self.easel.update()

    def _apply(self, canvas: Array) -> None:
        if canvas.any():
            self._shown = painted_blur(canvas)  # so that the canvas keeps its scale between strokes
        else:  # the edit is refused, and the last blur is shown again
            self._shown = UNBLURRED
        self.edited.emit(lambda edit: replace(edit, blur=painted_blur(canvas)))
