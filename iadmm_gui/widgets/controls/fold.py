"""Groups of controls under a heading."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from iadmm_gui.widgets.basic import small_button


class Group(QWidget):
    """A rule, a heading and some controls."""

    def __init__(self, heading: QWidget, content: QWidget) -> None:
        super().__init__()
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(4)
        for widget in (rule, heading, content):
            column.addWidget(widget)


class Fold(Group):
    """A group whose heading is a button that shows or hides the controls."""

    toggled = Signal(bool)

    def __init__(self, title: str, tip: str, content: QWidget) -> None:
        self._content, self.button = content, small_button(title, tip, checkable=True)
        super().__init__(self.button, content)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setAutoRaise(True)
        self.button.toggled.connect(self._refresh)
        self.button.toggled.connect(self.toggled)
        self._refresh()

    @property
    def is_open(self) -> bool:
        return self.button.isChecked()

    def _refresh(self) -> None:
        arrows = Qt.ArrowType
        self.button.setArrowType(arrows.DownArrow if self.is_open else arrows.RightArrow)
        self._content.setVisible(self.is_open)
