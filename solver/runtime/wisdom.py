"""Measured FFTW plans, found in the background and remembered, so that nobody waits for them.

The measuring happens in a child process, because it holds FFTW's one planning lock for a second
or more.
"""

import json
import threading

import pyfftw

from solver.runtime import cache, child

PLANNING = threading.RLock()
"""pyFFTW's own lock does not cover its wisdom calls."""

# Measuring costs about this much, and saves a quarter of the transforms' time from then on.
WORTHWHILE_SECONDS = 0.7

_ENTRY = "fftw-wisdom"
_Size = tuple[tuple[int, ...], str]


class _Tuner:
    def __init__(self) -> None:
        self.version = 0
        self.seconds: dict[_Size, float] = {}
        self.tried: set[_Size] = set()
        self.busy = threading.Lock()

    def measure(self, size: _Size) -> None:
        """Runs in its own thread, which holds `busy`."""
        try:
            process = child.start("solver.runtime.measuring", json.dumps(size))
            if process and _learn(process.communicate()[0]):
                cache.write(_ENTRY, export())
        finally:
            self.busy.release()


_tuner = _Tuner()


def version() -> int:
    """Goes up whenever there may be better plans."""
    if not _tuner.version:
        _learn(cache.read(_ENTRY))
    return _tuner.version


def note_use(shape: tuple[int, ...], dtype: str, seconds: float) -> None:
    """Count time spent on estimated plans, and start measuring when that would pay."""
    size = shape, dtype
    if size in _tuner.tried:
        return
    # The first use is not counted, since it may have had to compile.
    _tuner.seconds[size] = _tuner.seconds.get(size, -seconds) + seconds
    if _tuner.seconds[size] > WORTHWHILE_SECONDS and _tuner.busy.acquire(blocking=False):
        _tuner.tried.add(size)
        threading.Thread(target=_tuner.measure, args=(size,), daemon=True).start()


def wait() -> None:
    """Wait for any measuring to end."""
    with _tuner.busy:
        pass


def _learn(data: bytes) -> bool:
    parts = tuple(data.split(b"\0"))
    with PLANNING:
        # FFTW refuses wisdom that is damaged, or from another version or processor.
        learnt = len(parts) == 3 and any(pyfftw.import_wisdom(parts))
        _tuner.version += 1
    return learnt


def export() -> bytes:
    """All that FFTW has learnt in this process."""
    with PLANNING:
        return b"\0".join(pyfftw.export_wisdom())
