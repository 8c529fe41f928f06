"""The main window: it puts the parts together, and takes them apart safely."""

import time

from PySide6.QtCore import QByteArray, QEvent, QSize, QThread
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from iadmm_gui.files.resources import SAMPLES, resource
from iadmm_gui.study.source import open_source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.widgets.status_bar import StatusBar
from iadmm_gui.window.commands import Commands
from iadmm_gui.window.context import Context
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.keys import ShortcutGuard, shows_original
from iadmm_gui.window.menus import Menus
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.window.status import describe, live_progress
from iadmm_gui.window.workspace import Workspace
from iadmm_gui.worker.tasks import Tasks

_SIZE, _FRAME = QSize(1500, 900), QSize(0, 30)
_LEAST_SIZE = QSize(940, 500)


class MainWindow(QMainWindow):
    """Opens in the workspace last used. Simulate starts on the first sample, already running."""

    def __init__(self) -> None:
        super().__init__()
        self._threads: list[QThread] | None = None
        self._may_close = self._was_under_way = False
        self.preferences = Preferences()
        mode: Mode = "restore" if self.preferences.get("workspace", "") == "restore" else "simulate"
        self._mode = mode
        self.session = Session(self, open_source(SAMPLES[0].path), Study.default(mode))
        self.tasks, self.dialogs = Tasks(self), Dialogs(self, self.preferences)
        self.workspace, self.status = Workspace(self.session), StatusBar()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))

        context = Context(self.session, self.tasks, self.workspace, self.dialogs, self.preferences)
        self.commands = Commands(context, self._pages)
        self.menus = Menus(self, context, self.commands)
        ShortcutGuard(self, self.menus.actions.values())
        for signal in (
            self.session.changed,
            self.tasks.changed,
            self._pages.currentChanged,
            self.workspace.rearranged,
        ):
            signal.connect(self._refresh)
        self.session.advanced.connect(self._follow_runs)
        self.tasks.progressed.connect(self._show_progress)
        self.tasks.failed.connect(self.dialogs.tell)
        self.tasks.dropped.connect(
            lambda title: self.workspace.banner.say(f"Cancelled: {title}", briefly=True)
        )
        self.status.cancelled.connect(self.commands.cancel)

        for name, fold in self.workspace.panel.folds.items():
            fold.button.setChecked(self.preferences.get(name, "") == "open")
            fold.toggled.connect(
                lambda is_open, name=name: self.preferences.set(name, "open" * is_open)
            )
        self.session.changed.emit()
        if not self.restoreGeometry(self.preferences.get("geometry", QByteArray())):
            self.resize(_SIZE)
        self._fit_screen()
        self.workspace.reset_layout()
        self.workspace.splitter.restoreState(self.preferences.get("splitter", QByteArray()))
        self.session.solver.start()

    def wait_for_threads(self, seconds: float) -> bool:
        """After closing: whether every thread has ended within the time."""
        deadline = time.monotonic() + seconds
        return all(
            thread.wait(max(0, round(1000 * (deadline - time.monotonic()))))
            for thread in self._threads or []
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.tasks.writing and not self._may_close:
            self._may_close = bool(
                self.dialogs.ask("Files are still being saved.", "Quit anyway", risky=True)
            )
        elif not self._may_close:
            self.commands.saver.when_safe(self._allow_close)
        event.setAccepted(self._may_close)
        if self._may_close and self._threads is None:
            self.preferences.set("geometry", self.saveGeometry())
            self.workspace.enlarge(None)
            self.preferences.set("splitter", self.workspace.splitter.saveState())
            self.session.solver.close()
            self._threads = [self.session.solver, *self.tasks.close()]
            for original in filter(None, (each.original for each in self.session.documents)):
                original.close()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "menus"):
            self.menus.toolbar.restyle()
            self.workspace.show_panel()
        elif event.type() == QEvent.Type.ActivationChange:  # the key's release would not come
            self.workspace.comparison.show_original(False)
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.menus.toolbar.fit()
        super().resizeEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if shows_original(event):
            self.workspace.comparison.show_original(True)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if shows_original(event):
            self.workspace.comparison.show_original(False)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.commands.opener.take(event.mimeData())

    def _fit_screen(self) -> None:
        """The least size is stated outright, since Qt's own is too large until all is laid out."""
        room = self.screen().availableSize() - _FRAME
        self.setMinimumSize(_LEAST_SIZE.boundedTo(room))
        self.resize(self.size().boundedTo(room))

    def _allow_close(self) -> None:
        self._may_close = True
        self.close()  # after a save; inside `closeEvent` Qt ignores it

    def _follow_runs(self) -> None:
        """Nothing but the images and curves changes in the middle of a run."""
        under_way = self.session.running and self.session.snapshot.longest > 0
        if not (under_way and self._was_under_way):
            self._refresh()
        self._show_progress()
        self._was_under_way = under_way

    def _refresh(self) -> None:
        session = self.session
        choosing = self._pages.currentWidget() is not self.workspace
        self.menus.refresh(choosing=choosing)
        self._show_progress()
        in_detail, document = self.workspace.shows_solver, session.document
        is_quiet = (
            choosing or session.awaits_photograph or self.commands.finder.searching is document
        )
        self.status.say(
            "" if is_quiet else describe(session, in_detail=in_detail), least_lines=1 + in_detail
        )
        name = document.study_path.name if document.study_path else session.job.source.name
        title = f"{name.replace('[*]', '[*][*]')}[*] – IADMM Deblur"
        self.setWindowTitle("IADMM Deblur[*]" if session.awaits_photograph else title)
        self.setWindowModified(bool(session.unsaved))
        if session.study.mode != self._mode:
            self._mode = session.study.mode
            self.preferences.set("workspace", self._mode)

    def _show_progress(self) -> None:
        self.status.show_task(self.tasks.status or live_progress(self.session))
