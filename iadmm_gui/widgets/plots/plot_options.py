"""The choices that apply to whichever plots are shown."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from iadmm_gui.study.lab.chart import TITLES, Chart
from iadmm_gui.study.lab.optimum import shares_optimum
from iadmm_gui.study.lab.record import Record
from iadmm_gui.widgets.basic import Choice, check_box


class PlotOptions(QWidget):
    """`enlarged.edited` carries a quantity, or None for all of them."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.enlarged = Choice("", "Enlarge one plot.", {None: "All plots"}, aligned=False)
        self.across = Choice(
            "",
            "Solver time leaves out waiting and painting.",
            {"iteration": "by iteration", "seconds": "by time"},
            aligned=False,
        )
        self.enlarged.box.setAccessibleName("Plot to enlarge")
        self.across.box.setAccessibleName("Plot by")
        self.auxiliary = check_box("F", "Plot the function that the paper's theorem shows to fall.")
        self.gap = check_box("Gap", "Plot how far the objective is above its least value.")
        self.gap.clicked.connect(self.changed)
        self.gap.hide()
        self.across.edited.connect(self.changed)
        self.auxiliary.clicked.connect(self.changed)
        self.auxiliary.hide()
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        for widget in (self.auxiliary, self.gap, self.enlarged, self.across):
            line.addWidget(widget)

    def chart(self, record: Record) -> Chart:
        auxiliary = _has_theorem(record) and self.auxiliary.isChecked()
        return Chart.of(
            record, str(self.across.value), auxiliary=auxiliary, gap=self.gap.isChecked()
        )

    def show_record(self, record: Record, enlarged: str | None) -> None:
        quantities = self.chart(record).quantities
        self.auxiliary.setVisible(_has_theorem(record))
        self.gap.setVisible(record.sweep is None and shares_optimum(record.study))
        self.enlarged.set_options({None: "All plots"} | {each: TITLES[each] for each in quantities})
        self.enlarged.show_value(enlarged if enlarged in quantities else None)


def _has_theorem(record: Record) -> bool:
    return any(entry.settings.model == "split" for entry in record.entries)
