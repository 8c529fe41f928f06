"""What to sharpen, and the tools that select it."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QSizePolicy

from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.widgets.basic import Choice, Field, check_box, column, row, small_button
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span

_SCOPES = {
    "automatic": ("Automatic", "Remove a shake or a missed focus, and leave a soft background."),
    "everything": ("Everything", "Bring every depth into focus, as far as that can be done."),
    "selection": ("Selection", "Give a part its own blur, such as someone who moved."),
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
    "remove-selection": ("Remove", "Remove the yellow selection."),
}
_ELSEWHERE = {
    "restored": "Keep the whole photo's result",
    "unchanged": "Leave it as it was shot",
    "same": "Remove this selection's blur too",
}


class SelectionSection(Section):
    """`buttons` are by the name of their command. The owner places `options`."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons = {
            name: small_button(*texts, checkable=name not in _EDITS)
            for name, texts in (_SCOPES | _TOOLS | _EDITS).items()
        }
        for button in self.buttons.values():
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        scopes, tools, self._edits = (
            row(*map(self.buttons.get, x), spacing=4) for x in (_SCOPES, _TOOLS, _EDITS)
        )
        self.add(
            Field("Sharpen", "Which part of the photograph to work on.", scopes, aligned=False)
        )
        self.brush = Number("Brush size", "On the screen, in pixels.", Span(8, 200, 2), whole=True)
        self.shows_mask = check_box("Show mask", "Tint what is selected (Ctrl+H).")
        self.shows_mask.setChecked(True)
        self._edits = row(self._edits, self.shows_mask)
        self._details = self.add(column(tools, self.brush, self._edits))

        self.options = Section()
        self.forward(self.options)
        self.strength = self.options.add(
            Number("Strength", "How much of this selection's result is used.", Span(0, 1, 0.01)),
            lambda study, value: _with(study, strength=value),
        )
        self.elsewhere = self.options.add(
            Choice("Elsewhere", "What becomes of all that is not selected.", _ELSEWHERE),
            PhotoEdit.with_elsewhere,
        )

    def show_state(self, study: PhotoEdit, scope: str, tool: str | None, brush: float) -> None:
        region, count = study.region, len(study.selections)
        for name in (*_SCOPES, *_TOOLS):
            self.buttons[name].setChecked(name in (scope, tool))
        self.buttons["selection"].setText(f"Selection ({count})" if count else "Selection")
        self.buttons["next-selection"].setVisible(count > 1)
        self._details.setVisible(scope == "selection")
        self._edits.setVisible(region is not None)
        self.brush.setVisible(tool in ("brush", "eraser"))
        self.brush.show_value(brush)
        self.strength.setEnabled(study.restored_region is not None)
        self.strength.show_value(region.strength if region else 1)
        absent = ["same"] * (count > 1) + ["restored"] * bool(study.channels)
        self.elsewhere.set_options({k: v for k, v in _ELSEWHERE.items() if k not in absent})
        self.elsewhere.show_value(study.elsewhere)


def _with(study: PhotoEdit, **changes: Any) -> PhotoEdit:
    return replace(study, region=study.region and replace(study.region, **changes))
