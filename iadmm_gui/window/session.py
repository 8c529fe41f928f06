"""What the window has open, and its conversation with the solver's thread."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from iadmm_gui.study.job import Box, Job, needs_preview, preview_box, still_serves
from iadmm_gui.study.race import Race
from iadmm_gui.study.snapshot import Look, RunState, Snapshot
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.study.undo import History
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.solver_thread import Orders, Report, SolverThread
from solver import InputError

_FRAME_SECONDS = 0.03


class Session(QObject):
    """`snapshot` is what is on screen. It only ever advances to a snapshot of the current job."""

    opened = Signal()
    changed = Signal()
    advanced = Signal()
    refused = Signal(str)

    def __init__(self, parent: QObject, source: Source, study: Study) -> None:
        super().__init__(parent)
        self.solver = SolverThread()
        self.solver.reported.connect(self._receive)
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._present)
        self._presented_at = 0.0
        self._dragging = self._drag_recorded = False
        self.study_path: Path | None = None
        self._saved: Study | None = None
        self.orders = Orders(Job(source, study))
        self.snapshot: Snapshot = Race(self.job).snapshot()
        self.open(source, study)

    @property
    def job(self) -> Job:
        return self.orders.job

    @property
    def at_rest(self) -> bool:
        """Whether everything that was asked for is on screen."""
        return self._rested is self.orders

    @property
    def is_current(self) -> bool:
        return self.snapshot.job is self.job

    @property
    def running(self) -> bool:
        if self.study.blur is None or self.orders.paused or self.orders.stopped:
            return False
        return not self._ended

    @property
    def unsaved(self) -> bool:
        """Whether closing would lose work. Trying out a sample is not work."""
        if self.study.blur is None or (self.job.source.sample and self.study_path is None):
            return False
        return self._saved is None or not self.study.same_work(self._saved)

    def mark_saved(self, source: Source, study: Study, path: Path | None = None) -> None:
        """Note that the study was saved to `path`, or with no path, that its image was."""
        # An image does not record a study file's changes, nor runs that were added or named.
        same_runs = self._saved is not None and (
            _line_up(study) in (_line_up(self._saved), _line_up(Study.default(study.mode)))
        )
        if source is self.job.source and (path or (self.study_path is None and same_runs)):
            self._saved, self.study_path = study, path
            self.changed.emit()

    def mark_unsaved(self) -> None:
        self._saved = None
        self.changed.emit()

    def open(
        self,
        source: Source,
        study: Study,
        reference: Source | None = None,
        path: Path | None = None,
    ) -> None:
        self.study: Study = study
        self._saved, self.study_path = study, path
        self.history = History()
        self.previous: Mapping[int, RunState] = {}
        self._other_mode: Study | None = None
        self._held: Study | None = None
        self._rested: Orders | None = None
        self._visible: Box = (0, 0, 600, 600)
        self._submit(Job(source, study, reference))
        self.opened.emit()
        self.changed.emit()

    def edit(self, change: Callable[[Study], Study]) -> None:
        try:
            study = change(self.study)
        except InputError as error:
            self.refused.emit(explain(error))
            study = self.study
        if self._dragging and self.running and not (self.is_current and self.snapshot.longest):
            # Otherwise a fast drag would supersede every run before its first iterate.
            self._held = study
            return
        self._held = None
        fresh_step = not (self._dragging and self._drag_recorded)
        if fresh_step and not study.same_work(self.study):
            self.history.record(self.study)
            self._drag_recorded = True
        self._adopt(study, keep_previous=not fresh_step)

    def set_dragging(self, dragging: bool) -> None:
        """A whole drag is one step to undo, and one set of faint curves."""
        if not dragging and (held := self._held) is not None:
            self._held = None
            if not self._drag_recorded:
                self.history.record(self.study)
            self._adopt(held, keep_previous=self._drag_recorded)
        self._dragging, self._drag_recorded = dragging, False

    def set_mode(self, mode: Mode) -> None:
        other = self._other_mode
        target = other if other and other.mode == mode else Study.default(mode)
        self.edit(lambda study: study if study.mode == mode else target)

    def undo(self) -> None:
        self._adopt(self.history.undo(self.study))

    def redo(self) -> None:
        self._adopt(self.history.redo(self.study))

    def set_reference(self, reference: Source | None) -> None:
        self.previous = {}
        self._submit(replace(self.job, study=self.study, reference=reference))
        self.changed.emit()

    def set_visible(self, visible: Box) -> None:
        self._visible = visible
        preview, shape = self.job.preview, self.job.source.picture.pixels.shape
        held = self.orders.paused or self.orders.stopped
        if preview and not held and not still_serves(preview, shape, visible):
            self.previous = {}
            self._submit(replace(self.job, preview=None))
            self.changed.emit()

    def set_look(self, look: Look) -> None:
        if look != self.orders.look:
            self._post(look=look)

    def set_pace(self, pace: float | None) -> None:
        self._post(pace=pace)

    def scrub(self, iteration: int) -> None:
        look = replace(
            self.orders.look, iteration=iteration if iteration < self.snapshot.longest else None
        )
        self._post(look=look, paused=self.orders.paused or self.running)

    def run(self) -> None:
        """Carry on after a pause, or else start again."""
        if self.orders.paused and not self._ended:
            self._post(paused=False, look=replace(self.orders.look, iteration=None))
        else:
            self._restart()
        self.set_visible(self._visible)

    def pause(self) -> None:
        if self.running:
            self._post(paused=True)

    def step(self) -> None:
        if self._ended:
            self._restart(paused=True, steps=1)
        else:
            look = replace(self.orders.look, iteration=None)
            self._post(paused=True, steps=self.orders.steps + 1, look=look)

    def stop(self) -> None:
        self._post(stopped=True, paused=False)

    @property
    def _ended(self) -> bool:
        snapshot = self.snapshot
        over = bool(snapshot.trouble) or (bool(snapshot.runs) and snapshot.finished)
        return self.orders.stopped or (self.is_current and over)

    def _adopt(self, study: Study, *, keep_previous: bool = False) -> None:
        before, self.study = self.study, study
        if before.mode != study.mode:
            self._other_mode, self.previous = before, {}
        elif not study.solves_as(before) and not keep_previous and self.snapshot.longest:
            self.previous = self.snapshot.runs
        if not study.solves_as(before):
            self._submit(replace(self.job, study=study))
        self.changed.emit()

    def _restart(self, **orders: Any) -> None:
        self._submit(replace(self.job, study=self.study, attempt=self.job.attempt + 1), **orders)
        self.changed.emit()

    def _preview(self, job: Job) -> Box | None:
        if not needs_preview(job.source, job.study):
            return None
        return preview_box(job.source.picture.pixels.shape, self._visible)

    def _submit(self, job: Job, **orders: Any) -> None:
        wanted = self._preview(job)
        job = replace(job, preview=wanted and (job.preview or wanted))
        if not job.shows_same_picture(self.job):
            self.snapshot = Race(job).snapshot()
        self._incoming: Report | None = None
        self.orders = Orders(
            job, replace(self.orders.look, iteration=None), pace=self.orders.pace, **orders
        )
        self.solver.post(self.orders)

    def _post(self, **changes: Any) -> None:
        self.orders = replace(self.orders, **changes)
        self.solver.post(self.orders)
        self.changed.emit()

    def _receive(self, report: Report) -> None:
        if report.snapshot.job is not self.job:
            return
        self._incoming = report
        if not (self.is_current and self.snapshot.longest):
            self._timer.start(0)
        elif not self._timer.isActive():
            wait = self._presented_at + _FRAME_SECONDS - time.perf_counter()
            self._timer.start(max(0, round(1000 * wait)))

    def _present(self) -> None:
        if (report := self._incoming) is None:
            return
        self._incoming, self._presented_at = None, time.perf_counter()
        self.snapshot = report.snapshot
        self._rested = report.orders if report.at_rest else None
        self.solver.want_frame()  # the next is made while this one is painted
        self.advanced.emit()
        if (held := self._held) is not None:
            self.edit(lambda _: held)


def _line_up(study: Study) -> list[tuple[int, str]]:
    return [(run.slot, run.name) for run in study.runs]
