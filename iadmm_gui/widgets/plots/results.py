"""The live plots and the table."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtWidgets import QVBoxLayout, QWidget

from iadmm_gui.widgets.plots.plot_row import Plots
from iadmm_gui.widgets.plots.run_table import RunTable
from solver.lab.chart import STYLES, Chart, Series
from solver.lab.record import Record, RunState


class Results(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots, self.table, self.table_page = Plots(), RunTable(), QWidget()
        self._here, self._apart = QVBoxLayout(self), QVBoxLayout(self.table_page)
        for column in (self._here, self._apart):
            column.setContentsMargins(0, 0, 0, 0)
            column.setSpacing(0)
        self._here.addWidget(self.plots, 1)
        self._here.addWidget(self.table)
        self.share_room()

    def set_table_apart(self, apart: bool) -> None:
        """Put the table on `table_page`, or back under the plots."""
        if apart != self.table.fills_page:
            (self._apart if apart else self._here).addWidget(self.table)
            self.table.set_fills_page(apart)
            self.share_room()

    def show_chart(
        self, record: Record, chart: Chart, previous: Mapping[int, RunState], iteration: int | None
    ) -> None:
        """A run that was solved again has its `previous` curves drawn faint."""
        faint = [
            Series("", STYLES[each.style], before.history, is_baseline=each.is_baseline)
            for each in record.everyone
            if (before := previous.get(each.style)) and before.log is not each.state.log
        ]
        self.plots.show_chart(replace(chart, series=(*faint, *chart.series)), iteration)

    def share_room(self) -> None:
        """More runs take their room from the images, unless the window is low already."""
        self.table.setVisible(self.table.fills_page or self.plots.enlarged is None)
        self.plots.view.setMinimumHeight(135 if self.table.fills_page else 185)
