"""Sweeps: of one number as curves, or of two as a heat map."""

from typing import cast

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QVBoxLayout, QWidget

from iadmm_gui.study.lab.remedy import DELTA_ADVICE
from iadmm_gui.widgets.basic import Choice, plain_label, row, small_button, tooltip
from iadmm_gui.widgets.plots.heat_map import HeatMap
from iadmm_gui.widgets.plots.plot_options import PlotOptions
from iadmm_gui.widgets.plots.plot_row import Plots
from solver import InputError
from solver.lab.chart import Chart
from solver.lab.record import Record
from solver.lab.sweep import (
    AXES,
    STAR,
    Measure,
    best_runs,
    marks_key,
    outcome_chart,
    recommendation,
    usual_values,
)

SWEEPS = {"alpha": "Sweep α", "delta": "Sweep δ", "map": "Map α × δ"}
_INVITATION = (
    "A sweep tries many values of one or two numbers, with the edited run's other settings."
)


class SweepView(QWidget):
    """`record` is the sweep so far, or None. `sigma` is what the usual values of σ lie around."""

    requested = Signal()

    def __init__(self, options: PlotOptions) -> None:
        super().__init__()
        self.record: Record | None = None
        self.sigma = 1e-3
        self._options, self._expected, self._outdated = options, 0, False
        self.axes = (
            Choice("", "The number to sweep.", AXES, aligned=False),
            Choice("by", "A second one makes a map.", {None: "Nothing", **AXES}, aligned=False),
        )
        self.values = QLineEdit(), QLineEdit()
        for place, (axis, entry) in enumerate(zip(self.axes, self.values, strict=True)):
            axis.box.setAccessibleName(axis.box.accessibleDescription())
            axis.edited.connect(lambda _, place=place: self._suggest(place))
            entry.setAccessibleName("Its values")
            entry.setToolTip(tooltip("The values to try, with spaces between them."))
            entry.returnPressed.connect(self.requested)
        self.button = small_button("Sweep", _INVITATION)
        self.button.clicked.connect(self.requested)
        self.measure = Choice("", "What to show. On a map, brighter is better.", {}, aligned=False)
        self.measure.box.setAccessibleName("Show")
        self.measure.edited.connect(self.refresh)
        self.summary = plain_label(wrap=True)
        self.plots, self.heat_map = Plots(), HeatMap()
        self.plots.view.setMinimumHeight(100)
        self._pages = QStackedWidget()
        for page in (QWidget(), self.heat_map, self.plots):
            self._pages.addWidget(page)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(3)
        pairs = (each for pair in zip(self.axes, self.values, strict=True) for each in pair)
        column.addWidget(row(self.button, *pairs, self.measure))
        column.addWidget(self._pages, 1)
        column.addWidget(self.summary)
        self.choose("alpha", "delta")
        self.begin(None, 0)

    @property
    def chosen_measure(self) -> Measure:
        return cast("Measure", self.measure.value)

    @property
    def chart(self) -> Chart | None:
        """What is plotted, unless that is a map or nothing."""
        if (record := self.record) is None or len(record.sweep) > 1:
            return None
        if self.chosen_measure == "curves":
            return self._options.chart(record)
        return self._options.applied_to(outcome_chart(record))

    def choose(self, first: str, second: str | None) -> None:
        for place, name in enumerate((first, second)):
            if name != self.axes[place].value or not self.values[place].text():
                self.axes[place].show_value(name)
                self._suggest(place)

    def chosen_axes(self) -> dict[str, list[float]]:
        """As in the panel, a comma inside a number is a decimal mark."""
        axes: dict[str, list[float]] = {}
        for axis, entry in zip(self.axes, self.values, strict=True):
            if (name := axis.value) in axes:
                raise InputError("choose two different numbers to sweep, or one by nothing")
            words = (word.strip(",;").replace(",", ".") for word in entry.text().split())
            try:
                axes |= {str(name): [float(word) for word in words if word]} if name else {}
            except ValueError:
                raise InputError(f"“{entry.text()}” is not numbers with spaces between") from None
        return axes

    def begin(self, record: Record | None, expected: int) -> None:
        self._expected, self._outdated = expected, False
        if record is None or len(record.sweep) > 1:
            scored = {"snr": "SNR (dB)"} if record is None or record.has_reference else {}
            self.measure.set_options(scored | {"iterations": "Iterations"})
        else:
            self.measure.set_options({"snr": "Outcome", "curves": "Curves"})
            self.measure.show_value("curves" if record.sweep.keys() & {"alpha", "delta"} else "snr")
        self.show_record(record)

    def show_record(self, record: Record | None) -> None:
        self.record = record
        self.refresh()

    def set_outdated(self, outdated: bool) -> None:
        if outdated != self._outdated:
            self._outdated = outdated
            self.refresh()

    def refresh(self) -> None:
        record, chart = self.record, self.chart
        self._pages.setCurrentIndex(bool(record) + bool(chart))
        if chart:
            self.plots.show_chart(chart)
        elif record:
            self.heat_map.show_record(record, self.chosen_measure)
        self.summary.setText(_INVITATION if record is None else self._describe(record))

    def _suggest(self, place: int) -> None:
        name, entry = self.axes[place].value, self.values[place]
        entry.setEnabled(name is not None)
        entry.setText(
            " ".join(f"{x:g}" for x in usual_values(str(name), self.sigma)) if name else ""
        )
        entry.setCursorPosition(0)

    def _describe(self, record: Record) -> str:
        parts = ["The settings have changed since this sweep."] if self._outdated else []
        is_map = len(record.sweep) > 1
        if len(record.entries) < self._expected:
            parts.append(f"{len(record.entries)} of {self._expected} done.")
        if record.entries:
            parts.append(f"{STAR} " * bool(is_map and best_runs(record)) + recommendation(record))
        if "delta" in record.sweep and record.has_objectives:
            parts.append(DELTA_ADVICE)
        if is_map:
            parts.append(f"{marks_key(record)}. Click a cell to use it.")
        elif any(entry.settings.stop_on_rise for entry in record.entries):
            parts.append("Each stops where its residual rises, as the edited run does.")
        return " ".join(parts)
