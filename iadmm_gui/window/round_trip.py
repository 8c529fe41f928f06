"""Serving as another program's external editor: `iadmm-gui --edit FILE`."""

from collections.abc import Callable

from PySide6.QtCore import QTimer

from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.photo.workspace import RestoreWorkspace
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Tasks


class SaveCommand:
    """Save. For a file that was handed over, it replaces that file and then calls `close`."""

    def __init__(
        self,
        session: Session,
        tasks: Tasks,
        saver: Saver,
        restore: RestoreWorkspace,
        banner: Banner,
        close: Callable[[], None],
    ) -> None:
        self._tasks, self._saver, self._restore, self._close = tasks, saver, restore, close
        self._banner, self._is_waiting = banner, False
        # Queued, since a search's outcome is applied just after its task is seen to end.
        self._soon = QTimer(session, singleShot=True, interval=0)
        self._soon.timeout.connect(self._carry_on)
        tasks.changed.connect(self._soon.start)
        tasks.dropped.connect(lambda _: setattr(self, "_is_waiting", False))

    def save(self) -> None:
        if not self._saver.saves_back:
            self._saver.save_image()
        elif not self._tasks.writing:
            self._is_waiting = True
            self._banner.say("It will be saved as soon as it is ready.", briefly=True)
            self._carry_on()

    def _carry_on(self) -> None:
        """The key may be pressed at once, and the file is then saved when its blur is found."""
        if not self._is_waiting or self._restore.finder.searching:
            return
        self._is_waiting = False
        if not self._saver.saves_back:
            return
        if self._restore.documents.current.study.has_blur:
            self._saver.save_image(self._close)
        else:
            self._close()
