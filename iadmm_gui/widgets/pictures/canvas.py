"""Painting one captioned image, or two under a wipe."""

import math
from dataclasses import dataclass
from itertools import pairwise

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QPen, QTransform
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.pictures.hatching import draw_hatching
from iadmm_gui.widgets.pictures.marks import YELLOW, Marks, draw_box
from iadmm_gui.widgets.pictures.pixels import chequers, layer_image
from iadmm_gui.widgets.pictures.viewport import Viewport
from solver.lab.chart import Style

GRIP = 12
_SMALLEST_TYPE = 0.65
_INSET_SHARE = 0.46  # of the picture's shorter side
_Align = Qt.AlignmentFlag
_BADGE_SIDES = _Align.AlignLeft, _Align.AlignRight


@dataclass(frozen=True)
class Exhibit:
    """What a pane shows: the last of `layers`, over the others where it does not cover them."""

    title: str
    detail: str
    layers: tuple[Layer, ...]
    style: Style | None = None


class Canvas(QWidget):
    """Paints one pane. With `badges`, titles lie on the image, which then has all the room."""

    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self.exhibits: tuple[Exhibit, ...] = ()
        self.wipe = 0.5
        self.badges, self.title_lines = False, 1
        self.marks = Marks()
        self.box: QRectF | None = None
        viewport.changed.connect(self.update)
        viewport.pointed.connect(self.update)
        viewport.marked.connect(self.update)

    def show_exhibits(self, exhibits: tuple[Exhibit, ...]) -> None:
        if exhibits != self.exhibits:
            self.exhibits = exhibits
            self.setAccessibleName(" and ".join(exhibit.title for exhibit in exhibits))
            self.update()

    @property
    def caption_height(self) -> int:
        return 0 if self.badges else (1 + self.title_lines) * self.fontMetrics().height() + 6

    @property
    def area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, self.caption_height, 0, 0)

    @property
    def shown(self) -> QRectF:
        """The part of the pane that the image covers."""
        whole = self._viewport.transform(self.area).mapRect(QRectF(QPointF(), self._viewport.size))
        return whole.intersected(self.area)

    @property
    def wipe_x(self) -> float:
        return round(self.shown.left() + self.wipe * self.shown.width())

    @property
    def readout(self) -> str:
        """The values at the pixel that the pointer is over, in any pane."""
        if (point := self._viewport.pointer) is None:
            return ""
        line, column = math.floor(point.y()), math.floor(point.x())
        found = (each.layers[-1].value_at(line, column) for each in self.exhibits if each.layers)
        values = [
            " ".join(f"{value:.3g}" for value in pixel) for pixel in found if pixel is not None
        ]
        return f"({column}, {line})  {'  |  '.join(values)}" if values else ""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._draw(painter)
            if not self.badges:
                self._draw_badge(
                    painter, self.readout, self.area, _Align.AlignBottom | _Align.AlignHCenter
                )
            if self.hasFocus() and self.window().testAttribute(
                Qt.WidgetAttribute.WA_KeyboardFocusChange
            ):
                painter.setPen(self.palette().highlight().color())
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _draw(self, painter: QPainter) -> None:
        area, shown, count = self.area, self.shown, len(self.exhibits)
        to_pane = self._viewport.transform(area)
        edges = [area.left(), *[self.wipe_x] * (count - 1), area.right()]
        parts = [QRectF(a, area.top(), b - a, area.height()) for a, b in pairwise(edges)]
        for index, (exhibit, part) in enumerate(zip(self.exhibits, parts, strict=False)):
            painter.save()
            painter.setClipRect(part)
            for layer in exhibit.layers:
                draw_layer(painter, layer, to_pane, part)
            if self.marks.hatches and exhibit.layers and (held := exhibit.layers[-1].guard_map):
                draw_hatching(painter, held, to_pane, shown.intersected(part))
            self._draw_probes(painter, to_pane)
            if self._viewport.inset is not None:
                is_left = index < count - 1
                draw_inset(painter, exhibit, self._viewport.inset, to_pane, shown, is_left=is_left)
            painter.restore()
            if not self.badges:
                # The caption sits on the image, wherever that is in the pane.
                width = min(area.width(), max(shown.width(), 200 * count)) / count
                left = area.center().x() + width * (index - count / 2)
                top = (shown if self._viewport.zoom is None else area).top() - self.caption_height
                self._draw_caption(painter, exhibit, QRectF(left, top, width, self.caption_height))
        self.marks.draw(painter, to_pane, self._viewport.size, shown)
        if count == 2:
            self._draw_wipe(painter, shown)
        for exhibit, part, side in zip(self.exhibits, parts, _BADGE_SIDES, strict=False):
            if self.badges:
                painter.setClipRect(part)
                text = " · ".join(filter(None, (exhibit.title, exhibit.detail)))
                self._draw_badge(painter, text, shown, _Align.AlignTop | side)
        painter.setClipRect(area)
        self.marks.draw_legend(painter, shown)
        self._draw_gesture(painter, to_pane)
        painter.setClipping(False)

    def _draw_gesture(self, painter: QPainter, to_pane: QTransform) -> None:
        if self.box is not None:
            draw_box(painter, to_pane.mapRect(self.box), is_edited=True)

    def _draw_probes(self, painter: QPainter, to_pane: QTransform) -> None:
        """The profile's line, and a ring round the pixel that another pane's pointer is over."""
        line, pointer = self._viewport.line, self._viewport.pointer
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for pen in (QPen(QColor(0, 0, 0, 140), 3), QPen(YELLOW, 1.5)):
            painter.setPen(pen)
            if line is not None:
                painter.drawLine(to_pane.map(line))
                painter.drawEllipse(to_pane.map(line.p1()), 2, 2)
            if pointer is not None and self.readout and not (self.badges or self.underMouse()):
                painter.drawEllipse(to_pane.map(pointer), 5, 5)
        painter.restore()

    def _draw_caption(self, painter: QPainter, exhibit: Exhibit, box: QRectF) -> None:
        line, top = self.fontMetrics().height(), box.top()
        roles = (
            (exhibit.title, self.title_lines, True, self.palette().text()),
            (exhibit.detail, 1, False, self.palette().placeholderText()),
        )
        for text, lines, bold, brush in roles:
            font, room = self.font(), (box.width() - 2) * (1 if lines == 1 else 1.7)
            font.setBold(bold)
            if not bold and QFontMetricsF(font).horizontalAdvance(text) > 1.2 * box.width():
                text = text.replace("iteration ", "")
            # Smaller type is easier to read than a gap in the middle.
            fitting = room / max(QFontMetricsF(font).horizontalAdvance(text), 1)
            font.setPointSizeF(font.pointSizeF() * min(1, max(0.96 * fitting, _SMALLEST_TYPE)))
            painter.setFont(font)
            painter.setPen(brush.color())
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(room))
            place, top = QRectF(box.left(), top, box.width(), lines * line), top + lines * line
            wrapping = Qt.TextFlag.TextWordWrap if lines > 1 else Qt.TextFlag.TextSingleLine
            painter.drawText(place, _Align.AlignHCenter | _Align.AlignBottom | wrapping, text)
        if exhibit.style is not None:
            bar = QRectF(box.left(), box.bottom() - 4, box.width(), 3)
            painter.fillRect(bar, QColor(exhibit.style.colour))

    def _draw_badge(self, painter: QPainter, text: str, room: QRectF, corner: _Align) -> None:
        if not text:
            return
        painter.save()
        painter.setFont(self.font())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        flags = corner | Qt.TextFlag.TextWordWrap
        box = painter.boundingRect(room.adjusted(14, 10, -14, -10), flags, text)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(0, 0, 0, 160))
        painter.drawRoundedRect(box.adjusted(-7, -3, 7, 3), 4, 4)
        painter.setPen(QColor("white"))
        painter.drawText(box, flags, text)
        painter.restore()

    def _draw_wipe(self, painter: QPainter, shown: QRectF) -> None:
        x, y = self.wipe_x, shown.center().y()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(0, 0, 0, 160))
        painter.setBrush(QColor("white"))
        painter.drawRect(QRectF(x - 1.5, shown.top(), 3, shown.height()))
        painter.drawEllipse(QPointF(x, y), GRIP, GRIP)
        painter.setBrush(QColor(40, 40, 40))
        for side in (-1, 1):
            tip, base = x + 8 * side, x + 3 * side
            painter.drawPolygon([QPointF(tip, y), QPointF(base, y - 4), QPointF(base, y + 4)])
        painter.restore()


def draw_inset(
    painter: QPainter,
    exhibit: Exhibit,
    box: QRectF,
    to_pane: QTransform,
    shown: QRectF,
    *,
    is_left: bool = False,
) -> None:
    """Outline a `box` of the picture, and magnify it in a corner of what is `shown`."""
    side, outline = round(_INSET_SHARE * min(shown.width(), shown.height())), to_pane.mapRect(box)
    place = QRectF(
        shown.left() if is_left else shown.right() - side, shown.bottom() - side, side, side
    )
    if place.intersects(outline):
        place.moveTop(shown.top())
    zoom = max(side, 1) / box.width()
    shift = place.topLeft() - box.topLeft() * zoom
    magnified = QTransform(zoom, 0, 0, zoom, shift.x(), shift.y())
    painter.save()
    painter.setClipRect(place, Qt.ClipOperation.IntersectClip)
    for layer in exhibit.layers:
        draw_layer(painter, layer, magnified, place)
    painter.restore()
    width = max(1, side // 100)
    painter.setPen(QPen(YELLOW, width, j=Qt.PenJoinStyle.MiterJoin))
    painter.drawRects([outline, place.adjusted(width // 2, width // 2, -width, -width)])


def draw_layer(painter: QPainter, layer: Layer, from_picture: QTransform, part: QRectF) -> None:
    """Paint what falls in `part` of the device, from the level that suits its resolution."""
    to_pane = QTransform(from_picture)
    dots_per_pixel = to_pane.m11() * painter.deviceTransform().m11() * layer.step
    depth = min(max(0, math.floor(-math.log2(dots_per_pixel))), len(layer.levels) - 1)
    level = layer.levels[depth]
    to_pane.translate(layer.left, layer.top)
    to_pane.scale(layer.step * 2**depth, layer.step * 2**depth)
    source = to_pane.inverted()[0].mapRect(part).toAlignedRect()
    source = source.intersected(QRect(0, 0, level.shape[1], len(level)))
    if source.isEmpty():
        return
    image, target = layer_image(layer, depth, source), to_pane.mapRect(QRectF(source))
    if image.hasAlphaChannel():
        painter.fillRect(target, chequers())
    # Far in, people want to see the pixels themselves.
    smooth = dots_per_pixel < 3 or layer.step > 1
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
    painter.drawImage(target, image)
