"""The window's contents, kept in step with the session."""

import time
from collections.abc import Callable

from PySide6.QtCore import QCoreApplication, QEvent, Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from iadmm_gui.study.guarantee import Assessment
from iadmm_gui.study.snapshot import Look, Maps
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.basic import row
from iadmm_gui.widgets.controls.panel import Panel
from iadmm_gui.widgets.pictures.candidates import Candidates
from iadmm_gui.widgets.pictures.comparison import Comparison
from iadmm_gui.widgets.plots.results import Results
from iadmm_gui.widgets.plots.sweep_view import SweepView
from iadmm_gui.widgets.tabs import Tabs
from iadmm_gui.window.session import Session

# Plots cost several times what the images do, and gain little from a high frame rate.
_PACED_PLOT_SECONDS, _UNPACED_PLOT_SECONDS = 0.1, 0.25
_SETTLE_MILLISECONDS = 150
_MAPS: dict[str, Maps] = {"difference": "difference", "gradient": "gradient"}


class Workspace(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.assess: Callable[[], Assessment | None] = lambda: None
        self.panel, self.banner, self.comparison = Panel(), Banner(), Comparison()
        self.results, self.sweeps, self.candidates = Results(), SweepView(), Candidates()
        self.tabs = Tabs(
            {"Curves": self.results, "Sweeps": self.sweeps, "Blurs found": self.candidates}
        )
        self.tabs.currentChanged.connect(lambda index: self.results.options.setEnabled(index == 0))
        images = QWidget()
        column = QVBoxLayout(images)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.comparison.picker_bar)
        column.addWidget(self.comparison.gallery, 1)
        column.addWidget(row(self.tabs.bar, self.comparison.scrub_bar, self.results.options))
        self.splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=3)
        self.splitter.addWidget(images)
        self.splitter.addWidget(self.tabs)
        self.splitter.setCollapsible(0, False)
        self.splitter.setStretchFactor(0, 1)
        self.reset_layout()
        right = QVBoxLayout()
        right.setContentsMargins(0, 4, 6, 0)
        right.setSpacing(4)
        right.addWidget(self.banner)
        right.addWidget(self.splitter, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.panel)
        layout.addLayout(right, 1)

        self._trouble: str | None = None
        self._notes: tuple[str, ...] = ()
        self._plotted_at = 0.0
        self._plot_timer = QTimer(self, singleShot=True)
        self._plot_timer.timeout.connect(self.show_figures)
        self._view_timer = QTimer(self, singleShot=True, interval=_SETTLE_MILLISECONDS)
        self._view_timer.timeout.connect(lambda: session.set_visible(self.comparison.visible_box()))
        self._connect()

    def reset_layout(self) -> None:
        self.splitter.setSizes([400, 250])

    def show_session(self) -> None:
        """After the user has changed something."""
        session = self._session
        session.set_look(
            Look(
                session.orders.look.iteration,
                _MAPS.get(self.comparison.view),
                self.comparison.picked("against", session.study, session.snapshot),
                frozenset(run.slot for run in session.study.runs if run.hidden),
            )
        )
        self._show_panel()
        self._show_images()
        self.candidates.show_current(session.study.blur)
        self.tabs.bar.setTabVisible(
            2, session.study.mode == "restore" and self.candidates.count() > 0
        )
        if session.is_current:  # otherwise the first iterate should not have to wait for plots
            self._plot_soon()

    def show_figures(self) -> None:
        session = self._session
        self._plot_timer.stop()
        self._plotted_at = time.perf_counter()
        if session.is_current:
            self.results.show_snapshot(
                session.study, session.snapshot, session.previous, session.orders.look.iteration
            )
            self._show_panel()

    @property
    def up_to_date(self) -> bool:
        return not self._plot_timer.isActive() and not self._view_timer.isActive()

    def _connect(self) -> None:
        session = self._session
        session.opened.connect(self._show_new_image)
        session.changed.connect(self.show_session)
        session.advanced.connect(self._show_progress)
        session.refused.connect(lambda text: self.banner.say(text, briefly=True))
        self.panel.edited.connect(session.edit)
        self.panel.dragging.connect(session.set_dragging)
        self.results.table.edited.connect(session.edit)
        self.results.options_changed.connect(self.show_figures)
        self.results.plots.scrubbed.connect(session.scrub)
        self.comparison.scrubbed.connect(session.scrub)
        self.comparison.view_changed.connect(self.show_session)
        self.comparison.gallery.moved.connect(self._view_timer.start)
        self._show_new_image()

    def _show_new_image(self) -> None:
        job = self._session.job
        self.comparison.set_image(
            job.source.picture.pixels.shape, actual_size=job.preview is not None
        )
        self.banner.say(" ".join(job.source.picture.notes))
        self._notes = ()
        self.tabs.setCurrentIndex(0)
        self.panel.blur.forget()
        self.panel.verticalScrollBar().setValue(0)

    def _show_progress(self) -> None:
        self._show_images()
        # Painted now, before anything slower gets its turn.
        QCoreApplication.sendPostedEvents(self.window(), QEvent.Type.UpdateRequest)
        if (trouble := self._session.snapshot.trouble) != self._trouble:
            if trouble or self.banner.label.text() == self._trouble:
                self.banner.say(trouble or "")
            self._trouble = trouble
        state = self._session.snapshot.runs.get(self._session.study.selected)
        if state is not None and state.notes != self._notes:
            self.banner.add(state.notes, instead_of=self._notes)
            self._notes = state.notes
        self._plot_soon()

    def _show_images(self) -> None:
        session = self._session
        self.comparison.show_snapshot(
            session.study, session.snapshot, session.orders.look.iteration
        )

    def _show_panel(self) -> None:
        session = self._session
        state = session.snapshot.runs.get(session.study.selected)
        self.panel.show_study(session.study, state, self.assess())

    def _plot_soon(self) -> None:
        if not self._plot_timer.isActive():
            racing = self._session.running and self._session.orders.pace is None
            interval = _UNPACED_PLOT_SECONDS if racing else _PACED_PLOT_SECONDS
            wait = self._plotted_at + interval - time.perf_counter()
            self._plot_timer.start(max(0, round(1000 * wait)))
