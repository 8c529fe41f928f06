"""The images, plots and banners, which the workspaces share, kept in step with the session."""

from dataclasses import replace

from PySide6.QtCore import QByteArray, QCoreApplication, QEvent, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QStackedWidget, QVBoxLayout, QWidget

from iadmm_gui.study.snapshot import Maps
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.basic import column, emphasise, row
from iadmm_gui.widgets.pictures.comparison import Comparison, Presentation
from iadmm_gui.widgets.pictures.opening_preview import OpeningPreview
from iadmm_gui.widgets.pictures.slice_bar import SliceBar
from iadmm_gui.widgets.pictures.strip import Strip
from iadmm_gui.widgets.pictures.welcome import Welcome
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.session import Session

_SETTLE_MILLISECONDS = 150
_LINES_FOR_TABLE = 41  # of text; in a lower window the table has a tab of its own
_DIGITS_FOR_LABEL = 104  # in a narrower viewer the iteration slider has no labels
_MAPS: dict[str, Maps] = {"difference": "difference", "gradient": "gradient"}


class Viewer(QWidget):
    """`banner` is for notes and errors, `advice` for a suggestion, and `door` for a newcomer."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.comparison = comparison = Comparison()
        self.banner, self.advice, self.strip, self.welcome = Banner(), Banner(), Strip(), Welcome()
        self.plots = plots = PlotArea(session, comparison)
        self._tab_row = row(plots.bar, comparison.scrub_bar, plots.options)
        self.splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=3)
        self.slice_bar = SliceBar()
        below = self.strip, self.slice_bar, self._tab_row
        self.splitter.addWidget(
            column(comparison.picker_bar, comparison.gallery, *below, spacing=3)
        )
        self.splitter.addWidget(plots)
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setStretchFactor(1, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.splitter)
        self._pages.addWidget(self.welcome)
        self.preview = OpeningPreview(self._pages, comparison.gallery)
        self._column = QVBoxLayout(self)
        self._column.setSpacing(4)
        self._column.addWidget(self._pages, 1)
        self.door = Banner()
        emphasise(self.door.button)
        self.door.dock_in(self._column)
        self.advice.dock_in(self._column, -1)

        self._document: object = None
        self._trouble: str | None = None
        self._usual_sizes: list[int] = []
        self._is_arranged = False
        self._layout_timer = QTimer(self, singleShot=True)
        self._layout_timer.timeout.connect(self._lay_out)
        self.splitter.splitterMoved.connect(self._keep_layout)
        for signal in (comparison.gallery.moved, plots.rearranged):
            signal.connect(self._layout_timer.start)
        self._view_timer = QTimer(self, singleShot=True, interval=_SETTLE_MILLISECONDS)
        self._view_timer.timeout.connect(lambda: session.set_view(comparison.current_view()))
        session.shown.connect(self._show_new_image)
        session.changed.connect(self._show_session)
        session.advanced.connect(self._show_progress)
        session.refused.connect(lambda text: self.banner.say(text, briefly=True))
        plots.enlarged.connect(self._resize_plots)
        comparison.scrubbed.connect(session.scrub)
        comparison.view_changed.connect(self._show_session)
        comparison.gallery.moved.connect(self._view_timer.start)

    @property
    def up_to_date(self) -> bool:
        timers = self._view_timer, self._layout_timer
        return self.plots.up_to_date and not any(each.isActive() for each in timers)

    def present(self, presentation: Presentation) -> None:
        """Lay out for a workspace. Over a photograph the banner floats, so that it never moves."""
        if presentation.is_full_bleed:
            self._column.setContentsMargins(0, 0, 0, 0)
            self.banner.float_over(self._pages, self.comparison.gallery)
        else:
            self._column.setContentsMargins(4, 4, 6, 0)
            self.banner.dock_in(self._column)
        self.plots.show_tab(
            self.plots.paper, not (presentation.is_full_bleed or presentation.is_volume)
        )
        for page in (self.plots.sweeps, self.plots.races):
            self.plots.show_tab(page, not presentation.is_volume)
        self._layout_timer.start()
        self.comparison.present(presentation)

    def show_welcome(self, shown: bool) -> None:
        self._pages.setCurrentWidget(self.welcome if shown else self.splitter)

    def reset_layout(self) -> None:
        """The pictures take what they can fill, and the plots the rest, until the user says."""
        self._is_arranged = False
        self._layout_timer.start()

    def chosen_layout(self) -> QByteArray:
        return self.splitter.saveState() if self._is_arranged else QByteArray()

    def restore_layout(self, state: QByteArray) -> None:
        self._is_arranged = self.splitter.restoreState(state)

    def _keep_layout(self) -> None:
        self._is_arranged = True

    def _lay_out(self) -> None:
        if self._is_arranged or self._usual_sizes or not self.plots.is_open:
            return
        gallery, total = self.comparison.gallery, sum(self.splitter.sizes())
        others = self.splitter.sizes()[0] - gallery.height()
        least = 270 if self.comparison.presentation.is_volume else 315
        room = total - others - round(min(max(least, 0.36 * total), 0.53 * total))
        above = others + (
            room if self.comparison.presentation.is_full_bleed else gallery.height_for(room)
        )
        self.splitter.setSizes([above, total - above])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._layout_timer.start()
        font = self.fontMetrics()
        is_wide = self.width() > _DIGITS_FOR_LABEL * font.horizontalAdvance("0")
        for label in (self.comparison.scrub_name, self.comparison.position):
            label.setVisible(is_wide)
        self.plots.set_table_apart(self.height() < _LINES_FOR_TABLE * font.height())

    def _resize_plots(self, is_enlarged: bool) -> None:
        sizes, self._usual_sizes = self._usual_sizes, self.splitter.sizes() * is_enlarged
        self.splitter.setSizes([1, 10_000] if is_enlarged else sizes)

    def _show_new_image(self) -> None:
        is_same, self._document = self._session.document is self._document, self._session.document
        self.comparison.set_image(self._session.job.source.layer, keep_view=is_same)
        self._trouble = None
        self.banner.say("")
        self.plots.setCurrentIndex(0)
        if not (is_same or self.strip.hasFocus()):
            self.comparison.gallery.panes[0].setFocus()

    def _show_session(self) -> None:
        session = self._session
        session.set_look(
            replace(
                session.request.look,
                maps=_MAPS.get(self.comparison.view),
                against=self.comparison.picked("against", session.study, session.snapshot),
                hidden=frozenset(run.slot for run in session.study.runs if run.hidden),
                inside=session.study.selected if self.comparison.view == "inside" else None,
            )
        )
        if session.is_watched == self._tab_row.isHidden():
            self._tab_row.setVisible(session.is_watched)
            self.plots.set_open(session.is_watched)
            if not session.is_watched:
                self.comparison.show_inset(False)
        self._show_images()
        if session.is_current:  # otherwise the first iterate should not have to wait for plots
            self.plots.refresh_soon()

    def _show_progress(self) -> None:
        self._show_images()
        if self._session.is_dragging:  # the next value is about to replace this one
            self.plots.refresh()
        # Painted now, before anything slower gets its turn.
        QCoreApplication.sendPostedEvents(self.window(), QEvent.Type.UpdateRequest)
        if (trouble := self._session.snapshot.trouble) != self._trouble:
            if trouble or self.banner.label.text() == self._trouble:
                self.banner.say(trouble or "")
            self._trouble = trouble
        if not self._session.is_dragging:
            self.plots.refresh_soon()

    def _show_images(self) -> None:
        session = self._session
        self.comparison.show_snapshot(
            session.study,
            session.snapshot,
            session.request.look.iteration,
            running=session.running,
            in_detail=session.is_watched,
        )
