"""One captioned image, or two under a wipe."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.viewport import Viewport
from solver.arrays import Array

_GRIP = 10
_KEY_MOVES: dict[int, QPointF] = {
    Qt.Key.Key_Left: QPointF(-1, 0),
    Qt.Key.Key_Right: QPointF(1, 0),
    Qt.Key.Key_Up: QPointF(0, -1),
    Qt.Key.Key_Down: QPointF(0, 1),
}


def _as_qimage(level: Array) -> QImage:
    """A view of 8-bit grey or RGB pixels, which must outlive it."""
    layout = QImage.Format.Format_Grayscale8 if level.ndim == 2 else QImage.Format.Format_RGB888
    return QImage(level.data, level.shape[1], level.shape[0], level.strides[0], layout)


def thumbnail(level: Array, side: int, ratio: float = 1, *, smooth: bool = True) -> QPixmap:
    """8-bit pixels fitted into `side` points, on a screen with `ratio` dots to a point."""
    modes, dots = Qt.TransformationMode, round(side * ratio)
    mode = modes.SmoothTransformation if smooth else modes.FastTransformation
    image = _as_qimage(level).scaled(dots, dots, Qt.AspectRatioMode.KeepAspectRatio, mode)
    image.setDevicePixelRatio(ratio)
    return QPixmap.fromImage(image)


@dataclass(frozen=True)
class Exhibit:
    """What a pane shows. `backdrop` fills in round a layer that covers only part of the image."""

    title: str
    detail: str
    layer: Layer | None
    backdrop: Layer | None = None
    colour: QColor | None = None


class Pane(QWidget):
    box_drawn = Signal(QRectF)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self.exhibits: tuple[Exhibit, ...] = ()
        self.wipe = 0.5
        self.drawing_box = False
        self.box: QRectF | None = None
        self._gesture: str | None = None
        self._from = QPointF()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        viewport.changed.connect(self.update)
        viewport.pointed.connect(self.update)

    def show_exhibits(self, exhibits: tuple[Exhibit, ...]) -> None:
        if exhibits != self.exhibits:
            self.exhibits = exhibits
            self.setAccessibleName(" and ".join(exhibit.title for exhibit in exhibits))
            self.update()

    @property
    def caption_height(self) -> int:
        return 2 * self.fontMetrics().height() + 6

    @property
    def area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, self.caption_height, 0, 0)

    @property
    def readout(self) -> str:
        """The values at the pixel that the pointer is over, in any pane."""
        if (point := self._viewport.pointer) is None:
            return ""
        line, column = math.floor(point.y()), math.floor(point.x())
        found = (each.layer.value_at(line, column) for each in self.exhibits if each.layer)
        values = [
            " ".join(f"{value:.3g}" for value in pixel) for pixel in found if pixel is not None
        ]
        return f"({column}, {line})  {'  |  '.join(values)}" if values else ""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)
            self._draw_readout(painter)
            if self.hasFocus() and self.window().testAttribute(
                Qt.WidgetAttribute.WA_KeyboardFocusChange
            ):
                painter.setPen(self.palette().highlight().color())
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def draw(self, painter: QPainter) -> None:
        area, count = self.area, len(self.exhibits)
        shown = self._shown
        edges = (
            [area.left(), self._wipe_x, area.right()] if count == 2 else [area.left(), area.right()]
        )
        for index, exhibit in enumerate(self.exhibits):
            part = QRectF(
                QPointF(edges[index], area.top()), QPointF(edges[index + 1], area.bottom())
            )
            self._draw_exhibit(painter, exhibit, part)
            # The caption sits on the image, wherever that is in the pane.
            width = min(area.width(), max(shown.width(), 200 * count)) / count
            left = area.center().x() + width * (index - count / 2)
            top = shown.top() if self._viewport.zoom is None else area.top()
            self._draw_caption(
                painter,
                exhibit,
                QRectF(left, top - self.caption_height, width, self.caption_height),
            )
        if count == 2:
            self._draw_wipe(painter, shown)
        if self.box is not None:
            self._outline(painter, self.box, area, QColor("#FFD24A"))

    def _draw_exhibit(self, painter: QPainter, exhibit: Exhibit, part: QRectF) -> None:
        layer = exhibit.layer
        partial = layer is None or layer.values.shape[1::-1] != self._viewport.size.toTuple()
        if partial and exhibit.backdrop is not None:
            self._draw_layer(painter, exhibit.backdrop, part)
        if layer is not None:
            self._draw_layer(painter, layer, part)
            if partial:
                box = QRectF(layer.left, layer.top, *layer.values.shape[1::-1])
                self._outline(painter, box, part, QColor("white"))

    def _draw_layer(self, painter: QPainter, layer: Layer, part: QRectF) -> None:
        to_pane = self._viewport.transform(self.area)
        dots_per_pixel = to_pane.m11() * painter.deviceTransform().m11()
        depth = min(max(0, math.floor(-math.log2(dots_per_pixel))), len(layer.levels) - 1)
        to_pane.translate(layer.left, layer.top)
        to_pane.scale(2**depth, 2**depth)
        image = _as_qimage(layer.levels[depth])
        source = to_pane.inverted()[0].mapRect(part).toAlignedRect().intersected(image.rect())
        if source.isEmpty():
            return
        painter.save()
        painter.setClipRect(part)
        # Far in, people want to see the pixels themselves.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, dots_per_pixel < 3)
        # A copy, since Qt's SVG writer ignores a source rectangle.
        painter.drawImage(to_pane.mapRect(QRectF(source)), image.copy(source))
        painter.restore()

    def _draw_caption(self, painter: QPainter, exhibit: Exhibit, box: QRectF) -> None:
        line = self.fontMetrics().height()
        roles = (
            (exhibit.title, True, self.palette().text()),
            (exhibit.detail, False, self.palette().placeholderText()),
        )
        for index, (text, bold, brush) in enumerate(roles):
            font = self.font()
            font.setBold(bold)
            painter.setFont(font)
            painter.setPen(brush.color())
            text = painter.fontMetrics().elidedText(
                text, Qt.TextElideMode.ElideMiddle, int(box.width())
            )
            place = QRectF(box.left(), box.top() + index * line, box.width(), line)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)
        if exhibit.colour is not None:
            painter.fillRect(QRectF(box.left(), box.bottom() - 4, box.width(), 3), exhibit.colour)

    def _draw_readout(self, painter: QPainter) -> None:
        if not (text := self.readout):
            return
        painter.setFont(self.font())
        flags = (
            Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
        )
        box = painter.boundingRect(
            self.area.adjusted(4, 0, -4, self._shown.bottom() - self.area.bottom() - 3), flags, text
        )
        painter.fillRect(box.adjusted(-4, -1, 4, 1), QColor(0, 0, 0, 170))
        painter.setPen(QColor("white"))
        painter.drawText(box, flags, text)

    def _draw_wipe(self, painter: QPainter, shown: QRectF) -> None:
        x, y = self._wipe_x, shown.center().y()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(0, 0, 0, 160))
        painter.setBrush(QColor("white"))
        painter.drawRect(QRectF(x - 1.5, shown.top(), 3, shown.height()))
        painter.drawEllipse(QPointF(x, y), _GRIP + 2, _GRIP + 2)
        painter.setBrush(QColor(40, 40, 40))
        for side in (-1, 1):
            tip, base = x + 8 * side, x + 3 * side
            painter.drawPolygon([QPointF(tip, y), QPointF(base, y - 4), QPointF(base, y + 4)])
        painter.restore()

    def _outline(self, painter: QPainter, box: QRectF, part: QRectF, colour: QColor) -> None:
        painter.save()
        painter.setClipRect(part)
        for pen in (QPen(QColor("black")), QPen(colour, 1, Qt.PenStyle.DashLine)):
            painter.setPen(pen)
            painter.drawRect(
                self._viewport.transform(self.area).mapRect(box).adjusted(-1, -1, 0, 0)
            )
        painter.restore()

    @property
    def _shown(self) -> QRectF:
        """The part of the pane that the image covers."""
        whole = self._viewport.transform(self.area).mapRect(QRectF(QPointF(), self._viewport.size))
        return whole.intersected(self.area)

    @property
    def _wipe_x(self) -> float:
        return round(self._shown.left() + self.wipe * self._shown.width())

    def _move_wipe(self, fraction: float) -> None:
        self.wipe = min(max(fraction, 0), 1)
        self.update()

    def _in_image(self, point: QPointF) -> QPointF:
        return self._viewport.transform(self.area).inverted()[0].map(point)

    def _gesture_at(self, point: QPointF) -> str:
        if self.drawing_box:
            return "box"
        on_line = abs(point.x() - self._wipe_x) <= _GRIP + 2 or self._viewport.zoom is None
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
            self._move_wipe((point.x() - self._shown.left()) / max(self._shown.width(), 1))
        elif self._gesture == "box":
            self.box = QRectF(self._in_image(self._from), self._in_image(point)).normalized()
            self.update()
        panning = shapes.OpenHandCursor if self._viewport.zoom else shapes.ArrowCursor
        cursors = {"box": shapes.CrossCursor, "wipe": shapes.SplitHCursor, "pan": panning}
        self.setCursor(cursors[self._gesture or self._gesture_at(point)])
        self._viewport.point_at(self._in_image(point) if self.area.contains(point) else None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture == "box" and self.box is not None:
            self.box_drawn.emit(self.box.intersected(QRectF(QPointF(), self._viewport.size)))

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
