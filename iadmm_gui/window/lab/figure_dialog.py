"""The question that comes before exporting a figure: how is it to sit on the page?"""

from collections.abc import Mapping

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QWidget,
)

from iadmm_gui.widgets.basic import row, small_button
from solver.lab.page import COLUMN_WIDTHS, Page


class FigureDialog(QDialog):
    """`quantities` are the plots to choose from, with their titles, if it is a figure of curves."""

    def __init__(
        self, parent: QWidget, page: Page, quantities: Mapping[str, str], chosen: str | None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a figure")
        self._width = QDoubleSpinBox(
            suffix=" cm", decimals=1, minimum=4, maximum=60, singleStep=0.5
        )
        self._font_size = QDoubleSpinBox(suffix=" pt", decimals=1, minimum=5, maximum=24)
        self._width.setValue(page.width)
        self._width.setAccessibleName("Width")
        self._font_size.setValue(page.font_size)
        shortcuts = []
        for name, width in COLUMN_WIDTHS.items():
            shortcuts.append(
                small_button(f"{name.title()} column", f"{width} cm, as most journals have it.")
            )
            shortcuts[-1].clicked.connect(lambda _=False, width=width: self._width.setValue(width))
        self._plot = QComboBox()
        for quantity, title in ((None, "All of them"), *quantities.items()):
            self._plot.addItem(title, quantity)
        self._plot.setCurrentIndex(max(0, self._plot.findData(chosen)))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        if quantities:
            form.addRow("&Plot", self._plot)
        form.addRow("Width", row(self._width, *shortcuts))
        form.addRow("&Font size", self._font_size)
        form.addRow(buttons)

    @property
    def answer(self) -> tuple[Page, str | None]:
        return Page(self._width.value(), self._font_size.value()), self._plot.currentData()
