"""What Restore shows until it has a photograph."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from iadmm_gui.widgets.basic import plain_label, quiet_label, row


class Welcome(QWidget):
    """`buttons` are by the name of their command."""

    def __init__(self) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        title = plain_label("Drop blurry photographs here", bold=True)
        font = title.font()
        font.setPointSizeF(1.6 * font.pointSizeF())
        title.setFont(font)
        texts = {"open": "Open…", "folder": "Open a folder…", "clock_motion.png": "Try a sample"}
        self.buttons = {name: QPushButton(text) for name, text in texts.items()}
        column = QVBoxLayout(self)
        column.setSpacing(12)
        column.addStretch(2)
        for widget in (
            title,
            quiet_label("Each one's blur is found and removed. Your files are not changed."),
            row(*self.buttons.values()),
        ):
            column.addWidget(widget, alignment=Qt.AlignmentFlag.AlignHCenter)
        column.addStretch(3)
