"""The table of runs: select, rename, pin and hide them here."""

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

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import tooltip
from iadmm_gui.widgets.theme import faded, swatch
from solver.lab.record import Record
from solver.lab.tables import RUN, STOP, result_rows

SHOW, PIN = "Show", "Pin"
_TIPS = {
    RUN: "Click a run to edit it. Double-click or press F2 to rename it.",
    "Time": "Time spent iterating, without waiting or painting. With a ±, it is a median.",
    "±": "Half the interquartile range of 6 to 9 repeats, taken in turn with the other runs'.",
    "Ratio": "Iterations over those of the run whose ratio is 1. Runs that end over 1 dB apart in "
    "a race to ε have none.",
    "Nearby": "The ratio's range when the goal is moved: by 0.25 dB, or by a factor of two.",
    "To": "The iteration at which a run closed this gap, or from which it kept this quality.",
    PIN: "A pinned run keeps its settings while you move the sliders.",
}
# So that the columns keep still while the figures change.
_USUAL = {STOP: "Residual rose", "Residual": "8.88e-08", "Error": "0.08888", "SSIM": "0.8888"}
_MOST_ROWS_SHOWN = 4
_DISPENSABLE = ("Error", "PSNR (dB)")


class RunTable(QTableWidget):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.headings: list[str] = []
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
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self._soften_selection()
        self.itemChanged.connect(self._item_changed)
        self.currentCellChanged.connect(self._select)

    def show_record(self, study: Study, record: Record) -> None:
        """A line for every run of the study, though those that are hidden have no figures."""
        slots = [run.slot for run in study.runs]
        rows = {e.style: row for e, row in zip(record.everyone, result_rows(record), strict=True)}
        headings = [*next(iter(rows.values()), self.headings[:-2] or [RUN]), SHOW, PIN]
        self.blockSignals(True)
        if (self._slots, len(self.headings)) != (slots, len(headings)):
            self._build(slots, len(headings))
        if headings != self.headings:
            self._name_columns(headings)
        for line, (run, label) in enumerate(zip(study.runs, study.labels().values(), strict=True)):
            cells = rows.get(run.slot, {RUN: label})
            for heading in headings[:-2]:
                self.cell(line, heading).setText(cells.get(heading) or "–")
            if STOP in headings:
                self.cell(line, STOP).setToolTip(tooltip(cells.get(STOP, "")))
            for heading, checked in ((SHOW, not run.hidden), (PIN, run.pinned)):
                state = Qt.CheckState.Checked if checked else Qt.CheckState.Unchecked
                self.cell(line, heading).setCheckState(state)
        if self.currentRow() != (line := slots.index(study.selected)):
            self.setCurrentCell(line, max(self.currentColumn(), 0))
        self.blockSignals(False)
        self._fit_columns()

    def cell(self, line: int, heading: str) -> QTableWidgetItem:
        item = self.item(line, self.headings.index(heading))
        assert item is not None
        return item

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
        """Give up the padding, then columns that repeat the SNR, and then scroll sideways."""
        measure, lines = self.fontMetrics().horizontalAdvance, range(self.rowCount())
        needs = [
            max(
                map(
                    measure,
                    [name, _USUAL.get(name, ""), *(self.cell(n, name).text() for n in lines)],
                )
            )
            + 10
            for name in self.headings
        ]
        if not needs:
            return
        needs[0] = min(needs[0] + 24, self.width() // 2)
        for heading in _DISPENSABLE:
            if heading in self.headings:
                column = self.headings.index(heading)
                is_out = sum(needs) > self.viewport().width() and not self.fills_page
                self.setColumnHidden(column, is_out)
                needs[column] *= not is_out
        padding = min(14, max(0, self.viewport().width() - sum(needs)) // len(needs))
        widths = [need and need + padding for need in needs]
        widths[0] += max(0, self.viewport().width() - sum(widths))
        for column, width in enumerate(widths):
            if width != self.columnWidth(column):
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

    def _build(self, slots: list[int], columns: int) -> None:
        self._slots, self.headings = slots, []
        self.setCurrentCell(-1, -1)
        self.setRowCount(len(slots))
        self.setColumnCount(columns)
        flags = Qt.ItemFlag
        extras = {0: flags.ItemIsEditable} | dict.fromkeys(
            (columns - 2, columns - 1), flags.ItemIsUserCheckable
        )
        for line, slot in enumerate(slots):
            for column in range(columns):
                item = QTableWidgetItem(swatch(slot), "") if column == 0 else QTableWidgetItem()
                item.setFlags(
                    flags.ItemIsEnabled
                    | flags.ItemIsSelectable
                    | extras.get(column, flags.NoItemFlags)
                )
                item.setTextAlignment(self._alignment(column))
                self.setItem(line, column, item)
        self._fit_height()

    def _name_columns(self, headings: list[str]) -> None:
        self.headings = headings
        for column, heading in enumerate(headings):
            self.setColumnHidden(column, False)
            item, tip = QTableWidgetItem(heading), _TIPS.get(heading.split()[0])
            item.setToolTip(tooltip(tip) if tip else "")
            item.setTextAlignment(self._alignment(column))
            self.setHorizontalHeaderItem(column, item)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        numeric = 0 < column < self.columnCount() - 3
        side = Qt.AlignmentFlag.AlignHCenter if numeric else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def _item_changed(self, item: QTableWidgetItem) -> None:
        slot, checked = self._slots[item.row()], item.checkState() == Qt.CheckState.Checked
        changes: dict[str, dict[str, object]] = {
            RUN: {"name": item.text().strip()},
            SHOW: {"hidden": not checked},
            PIN: {"pinned": checked},
        }
        change = changes[self.headings[item.column()]]
        self.edited.emit(lambda study: study.with_run(slot, **change))

    def _select(self, line: int) -> None:
        if line >= 0:
            self.edited.emit(lambda study: replace(study, selected=self._slots[line]))
