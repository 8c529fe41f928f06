"""The QThread that advances the live runs and emits each iterate."""

import threading
import time
from dataclasses import dataclass, field

from PySide6.QtCore import QThread, Signal

from iadmm_gui.study.job import Job
from iadmm_gui.study.race import Race
from iadmm_gui.study.result_cache import ResultCache
from iadmm_gui.study.snapshot import Look, Snapshot
from iadmm_gui.study.volume.race import VolumeRace
from iadmm_gui.study.volume.state import VolumeStudy
from iadmm_gui.worker.interruption import Cancelled, explain

_LONGEST_SILENCE = 0.3  # seconds, during a drag

AnyRace = Race | VolumeRace


def race_of(job: Job, cache: ResultCache | None = None) -> AnyRace:
    return VolumeRace(job) if isinstance(job.study, VolumeStudy) else Race(job, cache)


@dataclass(frozen=True, eq=False)
class Request:
    """Everything that the window wants of the solver. A new request replaces the last.

    `steps` counts the single steps asked for in this job. `pace` is in iterations a second. While
    a slider `is_dragged` there is no pace, and only whole curves are reported, if they come soon.
    """

    job: Job
    look: Look = field(default_factory=Look)
    paused: bool = False
    steps: int = 0
    stopped: bool = False
    pace: float | None = None
    is_dragged: bool = False


@dataclass(frozen=True, eq=False)
class Report:
    """The state of the runs. `at_rest` means that this request will give nothing more."""

    request: Request
    snapshot: Snapshot
    at_rest: bool


class SolverThread(QThread):
    """Reports every iteration's figures, but makes images only as fast as they are painted."""

    reported = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.cache = ResultCache()
        self._request: Request | None = None
        self._closing = False
        self._wake = threading.Event()
        self._frame_wanted = True
        # The rest belongs to the thread.
        self._race: AnyRace | None = None
        self._completed: Request | None = None
        self._drawn: Look | None = None
        self._steps_taken = 0
        self._due = self._reported_at = 0.0

    def post(self, request: Request) -> None:
        self._request = request
        self._wake.set()

    def want_frame(self) -> None:
        """Say that the last frame has been taken for painting."""
        self._frame_wanted = True
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    def run(self) -> None:
        while not self._closing:
            self._wake.clear()
            request, pause = self._request, None
            if request is not None and request is not self._completed:
                try:
                    pause = self._work(request)
                except Cancelled:
                    continue
                except Exception as error:  # noqa: BLE001
                    self._race = race = race_of(request.job)
                    race.trouble = explain(error)
                    self._report(request, race, at_rest=True)
            if pause != 0 and not self._closing:
                self._wake.wait(pause)
        self._race = None

    def _work(self, request: Request) -> float | None:
        """Do the next thing. Returns how long to wait before the one after, or None for ever."""

        def checkpoint() -> None:
            if self._closing or self._request is not request:
                raise Cancelled

        def draw() -> bool:
            if self._drawn == request.look:
                return False
            race.draw(request.look, checkpoint)
            self._drawn, self._frame_wanted = request.look, False
            return True

        race = self._race_for(request)
        if request.stopped:
            race.stop()
        if race.finished or (request.paused and self._steps_taken >= request.steps):
            if draw() and not request.is_dragged:
                self._report(request, race)
            race.cache_results()
            if not request.is_dragged:
                race.score(checkpoint)
            self._report(request, race, at_rest=True)
            return None
        now = time.perf_counter()
        pace = None if request.is_dragged or request.paused else request.pace
        waiting = pace is not None and now < self._due + 1 / pace
        if not waiting:
            checkpoint()
            is_taken = race.advance(in_step=request.paused)
            self._due, self._drawn = now, None
            self._steps_taken = min(self._steps_taken + is_taken, request.steps)
        if request.is_dragged and (race.finished or now < self._reported_at + _LONGEST_SILENCE):
            return 0
        # The last iterate is always drawn, so that a finished run never shows an earlier one.
        if ((self._frame_wanted or race.finished) and draw()) or not waiting:
            self._report(request, race)
        return self._due + 1 / pace - now if waiting and pace else 0

    def _race_for(self, request: Request) -> AnyRace:
        job, race = request.job, self._race
        if race is not None and race.job is job:
            return race
        if race is None or race.trouble or not race.job.shows_same_picture(job):
            self._race = race = race_of(job, self.cache)
            race.take(job)
            self._report(request, race)  # something to look at, while the solver is prepared
        else:
            race.take(job)
        race.start_runs()
        self._drawn, self._frame_wanted, self._steps_taken, self._due = None, True, 0, -1e9
        self._reported_at = time.perf_counter()
        return race

    def _report(self, request: Request, race: AnyRace, *, at_rest: bool = False) -> None:
        if at_rest:
            self._completed = request
        self._reported_at = time.perf_counter()
        self.reported.emit(Report(request, race.snapshot(), at_rest))
