"""The tabs under the images: curves, table, profile, sweeps, races and the paper."""

import time
from dataclasses import replace

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from iadmm_gui.study.lab.optimum import shares_optimum
from iadmm_gui.study.lab.tournament import Tournament
from iadmm_gui.widgets.pictures.comparison import Comparison
from iadmm_gui.widgets.pictures.profile import profile_sheet
from iadmm_gui.widgets.plots.paper_view import PaperView
from iadmm_gui.widgets.plots.plot_options import PlotOptions
from iadmm_gui.widgets.plots.race_view import RaceView
from iadmm_gui.widgets.plots.results import Results
from iadmm_gui.widgets.plots.sheet_view import SheetView
from iadmm_gui.widgets.plots.sweep_view import SweepView
from iadmm_gui.widgets.tabs import Tabs
from iadmm_gui.window.session import Session
from solver.lab.chart import Chart
from solver.lab.record import Record
from solver.lab.sheet import Sheet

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

    def __init__(self, session: Session, comparison: Comparison) -> None:
        options, results = PlotOptions(), Results()
        scaled, sweeps = options.applied_to, SweepView(options)
        profile, races, paper = SheetView(scaled, ""), RaceView(scaled), PaperView(scaled)
        pages = {"Curves": results, "Table": results.table_page, "Profile": profile}
        super().__init__(pages | {"Sweeps": sweeps, "Race": races, "Paper": paper})
        self.options, self.results, self.sweeps = options, results, sweeps
        self.profile, self.races, self.paper = profile, races, paper
        self._session, self._comparison, self._refreshed_at = session, comparison, 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.refresh)
        self.set_table_apart(True)  # or the window could not start small
        self.currentChanged.connect(lambda _: self.set_open(self.is_open))
        self.bar.tabBarClicked.connect(lambda _: self.set_open(True))
        self._rows = [each.plots for each in (results, sweeps, profile, races, paper)]
        for plots in self._rows:
            plots.zoomed.connect(self.enlarge)
            options.unzoom.connect(plots.unzoom)
        options.enlarge.connect(self.enlarge)
        for page in (self, sweeps, races, paper):
            options.changed.connect(page.refresh)
        options.opening.connect(self._describe_to_options)
        comparison.gallery.viewport.marked.connect(self.refresh_soon)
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
        self._comparison.show_line(self.page_in_view is self.profile)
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
        for plots in self._rows:
            plots.enlarge(quantity)
        self.results.share_room()
        self.set_open(self.is_open or quantity is not None)

    @property
    def page_in_view(self) -> QWidget:
        """The runs' page stands in for any that is hidden."""
        return (self.currentWidget() if self.is_open else None) or self.results

    def record_in_view(self) -> Record:
        """The sweep's record if that tab is shown, and otherwise that of the runs."""
        runs = self._session.record
        if self.page_in_view is self.sweeps:
            return self.sweeps.record or replace(runs, entries=(), non_starters=())
        return runs

    def sheet_in_view(self) -> Sheet | None:
        return page.sheet if isinstance(page := self.page_in_view, SheetView) else None

    def chart_in_view(self) -> Chart | None:
        """None if that is a map, or there is nothing to plot."""
        if (sheet := self.sheet_in_view()) and sheet.chart:
            return self.options.applied_to(sheet.chart) if sheet.chart.series else None
        if not (record := self.record_in_view()).entries:
            return None
        return self.sweeps.chart if record.sweep else self.options.chart(record)

    def tournament_in_view(self) -> Tournament | None:
        tournament = self.races.tournament
        return (
            tournament
            if self.page_in_view is self.races and tournament and tournament.raced
            else None
        )

    def refresh_soon(self) -> None:
        if not self._timer.isActive():
            is_unpaced = self._session.running and self._session.request.pace is None
            interval = _UNPACED_SECONDS if is_unpaced else _PACED_SECONDS
            wait = self._refreshed_at + interval - time.perf_counter()
            self._timer.start(max(0, round(1000 * wait)))

    def refresh(self) -> None:
        session, page = self._session, self.page_in_view
        self._timer.stop()
        self._refreshed_at = time.perf_counter()
        if page is self.profile:
            self.profile.show_sheet(profile_sheet(self._comparison.gallery))
        if not session.is_current:
            return
        record, review = session.reviews.of(session.work, session.snapshot)
        if self.is_open:
            is_held = session.is_dragging or (session.running and bool(session.previous))
            chart = replace(self.options.chart(record), is_held=is_held)
            self.results.show_chart(record, chart, session.previous, session.request.look.iteration)
            if session.is_dragging:  # the curves come before all else
                self.results.plots.view.viewport().repaint()
            self.results.table.show_record(session.study, record)
        if not session.is_dragging:
            self.refreshed.emit(record, review)

    def _describe_to_options(self) -> None:
        chart, record = self.chart_in_view() or Chart((), (), {}), self.record_in_view()
        self.options.describe(
            chart,
            None if chart.titles or self.sheet_in_view() else record,
            has_gap=not record.sweep and shares_optimum(self._session.study),
            is_enlarged=self.results.plots.enlarged is not None,
        )
