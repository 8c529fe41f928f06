"""What the window tells the solver's thread: what to run, and whether to go on."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import View, still_serves
from iadmm_gui.study.snapshot import Look, Snapshot
from iadmm_gui.window.pacing import FramePacer
from iadmm_gui.worker.solver_thread import Report, Request, SolverThread, race_of
from solver.basics import whole_box

_USUAL_PANE = 900  # pixels, until a real one has been laid out


class Playback(QObject):
    """Controls the solver's thread. `snapshot` is what is on screen, and never of an older job."""

    changed = Signal()
    advanced = Signal()

    def __init__(self, parent: QObject, job: Job) -> None:
        super().__init__(parent)
        self.solver = SolverThread()
        self.solver.reported.connect(self._receive)
        self._pacer = FramePacer(self)
        self._pacer.due.connect(self._present)
        self.request = Request(job)
        self.snapshot: Snapshot = race_of(job).snapshot()
        self._rested: Request | None = None
        self._view: View | None = None
        self._pace: float | None = None
        self.is_watched, self.is_dragging = True, False

    @property
    def job(self) -> Job:
        return self.request.job

    @property
    def at_rest(self) -> bool:
        """Whether everything that was asked for is on screen."""
        return self._rested is self.request

    @property
    def is_current(self) -> bool:
        return self.snapshot.job is self.job

    @property
    def has_begun(self) -> bool:
        """Whether an iterate of the current job is on screen."""
        return self.is_current and self.snapshot.longest > 0

    @property
    def running(self) -> bool:
        if self.job.study.blur is None or self.request.paused or self.request.stopped:
            return False
        return not self._ended

    def set_view(self, view: View) -> None:
        self._view = view
        preview, wanted = self.job.preview, self.job.preview_for(view)
        held = self.request.paused or self.request.stopped
        if preview and wanted and not held and not still_serves(preview, wanted):
            self._submit(self.job)
            self.changed.emit()

    def set_look(self, look: Look) -> None:
        if look != self.request.look:
            self._post(look=look)
            if self._view:
                self.set_view(self._view)

    def set_pace(self, pace: float | None) -> None:
        self._pace = pace
        self._post(pace=pace if self.is_watched else None)

    def set_watched(self, watched: bool) -> None:
        """Say whether the curves are shown. Only then are the runs slowed to the pace."""
        if watched != self.is_watched:
            self.is_watched = watched
            self.set_pace(self._pace)

    def scrub(self, iteration: int) -> None:
        look = replace(
            self.request.look, iteration=iteration if iteration < self.snapshot.longest else None
        )
        self._post(look=look, paused=self.request.paused or self.running)

    def run(self) -> None:
        """Resume after a pause, or else start again."""
        if self.request.paused and not self._ended:
            self._post(paused=False, look=replace(self.request.look, iteration=None))
            if self._view:
                self.set_view(self._view)
        else:
            self.restart()

    def pause(self) -> None:
        if self.running:
            self._post(paused=True)

    def step(self) -> None:
        if self._ended:
            self.restart(paused=True, steps=1)
        else:
            look = replace(self.request.look, iteration=None)
            self._post(paused=True, steps=self.request.steps + 1, look=look)

    def stop(self) -> None:
        self._post(stopped=True, paused=False)

    @property
    def _ended(self) -> bool:
        snapshot = self.snapshot
        over = bool(snapshot.trouble) or (bool(snapshot.runs) and snapshot.finished)
        return self.request.stopped or (self.is_current and over)

    def restart(self, **options: Any) -> None:
        self._submit(replace(self.job, attempt=self.job.attempt + 1), **options)
        self.changed.emit()

    def _submit(self, job: Job, **options: Any) -> None:
        shape = job.source.picture.pixels.shape
        if self._view is None or job.source is not self.job.source:
            self._view = View(whole_box(shape), min(1, _USUAL_PANE / max(shape[:2])))
        job = replace(job, preview=job.preview_for(self._view))
        if not job.shows_same_picture(self.job):
            self.snapshot = race_of(job).snapshot()
        self._pacer.forget()
        look = replace(self.request.look, iteration=None)
        if self.is_watched:
            options |= {"pace": self._pace, "is_dragged": self.is_dragging}
        self.request = Request(job, look, **options)
        self.solver.post(self.request)

    def _post(self, **changes: Any) -> None:
        self.request = replace(self.request, **changes)
        self.solver.post(self.request)
        self.changed.emit()

    def _receive(self, report: Report) -> None:
        if report.snapshot.job is self.job:
            self._pacer.offer(report, urgent=not self.has_begun)

    def _present(self, report: Report) -> None:
        self.snapshot = report.snapshot
        self._rested = report.request if report.at_rest else None
        self.solver.want_frame()  # the next is made while this one is painted
        self.advanced.emit()
