"""What to sharpen, and the tools that select it."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QSizePolicy

from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.widgets.basic import Field, check_box, column, row, small_button
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span

_SCOPES = {
    "automatic": ("Automatic", "Remove a shake or a missed focus, and leave a soft background."),
    "everything": ("Everything", "Bring every depth into focus, as far as that can be done."),
    "selection": ("Selection", "Restore only what you select. Each selection has its own blur."),
}
_TOOLS = {
    "region": ("Box", "Drag a box round what is blurred. Its edges can be dragged afterwards."),
    "brush": ("Brush", "Paint over what is blurred, to add it to the selection."),
    "eraser": ("Eraser", "Paint over what is sharp, to take it out of the selection."),
    "alike": ("Similar blur", "Click a place, to select the area round it with a similar blur."),
}
_EDITS = {
    "new-selection": ("New", "Paint another selection, with a blur of its own."),
    "next-selection": ("Next", "Edit another selection. Clicking one does that too."),
    "remove-selection": ("Remove", "Remove the selection that is outlined in yellow."),
}


class SelectionSection(Section):
    """`buttons` are by the name of their command."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons = {
            name: small_button(*texts, checkable=name not in _EDITS)
            for name, texts in (_SCOPES | _TOOLS | _EDITS).items()
        }
        for button in self.buttons.values():
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        scopes, tools, self._edits = (
            row(*map(self.buttons.get, x)) for x in (_SCOPES, _TOOLS, _EDITS)
        )
        self.add(Field("Sharpen", "Which part of the photograph to restore.", scopes))
        self.brush = Number("Brush size", "On the screen, in pixels.", Span(8, 200, 2), whole=True)
        self.strength = Number(
            "Strength", "How much of the restoration is used here.", Span(0, 1, 0.01)
        )
        self.everywhere = check_box(
            "Apply this selection's blur to the whole photo",
            "The blur is estimated in the selection. Tick this to remove it from the whole photo.",
        )
        self.bind(self.strength, lambda study, value: _with(study, strength=value))
        self.bind(self.everywhere, lambda study, value: _with(study, everywhere=value))
        self._details = self.add(
            column(tools, self.brush, self._edits, self.strength, self.everywhere)
        )

    def show_state(self, study: PhotoEdit, scope: str, tool: str | None, brush: float) -> None:
        region = study.region
        for name in (*_SCOPES, *_TOOLS):
            self.buttons[name].setChecked(name in (scope, tool))
        self._details.setVisible(scope == "selection")
        self._edits.setVisible(region is not None)
        self.brush.setVisible(tool in ("brush", "eraser"))
        self.brush.show_value(brush)
        self.strength.setVisible(study.restored_region is not None)
        self.strength.show_value(region.strength if region else 1)
        self.everywhere.setVisible(len(study.selections) == 1)
        self.everywhere.setChecked(bool(region and region.everywhere))


def _with(study: PhotoEdit, **changes: Any) -> PhotoEdit:
    return replace(study, region=study.region and replace(study.region, **changes))
