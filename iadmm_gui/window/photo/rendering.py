"""Replacing a large photograph's settled preview with the full render that Save will write."""

from functools import partial

from PySide6.QtCore import QTimer

from iadmm_gui.study.full_render import FullRender
from iadmm_gui.study.snapshot import is_complete
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Tasks
from solver import Settings

_PAUSE_MILLISECONDS = 600  # so that it does not slow someone who is still adjusting


class FullRenderer:
    def __init__(self, session: Session, tasks: Tasks) -> None:
        self._session, self._tasks = session, tasks
        self.is_held_back = False  # by a search, whose blur would make the render useless
        self._begun: tuple[FullRender, Settings] | None = None
        self._timer = QTimer(session, singleShot=True, interval=_PAUSE_MILLISECONDS)
        self._timer.timeout.connect(self._begin)
        for signal in (session.changed, session.advanced, tasks.changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session, tasks = self._session, self._tasks
        # A save may be waiting for it.
        wanted = self._wanted()
        if self._begun not in (None, wanted) and not tasks.running("save"):
            is_same_solve = wanted and self._begun and wanted[0] is self._begun[0]
            if not (is_same_solve and tasks.running("finish")):
                self._begun = None
                tasks.cancel("finish")
        state = session.state
        is_settled = session.at_rest and state is not None and is_complete(state)
        is_due = is_settled and wanted not in (None, self._begun) and not session.shows_full_render
        if not is_due or tasks.running("finish") or tasks.writing or self.is_held_back:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()

    @property
    def is_at_work(self) -> bool:
        """Whether the full render is being made, or is about to start."""
        return self._timer.isActive() or self._tasks.running("finish")

    def _wanted(self) -> tuple[FullRender, Settings] | None:
        render = self._session.full_render
        return None if render is None else (render, self._session.study.current.settings)

    def _begin(self) -> None:
        """Start the full render. If that fails or is cancelled, Save will make it instead."""
        if (wanted := self._wanted()) is not None:
            render, settings = self._begun = wanted
            self._tasks.start(
                "finish",
                partial(render.finish, settings),
                lambda _: self._session.show_full_render(render),
                failed=lambda _: None,
                title="Restoring every pixel",
            )
