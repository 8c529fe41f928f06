"""A message above or over the images, which interrupts nothing."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QPushButton, QWidget

from iadmm_gui.widgets.basic import plain_label, small_button
from iadmm_gui.widgets.theme import faded

_MARGIN = 10


class Banner(QWidget):
    """`button` is shown only while it has a text."""

    def __init__(self) -> None:
        super().__init__()
        self.label = plain_label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = QPushButton()
        self._accept: Callable[[], object] | None = None
        self.button.clicked.connect(lambda: self._accept and self._accept())
        dismiss = small_button("×", "Dismiss this message.")
        dismiss.setAccessibleName("Dismiss")
        dismiss.setAutoRaise(True)
        dismiss.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 1, 2, 1)
        layout.addWidget(self.label, 1)
        layout.addWidget(self.button)
        layout.addWidget(dismiss)
        self._expiry = QTimer(self, singleShot=True, interval=8000)
        self._expiry.timeout.connect(self.hide)
        self._backdrop: QWidget | None = None
        self.hide()

    def dock_in(self, layout: QBoxLayout, place: int = 0) -> None:
        self._backdrop = None
        layout.insertWidget(place, self)

    def float_over(self, parent: QWidget, backdrop: QWidget) -> None:
        """Float at the foot of `backdrop`, so that the image does not jump when a message comes."""
        self.setParent(parent)
        self._backdrop = backdrop
        backdrop.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def say(
        self,
        text: str,
        *,
        briefly: bool = False,
        offer: str = "",
        accept: Callable[[], object] | None = None,
    ) -> None:
        """`offer` is the text of a button, which calls `accept`."""
        self._accept = accept
        self.button.setText(offer)
        self.button.setVisible(bool(offer))
        self._expiry.stop()
        if briefly:
            self._expiry.start()
        self.label.setText(text)
        self.setVisible(bool(text))
        self._place()

    def add(self, sentences: tuple[str, ...], *, instead_of: tuple[str, ...]) -> None:
        """Say these too, after any lasting message."""
        text = "" if self.isHidden() or self._expiry.isActive() else self.label.text()
        for old in instead_of:
            text = text.replace(old, "")
        self.say(" ".join([text.strip(), *sentences]).strip())

    def _place(self) -> None:
        if self._backdrop is None or (parent := self.parentWidget()) is None:
            return
        room = self._backdrop if self._backdrop.isVisible() else parent
        text = self.fontMetrics().horizontalAdvance(self.label.text())
        button = bool(self.button.text()) * (self.button.sizeHint().width() + 8)
        width = min(text + 64 + button, room.width() - 2 * _MARGIN)
        self.resize(width, self.heightForWidth(width) + 8)
        self.move(
            _MARGIN, room.mapTo(parent, room.rect().bottomLeft()).y() - self.height() - _MARGIN
        )
        self.raise_()

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = self.palette().highlight().color()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().window())
            painter.fillRect(self.rect(), faded(colour, 0.16))
            painter.fillRect(0, 0, 3, self.height(), colour)
