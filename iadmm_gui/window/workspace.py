"""The window's contents, kept in step with the session."""

import time
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QCoreApplication, QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QStackedWidget, QVBoxLayout, QWidget

from iadmm_gui.study.document import Document
from iadmm_gui.study.lab.guarantee import Assessment
from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.remedy import remedy
from iadmm_gui.study.lab.tournament import Tournament
from iadmm_gui.study.snapshot import Look, Maps
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.basic import column, row
from iadmm_gui.widgets.controls.panel import Panel
from iadmm_gui.widgets.pictures.comparison import Comparison
from iadmm_gui.widgets.pictures.stand_in import StandIn
from iadmm_gui.widgets.pictures.strip import Strip
from iadmm_gui.widgets.pictures.view_bar import ViewBar
from iadmm_gui.widgets.pictures.welcome import Welcome
from iadmm_gui.widgets.plots.plot_options import PlotOptions
from iadmm_gui.widgets.plots.race_view import RaceView
from iadmm_gui.widgets.plots.results import Results
from iadmm_gui.widgets.plots.sweep_view import SweepView
from iadmm_gui.widgets.tabs import Tabs
from iadmm_gui.window.notices import Notices
from iadmm_gui.window.session import Session

# Plots cost several times what the images do, and gain little from a high frame rate.
_PACED_PLOT_SECONDS, _UNPACED_PLOT_SECONDS = 0.1, 0.25
_SETTLE_MILLISECONDS = 150
_LINES_FOR_TABLE = 41  # of text; in a lower window the table has a tab of its own
_MAPS: dict[str, Maps] = {"difference": "difference", "gradient": "gradient"}


class Workspace(QWidget):
    """`rearranged` says that the solver's controls, or the plots, have come or gone."""

    rearranged = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.assess: Callable[[], Assessment | None] = lambda: None
        self.banner, self.comparison, self.strip = Banner(), Comparison(), Strip()
        self.panel = Panel(ViewBar(self.comparison, ("wipe", "side")))
        self.options, self.advice = PlotOptions(), Banner()
        self.results, self.sweeps, self.welcome = (
            Results(),
            SweepView(self.options.chart),
            Welcome(),
        )
        self.races = RaceView()
        self.tabs = Tabs(
            {
                "Curves": self.results,
                "Table": self.results.table_page,
                "Sweeps": self.sweeps,
                "Race": self.races,
            }
        )
        self._tab_row = row(self.tabs.bar, self.comparison.scrub_bar, self.options)
        self.splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=3)
        self.splitter.addWidget(
            column(
                self.comparison.picker_bar,
                self.comparison.gallery,
                self.strip,
                self._tab_row,
                spacing=3,
            )
        )
        self.splitter.addWidget(self.tabs)
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setStretchFactor(0, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.splitter)
        self._pages.addWidget(self.welcome)
        self.stand_in = StandIn(self._pages, self.comparison.gallery)
        self._right = QVBoxLayout()
        self._right.setSpacing(4)
        self._right.addWidget(self._pages, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.panel)
        layout.addLayout(self._right, 1)

        self._mode = ""
        self._document: Document | None = None
        self.notices = Notices(session, self.banner, self.advice)
        self._usual_sizes: list[int] = []
        self._plotted_at = 0.0
        self._plot_timer = QTimer(self, singleShot=True)
        self._plot_timer.timeout.connect(self.show_figures)
        self._view_timer = QTimer(self, singleShot=True, interval=_SETTLE_MILLISECONDS)
        self._view_timer.timeout.connect(lambda: session.set_view(self.comparison.current_view()))
        self.results.set_table_apart(True)  # or the window could not start small
        self._connect()

    @property
    def shows_solver(self) -> bool:
        return self.panel.folds["solver"].is_open and not self._session.awaits_photograph

    @property
    def shows_plots(self) -> bool:
        return not self.tabs.isHidden()

    @property
    def up_to_date(self) -> bool:
        return not self._plot_timer.isActive() and not self._view_timer.isActive()

    def show_plots(self, shown: bool = True) -> None:
        if shown and not self.shows_solver:
            self.panel.folds["solver"].button.setChecked(True)
        self.tabs.setVisible(shown and self.shows_solver)
        self._plot_soon()
        self.rearranged.emit()

    def reset_layout(self) -> None:
        height = self.window().height() - 100
        below = min(max(270, 0.33 * height), 0.45 * height)
        self.splitter.setSizes([round(height - below), round(below)])

    def show_session(self) -> None:
        """After the user has changed something."""
        session = self._session
        if session.study.mode != self._mode:
            self._enter_mode()
        session.set_look(
            Look(
                session.orders.look.iteration,
                _MAPS.get(self.comparison.view),
                self.comparison.picked("against", session.study, session.snapshot),
                frozenset(run.slot for run in session.study.runs if run.hidden),
            )
        )
        self._pages.setCurrentWidget(self.welcome if session.awaits_photograph else self.splitter)
        self.panel.body.setEnabled(not session.awaits_photograph)
        self.show_panel()
        if self.shows_solver == self._tab_row.isHidden():
            self._arrange()
        self._show_images()
        if session.is_current:  # otherwise the first iterate should not have to wait for plots
            self._plot_soon()
        else:
            self.notices.offer(None)

    def show_panel(self) -> None:
        session = self._session
        state = session.snapshot.runs.get(session.study.selected)
        notes = session.job.source.picture.notes + (state.notes if state else ())
        layer = session.snapshot.frame.layers.get(session.study.selected)
        if layer and layer.restraint and layer.restraint.note:
            notes += (layer.restraint.note,)
        picture = session.job.source.picture
        has_pages = picture.page_count > 1 and picture.path is not None
        self.panel.pages.setVisible(has_pages and self._mode == "restore")
        self.panel.pages.show_choices(picture, session.document)
        self.panel.show_document(session.document, state, self.assess(), notes)

    def show_figures(self) -> None:
        session = self._session
        self._plot_timer.stop()
        self._plotted_at = time.perf_counter()
        if session.is_current:
            record, review = session.reviews.of(session.work, session.snapshot)
            if self.shows_plots:
                iteration = session.orders.look.iteration
                is_held = session.is_dragging or (session.running and bool(session.previous))
                chart = replace(self.options.chart(record), is_held=is_held)
                self.results.show_record(record, chart, session.previous, iteration)
                self.options.show_record(self.record_in_view(), self.results.plots.enlarged)
            self.show_panel()
            self.notices.offer(remedy(record), review.mistuning)

    def record_in_view(self) -> Record:
        """The sweep's if that is on show, and otherwise the runs'."""
        is_sweep = self.shows_plots and self.tabs.currentWidget() is self.sweeps
        runs = self._session.record
        return (self.sweeps.record or replace(runs, entries=())) if is_sweep else runs

    def tournament_in_view(self) -> Tournament | None:
        is_shown = self.shows_plots and self.tabs.currentWidget() is self.races
        tournament = self.races.tournament
        return tournament if is_shown and tournament and tournament.raced else None

    def enlarge(self, quantity: str | None) -> None:
        """Give one plot the whole row and most of the height, or go back."""
        if (quantity is None) != (self.results.plots.enlarged is None):
            sizes, self._usual_sizes = self._usual_sizes, self.splitter.sizes()
            self.splitter.setSizes(sizes if quantity is None else [1, 10_000])
        for plots in (self.results.plots, self.sweeps.plots):
            plots.enlarge(quantity)
        self.show_plots(self.shows_plots or quantity is not None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        apart = self.height() < _LINES_FOR_TABLE * self.fontMetrics().height()
        self.comparison.scrub_name.setVisible(self.width() > 3 * self.panel.width())
        self.results.set_table_apart(apart)
        self.tabs.show_tab(self.results.table_page, apart)

    def _connect(self) -> None:
        session = self._session
        session.opened.connect(self._show_new_image)
        session.changed.connect(self.show_session)
        session.advanced.connect(self._show_progress)
        self.panel.edited.connect(session.edit)
        self.panel.dragging.connect(session.set_dragging)
        self.panel.folds["solver"].toggled.connect(self.show_session)
        self.tabs.currentChanged.connect(lambda _: self.show_plots(self.shows_plots))
        for signal in (
            self.results.plots.zoomed,
            self.sweeps.plots.zoomed,
            self.options.enlarged.edited,
        ):
            signal.connect(self.enlarge)
        self.options.changed.connect(self.sweeps.refresh)
        self.tabs.bar.tabBarClicked.connect(lambda _: self.show_plots())
        self.results.table.edited.connect(session.edit)
        self.options.changed.connect(self.show_figures)
        self.results.plots.scrubbed.connect(session.scrub)
        self.comparison.scrubbed.connect(session.scrub)
        self.comparison.view_changed.connect(self.show_session)
        self.comparison.gallery.moved.connect(self._view_timer.start)
        self._show_new_image()

    def _enter_mode(self) -> None:
        """What was said in one workspace does not hold in the other."""
        self._mode = mode = self._session.study.mode
        restoring = mode == "restore"
        self._right.setContentsMargins(*((0, 0, 0, 0) if restoring else (4, 4, 6, 0)))
        # Whichever of the two speaks often in this workspace floats.
        floating, standing = (self.banner, self.advice) if restoring else (self.advice, self.banner)
        floating.float_over(self._pages, self.comparison.gallery)
        standing.stand_in(self._right)
        self.notices.start_afresh()
        self.panel.scroll_area.verticalScrollBar().setValue(0)
        self.comparison.set_mode(mode)

    def _arrange(self) -> None:
        self._tab_row.setVisible(self.shows_solver)
        self.show_plots(self.shows_solver)
        self._session.set_watched(self.shows_solver)

    def _show_new_image(self) -> None:
        source, document = self._session.job.source, self._session.document
        self.comparison.set_image(source.layer, keep_view=document is self._document)
        self._document = document
        self.panel.pages.page.show_picture(source.picture)
        self.notices.start_afresh()
        self.tabs.setCurrentIndex(0)
        self.panel.blur.forget()
        if not (self.strip.hasFocus() or self.panel.pages.page.hasFocus()):
            self.comparison.gallery.panes[0].setFocus()

    def _show_progress(self) -> None:
        self._show_images()
        # Painted now, before anything slower gets its turn.
        QCoreApplication.sendPostedEvents(self.window(), QEvent.Type.UpdateRequest)
        self.notices.follow_runs()
        self._plot_soon()

    def _show_images(self) -> None:
        session = self._session
        self.comparison.show_snapshot(
            session.study,
            session.snapshot,
            session.orders.look.iteration,
            running=session.running,
            in_detail=self.shows_solver,
        )

    def _plot_soon(self) -> None:
        if not self._plot_timer.isActive():
            racing = self._session.running and self._session.orders.pace is None
            interval = _UNPACED_PLOT_SECONDS if racing else _PACED_PLOT_SECONDS
            wait = self._plotted_at + interval - time.perf_counter()
            self._plot_timer.start(max(0, round(1000 * wait)))
