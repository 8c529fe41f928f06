"""A sheet: its table beside its chart, over its caption."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui.widgets.basic import plain_label, tooltip
from iadmm_gui.widgets.plots.plot_row import Plots
from solver.lab.chart import Chart
from solver.lab.sheet import Sheet
from solver.lab.tables import Row

Scaling = Callable[[Chart], Chart]
_TABLE_SHARE = 0.62  # of the width, at most, beside a chart


class SheetView(QWidget):
    """`sheet` is None while only the `invitation` is shown. Controls may go first in `column`."""

    def __init__(self, scaled: Scaling, invitation: str) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self._scaled, self._invitation = scaled, invitation
        self.table, self.plots, self.caption = QTableWidget(), Plots(), plain_label(wrap=True)
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        table = self.table
        table.setAccessibleName("Table")
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setTabKeyNavigation(False)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.verticalHeader().setMinimumSectionSize(8)
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        table.setMinimumHeight(50)
        self.plots.view.setMinimumHeight(100)
        self.column, body = QVBoxLayout(self), QHBoxLayout()
        self._body = body
        body.addWidget(table, 1)
        body.addWidget(self.plots, 1)
        self.column.setContentsMargins(4, 4, 4, 4)
        self.column.setSpacing(3)
        self.column.addLayout(body)
        self.column.addWidget(self.caption, 1, Qt.AlignmentFlag.AlignTop)
        self.show_sheet(None)

    def show_sheet(self, sheet: Sheet | None) -> None:
        self.sheet = sheet
        self.caption.setText(sheet.caption if sheet else self._invitation)
        self.caption.setVisible(bool(self.caption.text()))
        self.table.setVisible(bool(sheet and sheet.rows))
        self.plots.setVisible(bool(sheet and sheet.chart))
        self.column.setStretchFactor(self._body, 100 * bool(sheet and (sheet.rows or sheet.chart)))
        if sheet and sheet.rows:
            self._fill(sheet.rows, sheet.parameters)
        self.refresh()

    def refresh(self) -> None:
        chart = self.sheet.chart if self.sheet else None
        self.plots.show_chart(self._scaled(chart) if chart else Chart((), (), {}))
        self._fit_table()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_table()

    def _fill(self, rows: Sequence[Row], tips: Sequence[Row]) -> None:
        table = self.table
        table.setRowCount(len(rows))
        table.setColumnCount(len(rows[0]))
        is_tight = len(rows[0]) > 6 and not self.plots.isHidden()
        table.setHorizontalHeaderLabels([x.replace(" ", "\n", is_tight) for x in rows[0]])
        for line, cells in enumerate(rows):
            for column, (heading, text) in enumerate(cells.items()):
                table.setItem(line, column, item := QTableWidgetItem(text or "–"))
                if tips and (tip := tips[line].get(heading)):
                    item.setToolTip(tooltip(tip))
                if column:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)

    def _fit_table(self) -> None:
        """Beside a chart it is as narrow as it can be. Alone, it shares out the spare room."""
        table, header = self.table, self.table.horizontalHeader()
        header.setStretchLastSection(False)
        table.resizeColumnsToContents()
        needed = header.length() + table.verticalScrollBar().sizeHint().width() + 4
        room = self.width() - 8
        table.setFixedWidth(
            room if self.plots.isHidden() else min(needed, int(_TABLE_SHARE * room))
        )
        for column in range(count := table.columnCount()):
            spare = max(0, table.width() - needed) // count
            table.setColumnWidth(column, table.columnWidth(column) + spare)
        table.setMinimumWidth(0 if self.plots.isHidden() else table.width())
        header.setStretchLastSection(True)
