"""The choices that apply to whichever plots are shown."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QMenu, QWidget

from iadmm_gui.widgets.basic import menu_button
from solver.lab.chart import TITLES, Chart, quantities_of, usual_quantities
from solver.lab.record import Record

_AXES: dict[str, dict[str, Any]] = {
    "across": {"By iteration": "iteration", "By solver time": "seconds"},
    "is_log_across": {"Linear across": False, "Logarithmic across": True},
    "scale": {
        "Automatic upwards": "auto",
        "Linear upwards": "linear",
        "Logarithmic upwards": "log",
    },
}


class PlotOptions(QWidget):
    """`enlarge` carries a quantity, or None for all. `plots` and `axes` are the two menus.

    Before either is listed, `opening` asks the owner to `describe` what is in view.
    """

    changed = Signal()
    enlarge = Signal(object)
    unzoom = Signal()
    opening = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._wanted: dict[str, bool] = {}
        self._axes: dict[str, Any] = {}  # those fields of a chart that the user has chosen
        self._offered: list[str] = []
        self._chart, self._enlarged = Chart((), (), {}), False
        self.plots, self.axes = QMenu(self), QMenu(self)
        self.plots.aboutToShow.connect(self._list_plots)
        self.axes.aboutToShow.connect(self._list_axes)
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        line.addWidget(menu_button("Plots", "Choose what is plotted.", self.plots))
        line.addWidget(
            menu_button("Axes", "Linear or logarithmic; by iteration or time.", self.axes)
        )

    @property
    def wants_gap(self) -> bool:
        return self._wanted.get("gap", False)

    def chart(self, record: Record) -> Chart:
        usual, available = usual_quantities(record), _available(record)
        if record.optimum is None and "gap" in available:
            available.remove("gap")
        wanted = [each for each in available if self._wanted.get(each, each in usual)]
        return self.applied_to(Chart.of(record, self._axes.get("across", "iteration"), wanted))

    def applied_to(self, chart: Chart) -> Chart:
        """A chart of anything, with the chosen scales."""
        return replace(chart, **{k: x for k, x in self._axes.items() if k != "across"})

    def describe(
        self, chart: Chart, record: Record | None, *, has_gap: bool, is_enlarged: bool
    ) -> None:
        """Say what is in view. Only a chart of a `record` has a choice of plots."""
        offered = _available(record) if record else []
        self._offered = [each for each in offered if has_gap or each != "gap"]
        self._chart, self._enlarged = chart, is_enlarged

    def _list_plots(self) -> None:
        self.opening.emit()
        self.plots.clear()
        for each in self._offered:
            is_on = each in self._chart.quantities or self._wanted.get(each, False)
            self._add(self.plots, TITLES[each], is_on, partial(self._want, each, not is_on))
        self.plots.addSeparator()
        for each in self._chart.quantities if not self._enlarged else ():
            text = f"Enlarge: {self._chart.title(each)}"
            self.plots.addAction(text, partial(self.enlarge.emit, each))
        back = self.plots.addAction("Back to all plots", partial(self.enlarge.emit, None))
        back.setEnabled(self._enlarged)

    def _list_axes(self) -> None:
        self.opening.emit()
        self.axes.clear()
        for field, choices in _AXES.items():
            for text, value in choices.items() if field != "across" or self._offered else ():
                is_on = getattr(self._chart, field) == value
                self._add(self.axes, text, is_on, partial(self._choose, field, value))
            self.axes.addSeparator()
        self.axes.addAction("Undo the zoom", self.unzoom.emit)

    def _add(self, menu: QMenu, text: str, is_on: bool, act: Callable[[], None]) -> None:
        action = menu.addAction(text, act)
        action.setCheckable(True)
        action.setChecked(is_on)

    def _want(self, quantity: str, is_wanted: bool) -> None:
        self._wanted[quantity] = is_wanted
        self.changed.emit()

    def _choose(self, field: str, value: object) -> None:
        self._axes[field] = value
        self.changed.emit()


def _available(record: Record) -> list[str]:
    runs = [entry.settings for entry in record.entries]
    return quantities_of(runs, has_reference=record.has_reference)
