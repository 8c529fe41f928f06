"""A titled group of controls that edit the study."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Field
from iadmm_gui.widgets.number import Number

Control = TypeVar("Control", bound=QWidget)


class Section(QWidget):
    """`edited` carries a function from the study to the edited study."""

    edited = Signal(object)
    dragging = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(4)

    def add(self, control: Control, edit: Callable[[Study, Any], Study] | None = None) -> Control:
        self.column.addWidget(control)
        if edit is not None:
            self.bind(control, edit)
        return control

    def bind(self, control: QWidget, edit: Callable[[Study, Any], Study]) -> None:
        def forward(value: object) -> None:
            self.edited.emit(lambda study: edit(study, value))

        if isinstance(control, QCheckBox):
            control.clicked.connect(lambda: forward(control.isChecked()))
        elif isinstance(control, Field):
            control.edited.connect(forward)
        if isinstance(control, Number):
            control.dragging.connect(self.dragging)

    def add_setting(self, name: str, control: Control) -> Control:
        """Add the control for one field of `Settings`."""
        return self.add(control, lambda study, value: study.with_settings(**{name: value}))
