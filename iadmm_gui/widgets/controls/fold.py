"""A group of controls that folds away behind its title."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from iadmm_gui.widgets.basic import plain_label, quiet_label, row, small_button


class Fold(QWidget):
    """While it is `fixed` it is always open, under its plain `heading`."""

    toggled = Signal(bool)

    def __init__(
        self, title: str, tip: str, content: QWidget, heading: tuple[str, str] = ("", "")
    ) -> None:
        super().__init__()
        self._content, self._fixed = content, False
        self.button = small_button(title, tip, checkable=True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setAutoRaise(True)
        self.button.toggled.connect(self._refresh)
        self.button.toggled.connect(self.toggled)
        self._heading = row(plain_label(heading[0], bold=True), quiet_label(heading[1]), None)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(4)
        column.addWidget(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
        for widget in (self._heading, self.button, content):
            column.addWidget(widget)
        self._refresh()

    @property
    def is_open(self) -> bool:
        return self._fixed or self.button.isChecked()

    def set_fixed(self, fixed: bool) -> None:
        self._fixed = fixed
        self._refresh()

    def _refresh(self) -> None:
        self.button.setArrowType(
            Qt.ArrowType.DownArrow if self.is_open else Qt.ArrowType.RightArrow
        )
        self.button.setVisible(not self._fixed)
        self._heading.setVisible(self._fixed)
        self._content.setVisible(self.is_open)
