"""Keeping the window alive."""

import gc
import sys
import threading
import time
import traceback
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import QAbstractEventDispatcher, QObject, Qt, QTimer, Signal

from iadmm_gui import __version__
from solver.basics import release_freed_memory

_REPEAT_SECONDS = 30
QUIET_SECONDS = 2


class CrashReporter(QObject):
    """Shows an unexpected exception from any thread, with details to copy."""

    _caught = Signal(str)

    def __init__(self, parent: QObject, tell: Callable[[str, str], None]) -> None:
        super().__init__(parent)
        self._tell = tell
        self._last_seen: dict[str, float] = {}
        # Queued, so that a failing paint event never opens a dialog from inside itself.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook = self._catch
        threading.excepthook = lambda hook: self._catch(
            hook.exc_type, hook.exc_value, hook.exc_traceback
        )

    def _catch(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._caught.emit("".join(traceback.format_exception(kind, error, trace)))

    def _show(self, details: str) -> None:
        now, before = time.monotonic(), self._last_seen.get(details)
        self._last_seen[details] = now
        if before is None or now - before > _REPEAT_SECONDS:
            self._tell(
                "Something unexpected went wrong. Your work is still open, and your files are "
                "untouched. Please copy the details into a bug report.",
                f"IADMM Deblur {__version__}, Python {sys.version}\n\n{details}",
            )


class MainThreadCollector(QObject):
    """Collects garbage only on the GUI thread: a Qt object freed on another one crashes.

    Once the window falls quiet, freed memory goes back to the system.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.freeze()  # the libraries' own objects would make each full collection a visible stall
        gc.disable()
        self._quiet = QTimer(self, singleShot=True, interval=1000 * QUIET_SECONDS)
        self._quiet.timeout.connect(release_freed_memory)
        QAbstractEventDispatcher.instance().aboutToBlock.connect(self._collect)

    def _collect(self) -> None:
        due = [
            count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)
        ]
        if due[0]:
            gc.collect(2 if due[2] else 1 if due[1] else 0)
            self._quiet.start()
