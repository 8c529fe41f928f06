"""The one dialog for exporting a photograph, or all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import msgspec
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QSpinBox, QWidget

from iadmm_gui.files.exporting import Export
from iadmm_gui.files.formats.catalogue import FORMATS, Format
from iadmm_gui.widgets.basic import check_box, row, tooltip

Scope = Literal["one", "unsaved", "all"]

_FLOATS = "TIFF, floating point"
_OFFERED = ("JPEG", "TIFF", _FLOATS, "PNG", "WebP", "HEIC", "AVIF", "JPEG XL")
_USUAL_EDGE = 2048


@dataclass(frozen=True)
class ExportChoice:
    """With no `format`, each file keeps its own. `beside` is for several photographs."""

    scope: Scope = "unsaved"
    beside: bool = True
    format: Format | None = None
    export: Export = field(default_factory=Export)

    def encoded(self) -> str:
        return msgspec.json.encode(
            (self.beside, self.format and self.format.name, self.export)
        ).decode()

    @classmethod
    def decoded(cls, text: str, scope: Scope) -> "ExportChoice":
        """The choice that was `encoded`, or else the default."""
        try:
            beside, name, export = msgspec.json.decode(text, type=tuple[bool, str | None, Export])
        except msgspec.MsgspecError:
            return cls(scope)
        return cls(scope, beside, FORMATS.get(name or ""), export)


class ExportDialog(QDialog):
    """`scopes` has the words for each set of photographs on offer, and `last` fills the fields."""

    def __init__(self, parent: QWidget, scopes: Mapping[Scope, str], last: ExportChoice) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self._scopes, export = list(scopes), last.export
        self.scope, self.place, self.format = QComboBox(), QComboBox(), QComboBox()
        self.scope.addItems(list(scopes.values()))
        self.scope.setCurrentIndex(self._scopes.index(last.scope))
        self.place.addItems(["Beside the originals, as NAME-restored", "In a folder that I choose"])
        self.place.setCurrentIndex(not last.beside)
        self.format.addItems(["Same as the original (RAW as TIFF)", *_OFFERED])
        name = _FLOATS if export.as_floats else last.format.name if last.format else ""
        self.format.setCurrentText(name)
        self.quality = QSpinBox(minimum=1, maximum=100)
        self.quality.setToolTip(tooltip("Higher keeps more detail, in a larger file."))
        self._follow_format()
        self.quality.setValue(export.quality or self.quality.value())
        self.reduces = check_box("&Reduce to", "A picture that is smaller already is not enlarged.")
        self.reduces.setChecked(export.long_edge is not None)
        self.long_edge = QSpinBox(minimum=16, maximum=100_000, singleStep=100, suffix=" pixels")
        self.long_edge.setAccessibleName("Long edge")
        self.long_edge.setValue(export.long_edge or _USUAL_EDGE)
        self.location = check_box(
            "&Keep where it was taken",
            "Untick this to leave out the GPS position, the names of places, and the camera "
            "maker's note, which can hold them too.",
        )
        self.location.setChecked(export.keeps_location)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        accept = buttons.addButton("&Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form = form = QFormLayout(self)
        form.setSizeConstraint(QFormLayout.SizeConstraint.SetFixedSize)
        form.addRow("&Photographs", self.scope)
        form.addRow("&Where", self.place)
        form.addRow("F&ormat", self.format)
        form.addRow("&Quality", self.quality)
        form.addRow("Long edge", row(self.reduces, self.long_edge, None))
        form.addRow("Location", self.location)
        form.addRow(buttons)
        accept.setDefault(True)
        form.setRowVisible(self.scope, len(scopes) > 1)
        self.format.currentIndexChanged.connect(self._follow_format)
        self.scope.currentIndexChanged.connect(self._follow_choices)
        self.reduces.toggled.connect(self._follow_choices)
        self._follow_choices()

    @property
    def answer(self) -> ExportChoice:
        name = self.format.currentText()
        export = Export(
            self.quality.value() if self.quality.isEnabled() else None,
            self.long_edge.value() if self.reduces.isChecked() else None,
            self.location.isChecked(),
            name == _FLOATS,
        )
        scope, chosen = self._scopes[self.scope.currentIndex()], FORMATS.get(name.split(",")[0])
        return ExportChoice(scope, self.place.currentIndex() == 0, chosen, export)

    def _follow_format(self) -> None:
        usual = FORMATS.get(self.format.currentText().split(",")[0], FORMATS["JPEG"]).quality
        self.quality.setEnabled(usual is not None)
        self.quality.setValue(usual or 100)

    def _follow_choices(self) -> None:
        self.long_edge.setEnabled(self.reduces.isChecked())
        self._form.setRowVisible(self.place, self.answer.scope != "one")
