"""The live plots and the table."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from iadmm_gui.study.snapshot import RunState, Snapshot
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, check_box, row
from iadmm_gui.widgets.plots.plot import Series
from iadmm_gui.widgets.plots.plot_row import Plots
from iadmm_gui.widgets.plots.run_table import RunTable
from iadmm_gui.widgets.theme import run_colour


def quantities(*, has_reference: bool) -> list[str]:
    return ["objective", *(["error", "snr"] if has_reference else ["misfit"]), "residual"]


class Results(QWidget):
    """`options` is a row of controls for the plots, to be placed by the owner."""

    options_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.plots, self.table = Plots(), RunTable()
        self.against = Choice(
            "Plot by",
            "Solver time leaves out waiting and painting.",
            {"iteration": "Iterations", "seconds": "Solver time"},
            aligned=False,
        )
        self.auxiliary = check_box("Plot F", "The function that the paper's theorem shows to fall.")
        self.options = row(self.auxiliary, self.against)
        self.against.edited.connect(self.options_changed)
        self.auxiliary.clicked.connect(self.options_changed)
        self.table_page = QWidget()
        self._here, self._apart = QVBoxLayout(self), QVBoxLayout(self.table_page)
        for column in (self._here, self._apart):
            column.setContentsMargins(0, 0, 0, 0)
            column.setSpacing(0)
        self._here.addWidget(self.plots, 1)
        self._here.addWidget(self.table)

    def set_table_apart(self, apart: bool) -> None:
        """Put the table on `table_page`, or back under the plots."""
        if apart != self.table.fills_page:
            (self._apart if apart else self._here).addWidget(self.table)
            self.table.set_fills_page(apart)

    def show_snapshot(
        self,
        study: Study,
        snapshot: Snapshot,
        previous: Mapping[int, RunState],
        iteration: int | None,
    ) -> None:
        states, labels = snapshot.runs, study.labels()
        slots = [run.slot for run in study.visible]
        series = [
            Series("", run_colour(slot), previous[slot].history)
            for slot in slots
            if slot in previous
        ]
        for run in study.visible:
            if state := states.get(slot := run.slot):
                end = state.kept if state.reason else None
                # A curve that lies on another, as TV½ often does on TV1, must let it show.
                dashed = not run.settings.alpha and slot != slots[0]
                series.append(Series(labels[slot], run_colour(slot), state.history, end, dashed))
        shown = quantities(has_reference=snapshot.job.has_reference)
        any_split = any(run.settings.model == "split" for run in study.visible)
        self.auxiliary.setVisible(any_split)
        if any_split and self.auxiliary.isChecked():
            shown[0] = "auxiliary"
        levels = {
            "residual": ("ε", study.current.settings.epsilon),
            "misfit": ("noise", snapshot.noise or 0),
        }
        self.plots.show_series(series, shown, levels, str(self.against.value), iteration)
        self.table.show_runs(study, states, scored=snapshot.job.has_reference)
