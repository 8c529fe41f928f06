"""Where Save All writes, and in which format."""

from dataclasses import dataclass

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QSpinBox, QWidget

from iadmm_gui.files.formats.catalogue import FORMATS, Format
from iadmm_gui.widgets.basic import plain_label, tooltip

_OFFERED = ("JPEG", "TIFF", "PNG", "WebP", "HEIC", "AVIF", "JPEG XL")


@dataclass(frozen=True)
class BatchChoice:
    """Save All's options. With no `format` each file keeps its own; no `quality` is the default."""

    beside: bool = True
    format: Format | None = None
    quality: int | None = None


class BatchDialog(QDialog):
    def __init__(self, parent: QWidget, question: str, last: BatchChoice) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save All")
        self.format, self.quality = QComboBox(), QSpinBox(minimum=1, maximum=100)
        self.format.addItems(["As each original (RAW as TIFF)", *_OFFERED])
        self.format.setCurrentText(last.format.name if last.format else "")
        self.quality.setToolTip(tooltip("Higher keeps more detail, in a larger file."))
        self._follow_format()
        self.quality.setValue(last.quality or self.quality.value())
        self.format.currentIndexChanged.connect(self._follow_format)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        accepts = QDialogButtonBox.ButtonRole.AcceptRole
        self.beside = buttons.addButton("&Save beside the originals", accepts)
        self.elsewhere = buttons.addButton("Choose a &folder…", accepts)
        self._is_beside = True
        self.elsewhere.pressed.connect(lambda: setattr(self, "_is_beside", False))
        self.beside.pressed.connect(lambda: setattr(self, "_is_beside", True))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(plain_label(question))
        form.addRow("F&ormat", self.format)
        form.addRow("&Quality", self.quality)
        form.addRow(buttons)

    @property
    def answer(self) -> BatchChoice:
        quality = self.quality.value() if self.quality.isEnabled() else None
        return BatchChoice(self._is_beside, FORMATS.get(self.format.currentText()), quality)

    def _follow_format(self) -> None:
        usual = FORMATS.get(self.format.currentText(), FORMATS["JPEG"]).quality
        self.quality.setEnabled(usual is not None)
        self.quality.setValue(usual or 100)
