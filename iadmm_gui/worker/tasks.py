"""Long work off the GUI thread, with progress and cancel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from PySide6.QtCore import QObject, QThread, Signal

from iadmm_gui.worker.interruption import Cancelled, explain

Outcome = TypeVar("Outcome")


class Progress(Protocol):
    """Reports the fraction done and perhaps a partial result, and raises once cancelled."""

    def __call__(self, fraction: float | None = None, partial: object = None, /) -> None: ...


class Status(NamedTuple):
    """What the status bar shows of a task. It predicts the time left only if that `is_steady`."""

    title: str
    fraction: float | None
    is_steady: bool = True


@dataclass(frozen=True)
class _Replies:
    done: Callable[[Any], object]
    partial: Callable[[Any], object] | None
    failed: Callable[[str], object]
    abandoned: Callable[[], object] | None


class _Task(QThread):
    progressed = Signal(object, object)

    def __init__(
        self, work: Callable[[Progress], Any], replies: _Replies, title: str, writes: bool
    ) -> None:
        super().__init__()
        self.work, self.replies, self.title, self.writes = work, replies, title, writes
        self.fraction: float | None = None
        self.is_steady = True
        self.cancelled = self.completed = False
        self.outcome: object = None
        self.error: str | None = None

    def run(self) -> None:
        try:
            self.outcome, self.completed = self.work(self._progress), True
        except Cancelled:
            pass
        except Exception as error:  # noqa: BLE001
            self.error = explain(error)

    def _progress(self, fraction: float | None = None, partial: object = None, /) -> None:
        if self.cancelled and not (self.writes and partial is not None):
            raise Cancelled
        moved = fraction is not None and abs(fraction - (self.fraction or -1)) >= 0.005
        if moved:
            self.fraction = fraction
        if moved or partial is not None:
            self.progressed.emit(self, partial)


class Tasks(QObject):
    """Runs tasks, and calls back on the GUI thread. A cancelled task is not heard from again."""

    changed = Signal()
    progressed = Signal()
    failed = Signal(str)
    dropped = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks: dict[_Task, str] = {}
        self._closed = False

    def start(
        self,
        name: str,
        work: Callable[[Progress], Outcome],
        done: Callable[[Outcome], object],
        *,
        partial: Callable[[Any], object] | None = None,
        failed: Callable[[str], object] | None = None,
        abandoned: Callable[[], object] | None = None,
        title: str = "",
        writes: bool = False,
        is_steady: bool = True,
    ) -> None:
        """Start a task in place of any other of that name.

        One with a `title` is shown to the user. One that `writes` files replaces no other, and is
        reported even if it was cancelled too late to stop it. `failed` takes the place of the
        signal, and `abandoned` is called if the user cancels. The time left is predicted only if
        its progress `is_steady`.
        """
        if self._closed:
            return
        for other, its_name in self._tasks.items():
            other.cancelled |= its_name == name and not writes
        task = _Task(
            work, _Replies(done, partial, failed or self.failed.emit, abandoned), title, writes
        )
        self._tasks[task], task.is_steady = name, is_steady
        task.progressed.connect(self._progressed)
        task.finished.connect(self._reap)
        task.start()
        self.changed.emit()

    def cancel(self, *names: str) -> None:
        for task, name in self._tasks.items():
            task.cancelled |= name in names
        self.changed.emit()

    def cancel_shown(self, confirm: Callable[[str], object]) -> None:
        """Cancel the task in the status bar. One that writes files needs `confirm` to agree."""
        task = self._shown()
        if task is None or (task.writes and not confirm(task.title)) or task not in self._tasks:
            return
        task.cancelled = True
        if task.replies.abandoned:
            task.replies.abandoned()
        self.dropped.emit(task.title)
        self.changed.emit()

    def running(self, name: str) -> bool:
        return any(each == name and not task.cancelled for task, each in self._tasks.items())

    @property
    def idle(self) -> bool:
        return not self._tasks

    @property
    def writing(self) -> bool:
        return any(task.writes and not task.cancelled for task in self._tasks)

    @property
    def status(self) -> Status | None:
        """The progress of the newest save, or else of the newest task that has a title."""
        task = self._shown()
        return Status(task.title, task.fraction, task.is_steady) if task else None

    def close(self) -> list[QThread]:
        """Cancel everything, wait for what is writing files, and return what still runs."""
        self._closed = True
        self.cancel(*self._tasks.values())
        for task in self._tasks:
            if task.writes:
                task.wait()
                task.completed = False
        return list(self._tasks)

    def _shown(self) -> _Task | None:
        titled = [task for task in reversed(self._tasks) if task.title and not task.cancelled]
        return max(titled, key=lambda task: task.writes, default=None)

    def _progressed(self, task: _Task, partial: object) -> None:
        if task.writes or not task.cancelled:
            if partial is not None and task.replies.partial:
                task.replies.partial(partial)
            self.progressed.emit()

    def _reap(self) -> None:
        task = self.sender()
        assert isinstance(task, _Task)
        task.wait()
        del self._tasks[task]
        self.changed.emit()
        if task.completed and (task.writes or not task.cancelled):
            task.replies.done(task.outcome)
        elif task.error and not task.cancelled:
            task.replies.failed(task.error)
