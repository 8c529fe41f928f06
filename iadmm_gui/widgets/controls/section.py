"""A group of controls that edit the study."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Field
from iadmm_gui.widgets.number import Number

Control = TypeVar("Control", bound=QWidget)
Edit = Callable[[Any, Any], Study]
"""A function from a study and a control's new value to the edited study."""


class Section(QWidget):
    """`edited` carries a function from the study to the edited study."""

    edited = Signal(object)
    dragging = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(4)

    def add(self, control: Control, edit: Edit | None = None) -> Control:
        self.column.addWidget(control)
        if edit is not None:
            self.bind(control, edit)
        if isinstance(control, Section):
            self.forward(control)
        return control

    def forward(self, *sections: "Section") -> None:
        """Pass on the signals of sections that lie inside this one."""
        for section in sections:
            section.edited.connect(self.edited)
            section.dragging.connect(self.dragging)

    def bind(self, control: QWidget, edit: Edit) -> None:
        def emit(value: object) -> None:
            self.edited.emit(lambda study: edit(study, value))

        if isinstance(control, QCheckBox):
            control.clicked.connect(lambda: emit(control.isChecked()))
        elif isinstance(control, Field):
            control.edited.connect(emit)
        if isinstance(control, Number):
            control.dragging.connect(self.dragging)

    def add_setting(self, name: str, control: Control) -> Control:
        """Add the control for one field of `Settings`."""
        return self.add(control, lambda study, value: study.with_settings(**{name: value}))
