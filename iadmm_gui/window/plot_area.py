"""The tabs under the images: the runs' curves and table, the sweeps and the races."""

import time
from dataclasses import replace

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.tournament import Tournament
from iadmm_gui.widgets.plots.plot_options import PlotOptions
from iadmm_gui.widgets.plots.race_view import RaceView
from iadmm_gui.widgets.plots.results import Results
from iadmm_gui.widgets.plots.sweep_view import SweepView
from iadmm_gui.widgets.tabs import Tabs
from iadmm_gui.window.session import Session

# Plots cost several times what the images do, and gain little from a high frame rate.
_PACED_SECONDS, _UNPACED_SECONDS = 0.1, 0.25


class PlotArea(Tabs):
    """The plots' tabs, kept in step with the session. The owner places `bar` and `options`.

    Signals:
        wanted: A command needs the plots, so the solver's details must be shown.
        rearranged: The plots have been shown or hidden, or another tab chosen.
        refreshed: The figures are up to date. It carries the runs' `Record` and `Review`.
        enlarged: Whether one plot now fills the row.
    """

    wanted = Signal()
    rearranged = Signal()
    refreshed = Signal(object, object)
    enlarged = Signal(bool)

    def __init__(self, session: Session) -> None:
        options, results, races = PlotOptions(), Results(), RaceView()
        sweeps = SweepView(options.chart)
        super().__init__(
            {"Curves": results, "Table": results.table_page, "Sweeps": sweeps, "Race": races}
        )
        self.options, self.results, self.sweeps, self.races = options, results, sweeps, races
        self._session, self._refreshed_at = session, 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._refresh)
        self.set_table_apart(True)  # or the window could not start small
        self.currentChanged.connect(lambda _: self.set_open(self.is_open))
        self.bar.tabBarClicked.connect(lambda _: self.set_open(True))
        for signal in (results.plots.zoomed, sweeps.plots.zoomed, options.enlarged.edited):
            signal.connect(self.enlarge)
        options.changed.connect(sweeps.refresh)
        options.changed.connect(self._refresh)
        results.table.edited.connect(session.edit)
        results.plots.scrubbed.connect(session.scrub)

    @property
    def is_open(self) -> bool:
        return not self.isHidden()

    @property
    def up_to_date(self) -> bool:
        return not self._timer.isActive()

    def set_open(self, is_open: bool) -> None:
        if is_open and not self._session.is_watched:
            self.wanted.emit()
        self.setVisible(is_open and self._session.is_watched)
        self.refresh_soon()
        self.rearranged.emit()

    def reveal(self, page: QWidget) -> None:
        self.set_open(True)
        self.setCurrentWidget(page)

    def set_table_apart(self, apart: bool) -> None:
        self.results.set_table_apart(apart)
        self.show_tab(self.results.table_page, apart)

    def enlarge(self, quantity: str | None) -> None:
        """Give one plot the whole row, or with None go back to all."""
        if (quantity is None) != (self.results.plots.enlarged is None):
            self.enlarged.emit(quantity is not None)
        for plots in (self.results.plots, self.sweeps.plots):
            plots.enlarge(quantity)
        self.set_open(self.is_open or quantity is not None)

    def record_in_view(self) -> Record:
        """The sweep's record if that tab is shown, and otherwise that of the runs."""
        runs = self._session.record
        if self.is_open and self.currentWidget() is self.sweeps:
            return self.sweeps.record or replace(runs, entries=())
        return runs

    def tournament_in_view(self) -> Tournament | None:
        is_shown = self.is_open and self.currentWidget() is self.races
        tournament = self.races.tournament
        return tournament if is_shown and tournament and tournament.raced else None

    def refresh_soon(self) -> None:
        if not self._timer.isActive():
            is_unpaced = self._session.running and self._session.request.pace is None
            interval = _UNPACED_SECONDS if is_unpaced else _PACED_SECONDS
            wait = self._refreshed_at + interval - time.perf_counter()
            self._timer.start(max(0, round(1000 * wait)))

    def _refresh(self) -> None:
        session = self._session
        self._timer.stop()
        self._refreshed_at = time.perf_counter()
        if not session.is_current:
            return
        record, review = session.reviews.of(session.work, session.snapshot)
        if self.is_open:
            is_held = session.is_dragging or (session.running and bool(session.previous))
            chart = replace(self.options.chart(record), is_held=is_held)
            self.results.show_record(
                record, chart, session.previous, session.request.look.iteration
            )
            self.options.show_record(self.record_in_view(), self.results.plots.enlarged)
        self.refreshed.emit(record, review)
