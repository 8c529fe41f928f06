"""A line of news above the images, which interrupts nothing."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from iadmm_gui.widgets.basic import plain_label, small_button
from iadmm_gui.widgets.theme import faded


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.label = plain_label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = small_button("×", "Dismiss this message.")
        dismiss.setAccessibleName("Dismiss")
        dismiss.setAutoRaise(True)
        dismiss.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 1, 2, 1)
        layout.addWidget(self.label, 1)
        layout.addWidget(dismiss)
        self._expiry = QTimer(self, singleShot=True, interval=8000)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def say(self, text: str, *, briefly: bool = False) -> None:
        self._expiry.stop()
        if briefly:
            self._expiry.start()
        self.label.setText(text)
        self.setVisible(bool(text))

    def add(self, sentences: tuple[str, ...], *, instead_of: tuple[str, ...]) -> None:
        """Say these too, after any lasting message."""
        text = "" if self.isHidden() or self._expiry.isActive() else self.label.text()
        for old in instead_of:
            text = text.replace(old, "")
        self.say(" ".join([text.strip(), *sentences]).strip())

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = self.palette().highlight().color()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), faded(colour, 0.16))
            painter.fillRect(0, 0, 3, self.height(), colour)
