"""A canvas that answers to the mouse and the keys."""

from typing import Literal

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QTransform, QWheelEvent

from iadmm_gui.widgets.pictures.canvas import GRIP, Canvas
from iadmm_gui.widgets.pictures.marks import YELLOW
from iadmm_gui.widgets.pictures.viewport import Viewport
from iadmm_gui.widgets.theme import faded

Tool = Literal["region", "brush", "eraser", "alike", "trail"]

_EDGE_SLACK, _CLICK_SLACK = 7, 3

_KEY_MOVES: dict[int, QPointF] = {
    Qt.Key.Key_Left: QPointF(-1, 0),
    Qt.Key.Key_Right: QPointF(1, 0),
    Qt.Key.Key_Up: QPointF(0, -1),
    Qt.Key.Key_Down: QPointF(0, 1),
}


class Pane(Canvas):
    """An interactive canvas. Its signals carry image coordinates; `point_picked` is any click.

    `stroke_drawn` has a list of points and the brush's width. `brush` is that width on the screen.
    """

    box_drawn = Signal(QRectF)
    box_changed = Signal(QRectF)
    point_picked = Signal(QPointF)
    stroke_drawn = Signal(object, float)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self.tool: Tool | None = None
        self._gesture: str | None = None
        self._from = self._pressed = QPointF()
        self.brush, self._inset = 48.0, QRectF()
        self._stroke: list[QPointF] = []
        self._held: tuple[bool, ...] = (False,) * 4
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wipe_through(self, pixel: QPointF) -> None:
        self._wipe_to(self._viewport.transform(self.area).map(pixel))

    def uncover(self, pixel: QPointF) -> None:
        """Move the wipe left, if the right-hand image does not reach this pixel."""
        if self._viewport.transform(self.area).map(pixel).x() < self.wipe_x:
            self.wipe_through(pixel)

    def _wipe_to(self, point: QPointF) -> None:
        self._move_wipe((point.x() - self.shown.left()) / max(self.shown.width(), 1))

    def _move_wipe(self, fraction: float) -> None:
        self.wipe = min(max(fraction, 0), 1)
        self.update()

    def _in_image(self, point: QPointF) -> QPointF:
        return self._viewport.transform(self.area).inverted()[0].map(point)

    def _edges_at(self, point: QPointF) -> tuple[bool, ...]:
        """Which of the box's left, top, right and bottom a drag from here would move."""
        if (box := self.marks.box) is None:
            return (False,) * 4
        place, slack = self._viewport.transform(self.area).mapRect(box), _EDGE_SLACK
        if not place.adjusted(-slack, -slack, slack, slack).contains(point):
            return (False,) * 4
        gaps = point - place.topLeft(), point - place.bottomRight()
        near = tuple(abs(each) <= slack for gap in gaps for each in (gap.x(), gap.y()))
        is_on_wipe = len(self.exhibits) == 2 and abs(point.x() - self.wipe_x) <= GRIP
        return near if any(near) or is_on_wipe or self._viewport.zoom else (True,) * 4

    def _gesture_at(self, point: QPointF) -> str:
        if self.tool:
            return self.tool
        if (inset := self._viewport.inset) is not None:
            place = self._viewport.transform(self.area).mapRect(inset)
            if (point - place.bottomRight()).manhattanLength() <= _EDGE_SLACK:
                return "inset size"
            if place.contains(point):
                return "inset"
        if self._viewport.line is not None:
            return "line"
        if any(self._edges_at(point)):
            return "reshape"
        on_line = abs(point.x() - self.wipe_x) <= GRIP or self._viewport.zoom is None
        return "wipe" if len(self.exhibits) == 2 and on_line else "pan"

    def _cursor_at(self, point: QPointF) -> Qt.CursorShape:
        shapes, gesture = Qt.CursorShape, self._gesture or self._gesture_at(point)
        if gesture == "reshape":
            left, top, right, bottom = edges = (
                self._held if self._gesture else self._edges_at(point)
            )
            if all(edges):
                return shapes.SizeAllCursor
            if (left or right) and (top or bottom):
                return shapes.SizeFDiagCursor if left == top else shapes.SizeBDiagCursor
            return shapes.SizeHorCursor if left or right else shapes.SizeVerCursor
        panning = shapes.OpenHandCursor if self._viewport.zoom else shapes.ArrowCursor
        cursors = {"wipe": shapes.SplitHCursor, "pan": panning, "inset": shapes.SizeAllCursor}
        return (cursors | {"inset size": shapes.SizeFDiagCursor}).get(gesture, shapes.CrossCursor)

    def _draw_gesture(self, painter: QPainter, to_pane: QTransform) -> None:
        super()._draw_gesture(painter, to_pane)
        if self.tool not in ("brush", "eraser"):
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._stroke:
            ink = faded(YELLOW if self.tool == "brush" else QColor("black"), 0.4)
            painter.setPen(
                QPen(ink, self.brush, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
            )
            painter.drawPolyline([to_pane.map(each) for each in (*self._stroke, self._stroke[-1])])
        if (pointer := self._viewport.pointer) is not None:
            painter.setPen(YELLOW)
            painter.drawEllipse(to_pane.map(pointer), self.brush / 2, self.brush / 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._gesture, self._from = self._gesture_at(event.position()), event.position()
        self._inset = self._viewport.inset or QRectF()
        self._pressed, self._held, self._stroke = self._from, self._edges_at(self._from), []
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        start, pixel = self._in_image(self._from), self._in_image(point)
        if self._gesture == "pan":
            self._viewport.pan(point - self._from)
            self._from = point
        elif self._gesture == "wipe":
            self._wipe_to(point)
        elif self._gesture == "inset":
            self._viewport.set_inset(self._inset.translated(pixel - start))
        elif self._gesture == "inset size":
            self._viewport.set_inset(self._inset.adjusted(0, 0, (pixel - start).x(), 0))
        elif self._gesture == "line" and (point - self._from).manhattanLength() > _CLICK_SLACK:
            self._viewport.set_line(QLineF(start, pixel))
        elif self._gesture == "region":
            self.box = QRectF(start, pixel).normalized()
        elif self._gesture == "reshape" and (box := self.marks.box) is not None:
            moves = (pixel.x() - start.x(), pixel.y() - start.y()) * 2
            self.box = box.adjusted(*map(float.__mul__, moves, map(float, self._held))).normalized()
        elif self._gesture in ("brush", "eraser"):
            self._stroke.append(pixel)
        self.update()
        self.setCursor(self._cursor_at(point))
        self._viewport.point_at(pixel if self.area.contains(point) else None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture, point = self._gesture, None, event.position()
        stroke, self._stroke = self._stroke, []
        is_click = (point - self._pressed).manhattanLength() <= _CLICK_SLACK
        whole = QRectF(QPointF(), self._viewport.size)
        box = None if self.box is None else self.box.intersected(whole)
        if stroke:
            self.stroke_drawn.emit(stroke, self.brush / self._viewport.scale(self.area))
        elif gesture == "region" and box is not None:
            self.box_drawn.emit(box)
        elif gesture == "reshape" and box is not None and not is_click:
            self.box_changed.emit(box)
        elif gesture and (is_click or self.tool) and self.shown.contains(point):
            self.point_picked.emit(self._in_image(point))
        self.box = self.marks.box
        self.update()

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
