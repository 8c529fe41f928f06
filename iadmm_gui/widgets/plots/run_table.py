"""The table of runs: select, rename, pin and hide them here."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from iadmm_gui.study.snapshot import RunState
from iadmm_gui.study.state import Study
from iadmm_gui.study.tables import HEADINGS, run_rows
from iadmm_gui.widgets.basic import tooltip
from iadmm_gui.widgets.theme import faded, swatch

_COLUMNS = (*HEADINGS, "Show", "Pin")
NAME, SHOW, PIN = 0, len(HEADINGS), len(HEADINGS) + 1
_TIPS = {
    "Run": "Click a run to edit it. Double-click or press F2 to rename it.",
    "Time (s)": "Time spent iterating, without waiting or painting.",
    "Ratio": "The paper's efficiency ratio: iterations over those of the most inertial run.",
    "Pin": "A pinned run keeps its settings while you move the sliders.",
}
_WIDEST = {
    "Stop reason": "Residual rose",
    "Residual": "8.88e-08",
    "Error": "0.08888",
    "SSIM": "0.8888",
}
_NEED_REFERENCE = ("Error", "SNR (dB)", "PSNR (dB)", "SSIM")
_MOST_ROWS_SHOWN = 4


class RunTable(QTableWidget):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self._slots: list[int] = []
        self.fills_page = False
        self.setAccessibleName("Runs")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.viewport().setBackgroundRole(QPalette.ColorRole.Window)  # or empty boxes vanish
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setIconSize(QSize(14, 14))
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(8)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for column, heading in enumerate(_COLUMNS):
            item = QTableWidgetItem(heading)
            item.setToolTip(tooltip(_TIPS[heading]) if heading in _TIPS else "")
            item.setTextAlignment(_alignment(column))
            self.setHorizontalHeaderItem(column, item)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self._soften_selection()
        self.itemChanged.connect(self._item_changed)
        self.currentCellChanged.connect(self._select)

    def show_runs(self, study: Study, states: Mapping[int, RunState], *, scored: bool) -> None:
        if self.isColumnHidden(_COLUMNS.index("Error")) == scored:
            for heading in _NEED_REFERENCE:
                self.setColumnHidden(_COLUMNS.index(heading), not scored)
        self.blockSignals(True)
        if self._slots != (slots := [run.slot for run in study.runs]):
            self._build(slots)
        for line, (run, cells) in enumerate(zip(study.runs, run_rows(study, states), strict=True)):
            for column, text in enumerate(cells):
                self._cell(line, column).setText(text or "–")
            for column, checked in ((SHOW, not run.hidden), (PIN, run.pinned)):
                state = Qt.CheckState.Checked if checked else Qt.CheckState.Unchecked
                self._cell(line, column).setCheckState(state)
        if self.currentRow() != (line := slots.index(study.selected)):
            self.setCurrentCell(line, max(self.currentColumn(), 0))
        self.blockSignals(False)
        self._fit_columns()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._soften_selection()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def set_fills_page(self, fills_page: bool) -> None:
        self.fills_page = fills_page
        self._fit_height()

    def _fit_columns(self) -> None:
        """Give up the padding, and then scroll sideways. No text is ever cut."""
        measure, lines = self.fontMetrics().horizontalAdvance, range(self.rowCount())
        needs = [0] * len(_COLUMNS)
        for column, heading in enumerate(_COLUMNS):
            texts = [
                heading,
                _WIDEST.get(heading, ""),
                *(self._cell(n, column).text() for n in lines),
            ]
            needs[column] = 0 if self.isColumnHidden(column) else max(map(measure, texts)) + 10
        needs[NAME] = min(needs[NAME] + 24, self.width() // 2)
        spare = max(0, self.viewport().width() - sum(needs))
        padding = min(14, spare // len(_COLUMNS))
        widths = [need + padding * bool(need) for need in needs]
        widths[NAME] += max(0, self.viewport().width() - sum(widths))
        for column, width in enumerate(widths):
            if width and width != self.columnWidth(column):
                self.setColumnWidth(column, width)

    def _fit_height(self) -> None:
        rows, bar = min(self.rowCount(), _MOST_ROWS_SHOWN), self.horizontalScrollBar()
        height = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        height += rows * self.verticalHeader().defaultSectionSize()
        height += bool(bar.maximum()) * bar.sizeHint().height()
        self.setMinimumHeight(0 if self.fills_page else height)
        self.setMaximumHeight(10**5 if self.fills_page else height)

    def _soften_selection(self) -> None:
        """A solid highlight would swallow the run's colour."""
        system, palette = QApplication.palette(), self.palette()
        palette.setColor(QPalette.ColorRole.Highlight, faded(system.highlight().color(), 0.25))
        palette.setColor(QPalette.ColorRole.HighlightedText, system.text().color())
        self.setPalette(palette)

    def _build(self, slots: list[int]) -> None:
        self._slots = slots
        self.setRowCount(len(slots))
        flags = Qt.ItemFlag
        extras = {
            NAME: flags.ItemIsEditable,
            SHOW: flags.ItemIsUserCheckable,
            PIN: flags.ItemIsUserCheckable,
        }
        for line, slot in enumerate(slots):
            for column in range(len(_COLUMNS)):
                item = QTableWidgetItem()
                item.setFlags(
                    flags.ItemIsEnabled
                    | flags.ItemIsSelectable
                    | extras.get(column, flags.NoItemFlags)
                )
                item.setTextAlignment(_alignment(column))
                self.setItem(line, column, item)
            self._cell(line, NAME).setIcon(swatch(slot))
        self._fit_height()

    def _cell(self, line: int, column: int) -> QTableWidgetItem:
        item = self.item(line, column)
        assert item is not None
        return item

    def _item_changed(self, item: QTableWidgetItem) -> None:
        slot, checked = self._slots[item.row()], item.checkState() == Qt.CheckState.Checked
        changes: dict[int, dict[str, object]] = {
            NAME: {"name": item.text().strip()},
            SHOW: {"hidden": not checked},
            PIN: {"pinned": checked},
        }
        change = changes[item.column()]
        self.edited.emit(lambda study: study.with_run(slot, **change))

    def _select(self, line: int) -> None:
        if line >= 0:
            self.edited.emit(lambda study: replace(study, selected=self._slots[line]))


def _alignment(column: int) -> Qt.AlignmentFlag:
    numeric = 0 < column < len(HEADINGS) - 1
    side = Qt.AlignmentFlag.AlignHCenter if numeric else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter
