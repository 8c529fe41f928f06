"""The main window: it puts the parts together, and takes them apart safely."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QByteArray, QEvent, QSize, QThread
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from iadmm_gui.files.resources import SAMPLES, resource
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.source import open_source
from iadmm_gui.widgets.basic import row
from iadmm_gui.widgets.controls.panel import SideBar
from iadmm_gui.widgets.pictures.chooser import Chooser
from iadmm_gui.widgets.status_bar import StatusBar
from iadmm_gui.window.commands import Commands
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.keys import ShortcutGuard, shows_original
from iadmm_gui.window.menus import Menus
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.window.status import describe, details
from iadmm_gui.window.viewer import Viewer
from iadmm_gui.worker.tasks import Tasks

_SIZE, _FRAME = QSize(1500, 900), QSize(0, 30)
_LEAST_SIZE = QSize(940, 500)
_INVITATION = "This experiment blurs a sharp picture on purpose. Have one that is really blurred?"


class MainWindow(QMainWindow):
    """Opens in the workspace last used. Simulate starts on the first sample, already running."""

    def __init__(self) -> None:
        super().__init__()
        self._threads: list[QThread] | None = None
        self._may_close = self._was_under_way = False
        self.preferences = preferences = Preferences()
        # This document is never seen: a workspace shows its own as soon as there is one.
        self.session = session = Session(self, PhotoDocument.empty(), open_source(SAMPLES[0].path))
        session.shown.connect(self._follow_workspace)
        self.tasks, self.dialogs = Tasks(self), Dialogs(self, preferences)
        self.viewer, self.chooser, self.status = Viewer(session), Chooser(), StatusBar()
        self.commands = commands = Commands(
            session, self.tasks, self.dialogs, preferences, self.viewer, self.chooser, self._close
        )
        self.side_bar = SideBar({name: each.panel for name, each in commands.workspaces.items()})
        self._pages = QStackedWidget()
        self._pages.addWidget(row(self.side_bar, self.viewer, spacing=0))
        self._pages.addWidget(self.chooser)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self._workspace_name = ""
        self.side_bar.buttons["volume"].hide()  # until one is opened
        began_in_restore = preferences.get("workspace", "") == "restore"
        (commands.restore if began_in_restore else commands.simulate).enter()
        self.menus = Menus(self, commands, session, self.viewer, preferences)
        ShortcutGuard(self, self.menus.actions.values())
        self._connect()
        self._refresh()

        if not self.restoreGeometry(preferences.get("geometry", QByteArray())):
            self.resize(_SIZE)
        self._fit_screen()
        self.viewer.reset_layout()
        self.viewer.restore_layout(preferences.get("layout", QByteArray()))
        self.viewer.comparison.show_inset(session.is_watched)
        session.solver.start()

    def wait_for_threads(self, seconds: float) -> bool:
        """Wait after closing, and return whether every thread has ended in time."""
        deadline = time.monotonic() + seconds
        return all(
            thread.wait(max(0, round(1000 * (deadline - time.monotonic()))))
            for thread in self._threads or []
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        question = "Files are still being saved."
        if not self._may_close and (
            not self.tasks.writing or self.dialogs.ask(question, "Quit anyway", risky=True)
        ):
            shown = self.commands.workspace
            then: Callable[[], None] = self._allow_close
            for each in sorted(self.commands.workspaces.values(), key=lambda x: x is shown):
                then = partial(each.when_safe, then)
            then()
        event.setAccepted(self._may_close)
        if self._may_close and self._threads is None:
            self.preferences.set("geometry", self.saveGeometry())
            self.viewer.plots.enlarge(None)
            self.preferences.set("layout", self.viewer.chosen_layout())
            self.session.solver.close()
            self._threads = [self.session.solver, *self.tasks.close()]
            self.commands.close()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "menus"):
            self.menus.toolbar.restyle()
            self.commands.workspace.refresh()
        elif event.type() == QEvent.Type.ActivationChange:  # the key's release would not come
            self.viewer.comparison.show_original(False)
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.menus.toolbar.fit()
        super().resizeEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if shows_original(event):
            self.viewer.comparison.show_original(True)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if shows_original(event):
            self.viewer.comparison.show_original(False)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        is_own_result = event.source() is not None
        if not is_own_result and (event.mimeData().hasUrls() or event.mimeData().hasImage()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.commands.opener.take(event.mimeData())

    def _connect(self) -> None:
        session, tasks, workspaces = self.session, self.tasks, self.commands.workspaces
        for workspace in workspaces.values():
            for name, fold in workspace.panel.folds.items():
                fold.button.setChecked(self.preferences.get(name, "") == "open")
                fold.toggled.connect(
                    lambda is_open, name=name: self.preferences.set(name, "open" * is_open)
                )
        plots = self.viewer.plots
        for signal in (session.changed, tasks.changed, self.chooser.changed, plots.rearranged):
            signal.connect(self._refresh)
        session.advanced.connect(self._follow_runs)
        tasks.progressed.connect(self._show_progress)
        tasks.failed.connect(self.dialogs.tell)
        tasks.dropped.connect(
            lambda title: self.viewer.banner.say(f"Cancelled: {title}", briefly=True)
        )
        self.status.cancelled.connect(self.commands.cancel)
        self.side_bar.chosen.connect(lambda name: workspaces[name].enter())

    def _fit_screen(self) -> None:
        """Set the minimum size explicitly, since Qt's own is too large until all is laid out."""
        room = self.screen().availableSize() - _FRAME
        self.setMinimumSize(_LEAST_SIZE.boundedTo(room))
        self.resize(self.size().boundedTo(room))

    def _close(self) -> None:
        self.close()

    def _allow_close(self) -> None:
        self._may_close = True
        self.close()  # after a save; inside `closeEvent` Qt ignores it

    def _follow_runs(self) -> None:
        """Nothing but the images and curves changes in the middle of a run."""
        under_way = self.session.running and self.session.snapshot.longest > 0
        is_waiting = any(each.is_waiting for each in self.session.snapshot.runs.values())
        if is_waiting or not (under_way and self._was_under_way):
            self._refresh()
        self._show_progress()
        self._was_under_way = under_way

    def _follow_workspace(self) -> None:
        workspace = self.commands.workspace
        name = next(name for name, each in self.commands.workspaces.items() if each is workspace)
        if name != self._workspace_name:
            self._workspace_name = name
            self.side_bar.show_panel(name)
            self.viewer.present(workspace.presentation)
            self.preferences.set("workspace", name)
            if workspace is self.commands.restore:
                self.preferences.set("restore", "seen")
            is_new = workspace is self.commands.simulate and not self.preferences.get("restore", "")
            text = _INVITATION if is_new else ""
            self.viewer.door.say(
                text, offer="Fix your own photo…", accept=self.commands.fix_own_photo
            )

    def _refresh(self) -> None:
        session, workspace = self.session, self.commands.workspace
        choosing = self.chooser.source is not None
        self._pages.setCurrentIndex(int(choosing))
        self.viewer.show_welcome(workspace.is_empty)
        if not (session.is_dragging and session.is_watched):  # the next curve comes first
            self.menus.refresh(choosing=choosing)
        self._show_progress()
        text = "" if choosing or workspace.is_idle else describe(session)
        self.status.say(text, text and details(session))
        document = session.document
        name = document.study_path.name if document.study_path else document.name
        title = f"{name.replace('[*]', '[*][*]')}[*] – IADMM Deblur"
        self.setWindowTitle("IADMM Deblur[*]" if workspace.is_empty else title)
        self.setWindowModified(any(each.has_unsaved_work for each in self.commands.documents()))

    def _show_progress(self) -> None:
        self.status.show_task(self.tasks.status or self.commands.workspace.progress())
