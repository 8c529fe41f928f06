"""The open photographs in a row, each with its result, its blur and its state."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import (
    QFrame,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from iadmm_gui.study.display import Layer
from iadmm_gui.study.photo import psf_image
from iadmm_gui.widgets.basic import tooltip
from iadmm_gui.widgets.pictures.pixels import kernel_picture, thumbnail
from iadmm_gui.widgets.theme import faded, warning_colour
from solver import Blur

_PICTURE, _KERNEL, _PAD = QSize(72, 54), 22, 5
_Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True)
class Card:
    """`needs_a_look` colours the state. `remark` is the tooltip."""

    name: str
    blur_name: str
    state: str
    needs_a_look: bool
    remark: str
    picture: Layer | None
    blur: Blur | None


class Strip(QListWidget):
    chosen = Signal(int)
    removed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.cards: list[Card] = []
        self.setAccessibleName("Open photographs")
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setUniformItemSizes(True)
        self.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setItemDelegate(_CardPainter(self))
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.currentRowChanged.connect(self.chosen)
        self._fit_height()

    @property
    def card_size(self) -> QSize:
        text = self.fontMetrics().horizontalAdvance("Finding the blur….")
        height = max(_PICTURE.height(), 3 * self.fontMetrics().height())
        return QSize(_PICTURE.width() + text + 3 * _PAD, height + 2 * _PAD)

    def show_cards(self, cards: Sequence[Card], current: int) -> None:
        self.blockSignals(True)
        if len(cards) != self.count():
            self.clear()
            self.cards = []
        for line, card in enumerate(cards):
            if line >= self.count():
                self.addItem(item := QListWidgetItem())
                item.setSizeHint(self.card_size)
            if self.cards[line : line + 1] != [card]:
                self.item(line).setText(f"{card.name}: {card.blur_name}. {card.state}")
                self.item(line).setToolTip(tooltip(f"{card.name}. {card.remark}"))
                self.viewport().update()
        self.cards = list(cards)
        if self.currentRow() != current:
            self.setCurrentRow(current)
        self.blockSignals(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self.removed.emit(self.currentRow())
        elif event.text() in (" ", "\\"):
            event.ignore()  # the window shows the original
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        bar, turn = self.horizontalScrollBar(), event.angleDelta()
        bar.setValue(bar.value() - turn.x() - turn.y())

    def _fit_height(self) -> None:
        bar = self.horizontalScrollBar()
        self.setFixedHeight(self.card_size.height() + bool(bar.maximum()) * bar.sizeHint().height())


class _CardPainter(QStyledItemDelegate):
    def __init__(self, strip: Strip) -> None:
        super().__init__(strip)
        self._strip = strip

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        strip, box = self._strip, option.rect
        card, palette, ratio = strip.cards[index.row()], strip.palette(), strip.devicePixelRatioF()
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, faded(palette.highlight().color(), 0.25))
            painter.fillRect(box.left(), box.top(), box.width(), 2, palette.highlight())
        frame = QRect(box.left() + _PAD, box.top() + _PAD, _PICTURE.width(), _PICTURE.height())
        painter.fillRect(frame, faded(palette.text().color(), 0.1))
        if card.picture is not None:
            pixmap = thumbnail(card.picture, _PICTURE, ratio)
            spare = (_PICTURE - pixmap.deviceIndependentSize().toSize()) / 2
            painter.drawPixmap(frame.left() + spare.width(), frame.top() + spare.height(), pixmap)
        if card.blur is not None:
            kernel = kernel_picture(psf_image(card.blur), _KERNEL, ratio)
            painter.drawPixmap(frame.right() + 1 - _KERNEL, frame.bottom() + 1 - _KERNEL, kernel)
        quiet = palette.placeholderText().color()
        lines = (
            (card.name, palette.text().color()),
            (card.blur_name, quiet),
            (card.state, warning_colour(palette) if card.needs_a_look else quiet),
        )
        metrics, left = strip.fontMetrics(), frame.right() + _PAD + 1
        for line, (text, colour) in enumerate(lines):
            painter.setPen(colour)
            text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, box.right() - left)
            painter.drawText(left, frame.top() + metrics.ascent() + line * metrics.height(), text)
        painter.restore()
