"""A canvas that answers to the mouse and the keys."""

from typing import Literal

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent

from iadmm_gui.widgets.pictures.canvas import GRIP, Canvas
from iadmm_gui.widgets.pictures.viewport import Viewport

Tool = Literal["region", "trail"]

_KEY_MOVES: dict[int, QPointF] = {
    Qt.Key.Key_Left: QPointF(-1, 0),
    Qt.Key.Key_Right: QPointF(1, 0),
    Qt.Key.Key_Up: QPointF(0, -1),
    Qt.Key.Key_Down: QPointF(0, 1),
}


class Pane(Canvas):
    box_drawn = Signal(QRectF)
    point_picked = Signal(QPointF)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self.tool: Tool | None = None
        self._gesture: str | None = None
        self._from = QPointF()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wipe_through(self, pixel: QPointF) -> None:
        self._wipe_to(self._viewport.transform(self.area).map(pixel))

    def _wipe_to(self, point: QPointF) -> None:
        self._move_wipe((point.x() - self.shown.left()) / max(self.shown.width(), 1))

    def _move_wipe(self, fraction: float) -> None:
        self.wipe = min(max(fraction, 0), 1)
        self.update()

    def _in_image(self, point: QPointF) -> QPointF:
        return self._viewport.transform(self.area).inverted()[0].map(point)

    def _gesture_at(self, point: QPointF) -> str:
        if self.tool:
            return self.tool
        on_line = abs(point.x() - self.wipe_x) <= GRIP or self._viewport.zoom is None
        return "wipe" if len(self.exhibits) == 2 and on_line else "pan"

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._gesture, self._from = self._gesture_at(event.position()), event.position()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point, shapes = event.position(), Qt.CursorShape
        if self._gesture == "pan":
            self._viewport.pan(point - self._from)
            self._from = point
        elif self._gesture == "wipe":
            self._wipe_to(point)
        elif self._gesture == "region":
            self.box = QRectF(self._in_image(self._from), self._in_image(point)).normalized()
            self.update()
        panning = shapes.OpenHandCursor if self._viewport.zoom else shapes.ArrowCursor
        cursors = {"wipe": shapes.SplitHCursor, "pan": panning}
        self.setCursor(cursors.get(self._gesture or self._gesture_at(point), shapes.CrossCursor))
        self._viewport.point_at(self._in_image(point) if self.area.contains(point) else None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture == "region" and self.box is not None:
            self.box_drawn.emit(self.box.intersected(QRectF(QPointF(), self._viewport.size)))
        elif gesture == "trail" and self.shown.contains(event.position()):
            self.point_picked.emit(self._in_image(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._viewport.zoom is None:
            closer = max(1 / self.devicePixelRatioF(), 2 * self._viewport.scale(self.area))
            self._viewport.zoom_to(self.area, closer, event.position())
        else:
            self._viewport.reset(self._viewport.size)

    def leaveEvent(self, event: QEvent) -> None:
        self._viewport.point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._viewport.magnify(self.area, 1.25 ** (event.angleDelta().y() / 120), event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        move = _KEY_MOVES.get(event.key())
        if move is None:
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._move_wipe(self.wipe + 0.05 * move.x())
        else:
            self._viewport.pan(move * -40)
