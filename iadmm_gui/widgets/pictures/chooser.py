"""The question that follows opening a file: restore it, or experiment on it?"""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui.study.source import Source
from iadmm_gui.widgets.basic import plain_label, row
from iadmm_gui.widgets.pages import PageBox
from iadmm_gui.widgets.pictures.pixels import thumbnail

_PREVIEW_SIDE = 340
_CHOICES = {
    "restore": "This picture is blurry:\nrestore it",
    "simulate": "This picture is sharp:\nblur it and experiment",
}


class Chooser(QWidget):
    """`chosen` carries the name of a workspace. `source` is the image on offer, if any."""

    chosen = Signal(str)
    cancelled = Signal()
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.source: Source | None = None
        centred = Qt.AlignmentFlag.AlignCenter
        self._preview = QLabel(alignment=centred)
        self._preview.setMinimumHeight(1)
        self.name, self._notes = plain_label(bold=True, wrap=True), plain_label(wrap=True)
        self.page = PageBox()
        self._pages = row(None, plain_label("Page"), self.page, None)
        self.buttons = {name: QPushButton(text) for name, text in _CHOICES.items()}
        for name, button in self.buttons.items():
            button.setAutoDefault(True)
            font = button.font()
            font.setPointSizeF(1.3 * font.pointSizeF())
            button.setFont(font)
            button.setFixedSize(
                self.fontMetrics().horizontalAdvance("0") * 36, 4 * self.fontMetrics().height()
            )
            button.clicked.connect(lambda _=False, name=name: self.chosen.emit(name))
        cancel = QPushButton("Cancel")
        cancel.setShortcut("Esc")
        cancel.clicked.connect(self.cancelled)
        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.addStretch()
        for label in (self.name, self._notes):
            label.setAlignment(centred)
        for widget in (
            self._preview,
            self.name,
            self._notes,
            self._pages,
            row(None, *self.buttons.values(), None),
            row(None, cancel, None),
        ):
            column.addWidget(widget)
        column.addStretch()

    def show_source(self, source: Source | None) -> None:
        is_first, self.source = self.source is None, source
        self.changed.emit()
        if source is None:
            return
        if is_first:
            self.buttons["restore"].setFocus()
        picture, side = source.picture, min(_PREVIEW_SIDE, round(0.45 * self.window().height()))
        self._preview.setPixmap(
            thumbnail(source.layer, QSize(side, side), self.devicePixelRatioF())
        )
        self.name.setText(source.name)
        self._notes.setText(" ".join([source.summary, *picture.notes]))
        self._pages.setVisible(picture.page_count > 1)
        self.page.show_picture(picture)
