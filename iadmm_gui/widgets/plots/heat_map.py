"""How each pair of a sweep fares, as a coloured table."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from iadmm_gui.widgets.colour_bar import ColourBar
from solver.lab.colours import colour_table
from solver.lab.labels import SYMBOLS
from solver.lab.record import OUTCOMES, Record
from solver.lab.sweep import Measure, map_cells


class HeatMap(QWidget):
    """Brighter is better. `chosen` carries a cell's two values, by name."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.table = table = QTableWidget()
        table.setAccessibleName("Map")
        self._points: dict[tuple[int, int], Mapping[str, float]] = {}
        for header in (table.horizontalHeader(), table.verticalHeader()):
            header.setMinimumSectionSize(8)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideNone)
        table.setTabKeyNavigation(False)
        for signal in (table.cellClicked, table.cellActivated):
            signal.connect(self._choose)
        self._bar = ColourBar()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(table)
        layout.addWidget(self._bar)

    def show_record(self, record: Record, measure: Measure) -> None:
        rows, columns = (
            [f"{SYMBOLS.get(name, name)}={value:g}" for value in values]
            for name, values in record.sweep.items()
        )
        self.table.clearContents()
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(columns))
        self.table.setVerticalHeaderLabels(rows)
        self.table.setHorizontalHeaderLabels(columns)
        self._fit_type()
        cells, scale, marks = map_cells(record, measure)
        colours = colour_table(scale.colours)
        for cell in cells:
            item, kept = QTableWidgetItem(cell.text), cell.entry.kept
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            if cell.shade is None:
                item.setBackground(QColor(128, 128, 128, 60))
            else:
                item.setBackground(QColor(*colours[round(255 * cell.shade)].tolist()))
                item.setForeground(QColor("black" if cell.shade > 0.55 else "white"))
            quality = "" if kept.snr is None else f", {kept.snr:.2f} dB"
            item.setToolTip(
                f"{OUTCOMES[cell.entry.state.reason]}: iterate {kept.iteration}{quality}"
            )
            self.table.setItem(cell.row, cell.column, item)
        self._points = {(x.row, x.column): x.entry.point.values for x in cells}
        self._bar.setVisible(scale.high > scale.low)
        self._bar.show_scale(scale, tuple(mark + " dB" * (measure == "snr") for mark in marks))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_type()

    def _choose(self, row: int, column: int) -> None:
        if point := self._points.get((row, column)):
            self.chosen.emit(point)

    def _fit_type(self) -> None:
        """Smaller type, rather than cells that are cut short."""
        font, metrics = self.font(), self.fontMetrics()
        across = (self.width() - self._bar.width()) / (self.table.columnCount() + 1)
        down = self.height() / (self.table.rowCount() + 1.5)
        share = min(1, across / metrics.horizontalAdvance("δ=0.001  "), down / metrics.height())
        font.setPointSizeF(font.pointSizeF() * max(share, 0.7))
        for widget in (self.table, self.table.horizontalHeader(), self.table.verticalHeader()):
            widget.setFont(font)
