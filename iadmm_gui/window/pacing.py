"""Lets the solver's reports through no faster than they can be painted."""

import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from iadmm_gui.worker.solver_thread import Report

_FRAME_SECONDS = 0.03


class FramePacer(QObject):
    """`due` carries the newest report. Those that it overtook are dropped."""

    due = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._release)
        self._released_at = 0.0
        self._newest: Report | None = None

    def offer(self, report: Report, *, urgent: bool) -> None:
        self._newest = report
        if urgent:
            self._timer.start(0)
        elif not self._timer.isActive():
            wait = self._released_at + _FRAME_SECONDS - time.perf_counter()
            self._timer.start(max(0, round(1000 * wait)))

    def forget(self) -> None:
        self._newest = None

    def _release(self) -> None:
        if (report := self._newest) is not None:
            self._newest, self._released_at = None, time.perf_counter()
            self.due.emit(report)
