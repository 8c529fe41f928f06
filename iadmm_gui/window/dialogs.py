"""Questions, messages and file dialogs. Their text is always plain."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from iadmm_gui.files.reading import IMAGE_SUFFIXES
from iadmm_gui.window.export_dialog import ExportChoice, ExportDialog, Scope
from iadmm_gui.window.preferences import Preferences

Filters = Mapping[str, Sequence[str]]
"""Names of file types, each with its suffixes."""

STUDY_FILTER: Filters = {"Studies": [".json"]}
IMAGE_FILTER: Filters = {"Images": (*IMAGE_SUFFIXES, *map(str.upper, IMAGE_SUFFIXES))}


class Dialogs:
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        self._parent, self._preferences = parent, preferences

    def tell(self, text: str, details: str = "") -> None:
        """Show a problem without blocking."""
        box = self._box(QMessageBox.Icon.Warning, text)
        box.setDetailedText(details)
        box.setStandardButtons(QMessageBox.StandardButton.Close)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def ask(
        self, text: str, *answers: str, risky: bool = False, decline: str = "Cancel"
    ) -> str | None:
        """One of `answers`, or None for `decline`. The first is the default, unless `risky`."""
        box = self._box(QMessageBox.Icon.Question, text)
        buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
        cancel = box.addButton(decline, QMessageBox.ButtonRole.RejectRole)
        box.setDefaultButton(cancel if risky else buttons[0])
        box.exec()
        clicked = box.clickedButton()
        box.deleteLater()
        return next(
            (a for a, button in zip(answers, buttons, strict=True) if button is clicked), None
        )

    def pick(self, text: str, choices: Sequence[str]) -> int | None:
        """The index of one of many `choices`, or None for Cancel."""
        choice, agreed = QInputDialog.getItem(
            self._parent, "IADMM Deblur", text, choices, editable=False
        )
        return choices.index(choice) if agreed else None

    def export(self, scopes: Mapping[Scope, str], first: Scope) -> ExportChoice | None:
        last = ExportChoice.decoded(self._preferences.get("export", ""), first)
        dialog = ExportDialog(self._parent, scopes, last)
        answer = dialog.answer if dialog.exec() else None
        dialog.deleteLater()
        if answer:
            self._preferences.set("export", answer.encoded())
        return answer

    def file_to_open(self, title: str, purpose: str, filters: Filters) -> Path | None:
        folder = str(self._preferences.folder(purpose))
        name, _ = QFileDialog.getOpenFileName(
            self._parent, title, folder, f"{_filter_text(filters)};;All files (*)"
        )
        return self._remember(purpose, Path(name).parent) and Path(name) if name else None

    def files_to_open(self, title: str, purpose: str, filters: Filters) -> list[Path]:
        folder = str(self._preferences.folder(purpose))
        names, _ = QFileDialog.getOpenFileNames(
            self._parent, title, folder, f"{_filter_text(filters)};;All files (*)"
        )
        if names:
            self._remember(purpose, Path(names[0]).parent)
        return [Path(name) for name in names]

    def folder(self, title: str, purpose: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(
            self._parent, title, str(self._preferences.folder(purpose))
        )
        return self._remember(purpose, Path(name)) if name else None

    def file_to_save(
        self, title: str, purpose: str, suggestion: Path, filters: Filters
    ) -> Path | None:
        """A path that is new, or that the user has agreed to replace."""
        start = self._preferences.folder(purpose) / suggestion
        first = next(
            (name for name, suffixes in filters.items() if start.suffix.lower() in suffixes), ""
        )
        name, chosen = QFileDialog.getSaveFileName(
            self._parent,
            title,
            str(start),
            _filter_text(filters),
            _filter_text({first: filters[first]} if first else {}),
        )
        if not name:
            return None
        path = Path(name)
        if not any(path.suffix.lower() in suffixes for suffixes in filters.values()):
            if path.suffix[1:].isalpha() and len(path.suffix) <= 5:
                self.tell(f"{path.name} was not saved: the formats here are {', '.join(filters)}.")
                return None
            suffixes = filters.get(chosen.partition(" (")[0], [start.suffix])
            path = path.with_name(path.name + suffixes[0])
            # The dialog asked about the name as it was typed.
            if os.path.lexists(path) and not self.ask(
                f"{path.name} already exists.", "Replace", risky=True
            ):
                return None
        self._remember(purpose, path.parent)
        return path

    def _remember(self, purpose: str, folder: Path) -> Path:
        self._preferences.set(f"folders/{purpose}", str(folder))
        return folder

    def _box(self, icon: QMessageBox.Icon, text: str) -> QMessageBox:
        box = QMessageBox(self._parent)
        box.setWindowTitle("IADMM Deblur")
        box.setIcon(icon)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(text)
        return box


def _filter_text(filters: Filters) -> str:
    return ";;".join(
        f"{name} ({' '.join(f'*{s}' for s in suffixes)})" for name, suffixes in filters.items()
    )
