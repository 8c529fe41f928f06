"""Sweeps of α and δ: families of curves, or a heat map."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from iadmm_gui.study.lab.chart import Chart
from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.sweep import STAR, Measure, marks_key, recommendation
from iadmm_gui.widgets.basic import Choice, plain_label, row, small_button
from iadmm_gui.widgets.plots.heat_map import HeatMap
from iadmm_gui.widgets.plots.plot_row import Plots

SWEEPS = {"alpha": "Sweep α", "delta": "Sweep δ", "map": "Map α × δ"}
_INVITATION = (
    "A sweep tries many values of α or δ on this image, with the edited run's other settings."
)


class SweepView(QWidget):
    """`record` is the sweep so far, or None before the first."""

    requested = Signal(str)

    def __init__(self, chart_of: Callable[[Record], Chart]) -> None:
        super().__init__()
        self.record: Record | None = None
        self._chart_of, self._expected, self._outdated = chart_of, 0, False
        self.buttons = {kind: small_button(text, _INVITATION) for kind, text in SWEEPS.items()}
        for kind, button in self.buttons.items():
            button.clicked.connect(lambda _=False, kind=kind: self.requested.emit(kind))
        self.measure = Choice(
            "Colour by", "What the map shows. Brighter is better.", {}, aligned=False
        )
        self.measure.edited.connect(self.refresh)
        self.summary = plain_label(wrap=True)
        self.plots, self.heat_map = Plots(), HeatMap()
        self.plots.view.setMinimumHeight(100)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.heat_map)
        self._pages.addWidget(self.plots)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(3)
        column.addWidget(row(*self.buttons.values(), None, self.measure))
        column.addWidget(self._pages, 1)
        column.addWidget(self.summary)
        self.begin(None, 0)

    @property
    def chosen_measure(self) -> Measure:
        return "snr" if self.measure.value == "snr" else "iterations"

    def begin(self, record: Record | None, expected: int) -> None:
        self._expected, self._outdated = expected, False
        scored = {"snr": "SNR (dB)"} if record is None or record.has_reference else {}
        self.measure.set_options(scored | {"iterations": "Iterations to stop"})
        self.show_record(record)

    def show_record(self, record: Record | None) -> None:
        self.record = record
        self.refresh()

    def set_outdated(self, outdated: bool) -> None:
        if outdated != self._outdated:
            self._outdated = outdated
            self.refresh()

    def refresh(self) -> None:
        record = self.record
        is_map = record is None or record.sweep == "map"
        self._pages.setCurrentWidget(self.heat_map if is_map else self.plots)
        self.measure.setVisible(is_map)
        if record is None or is_map:
            self.heat_map.show_record(record, self.chosen_measure)
        else:
            self.plots.show_chart(self._chart_of(record))
        self.summary.setText(_INVITATION if record is None else self._describe(record))

    def _describe(self, record: Record) -> str:
        parts = ["The settings have changed since this sweep."] if self._outdated else []
        if len(record.entries) < self._expected:
            parts.append(f"{len(record.entries)} of {self._expected} done.")
        if record.entries:
            parts.append(f"{STAR} " * (record.sweep == "map") + recommendation(record))
        if record.sweep == "map":
            parts.append(f"{marks_key(record)}. Click a cell to use it.")
        elif record.study.current.settings.stop_on_rise:
            parts.append("Each stops where its residual rises, as the edited run does.")
        return " ".join(parts)
