"""The main window: it puts the parts together, and takes them apart safely."""

import time

from PySide6.QtCore import QByteArray, QEvent, QThread
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from iadmm_gui.files.resources import SAMPLES, resource
from iadmm_gui.study.source import open_source
from iadmm_gui.study.state import Study
from iadmm_gui.study.verdict import verdict
from iadmm_gui.widgets.status_bar import StatusBar
from iadmm_gui.window.context import Context
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.lab.analysis import Sweeper, Theorist
from iadmm_gui.window.menus import Menus
from iadmm_gui.window.opening import Opener
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.workspace import Workspace
from iadmm_gui.worker.tasks import Tasks

_SIZE = (1500, 900)


class MainWindow(QMainWindow):
    """Opens on the first sample, with the paper's experiment running."""

    def __init__(self) -> None:
        super().__init__()
        self._threads: list[QThread] | None = None
        self._may_close = self._was_under_way = False
        self.preferences = Preferences()
        self.session = Session(self, open_source(SAMPLES[0].path), Study.default("simulate"))
        self.tasks, self.dialogs = Tasks(self), Dialogs(self, self.preferences)
        self.workspace, self.status = Workspace(self.session), StatusBar()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))

        context = Context(self.session, self.tasks, self.workspace, self.dialogs, self.preferences)
        self.saver, self.finder = Saver(context), BlurFinder(context)
        self.opener = Opener(context, self._pages, self.saver, self.finder)
        self._sweeper, self._theorist = Sweeper(context), Theorist(context)
        self.menus = Menus(self, context, self.opener, self.saver, self.finder, self._sweeper)
        for signal in (
            self.session.changed,
            self.tasks.changed,
            self._pages.currentChanged,
        ):
            signal.connect(self._refresh)
        self.session.advanced.connect(self._follow_runs)
        self.tasks.failed.connect(self.dialogs.tell)
        self.tasks.dropped.connect(
            lambda title: self.workspace.banner.say(f"Cancelled: {title}", briefly=True)
        )
        self.status.cancelled.connect(self.tasks.cancel_shown)

        if not self.restoreGeometry(self.preferences.get("geometry", QByteArray())):
            room = self.screen().availableSize()
            self.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height() - 30))
        self.workspace.splitter.restoreState(self.preferences.get("splitter", QByteArray()))
        self.workspace.panel.unfold.setChecked(self.preferences.get("advanced", "") == "open")
        self.session.changed.emit()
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
            self.saver.when_safe(self._allow_close)
        event.setAccepted(self._may_close)
        if self._may_close and self._threads is None:
            self.preferences.set("geometry", self.saveGeometry())
            self.preferences.set("splitter", self.workspace.splitter.saveState())
            self.preferences.set(
                "advanced", "open" if self.workspace.panel.unfold.isChecked() else ""
            )
            self.session.solver.close()
            self._threads = [self.session.solver, *self.tasks.close()]

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "menus"):
            self.menus.restyle()
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.take(event.mimeData())

    def _allow_close(self) -> None:
        self._may_close = True
        self.close()  # after a save; inside `closeEvent` Qt ignores it

    def _follow_runs(self) -> None:
        """Nothing but the images and curves changes in the middle of a run."""
        under_way = self.session.running and self.session.snapshot.longest > 0
        if not (under_way and self._was_under_way):
            self._refresh()
        self._was_under_way = under_way

    def _refresh(self) -> None:
        session = self.session
        choosing = self._pages.currentWidget() is not self.workspace
        self.menus.refresh(choosing=choosing)
        self.status.show_task(self.tasks.status)
        self.status.label.setText(
            "" if choosing or self.tasks.running("find") else _describe(session)
        )
        name = session.study_path.name if session.study_path else session.job.source.name
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – IADMM Deblur")
        self.setWindowModified(session.unsaved)


def _describe(session: Session) -> str:
    snapshot = session.snapshot
    if session.study.blur is None:
        return "Press Find blur, or choose a kind of blur yourself."
    if not session.study.visible:
        return "Every run is hidden. Tick Show in the table."
    if snapshot.trouble:
        return snapshot.trouble
    if session.running and not snapshot.longest:
        return "Preparing the solver… The first time, it is compiled for this computer."
    state = (
        "Running…"
        if session.running
        else "Paused."
        if session.orders.paused and not snapshot.finished
        else verdict(session.study, snapshot) or "Stopped."
    )
    if session.job.preview:
        state += " This previews the part in view at full resolution; saving restores it all."
    return state
