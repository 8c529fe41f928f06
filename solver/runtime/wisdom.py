"""Measured FFTW plans, found in the background and remembered, so that nobody waits for them.

The measuring happens in a child process, because it holds FFTW's one planning lock for a second
or more. Plans round differently, and FFTW would apply what it has measured to any transform. So it
is given the wisdom for one size at a time, and only for transforms that need not be reproducible.
"""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from solver.runtime import bands, cache, child
from solver.runtime.fftw import pyfftw

# Measuring costs about this much, and saves a quarter of the transforms' time from then on.
WORTHWHILE_SECONDS = 0.7

Size = tuple[tuple[int, ...], str]

_planning = threading.RLock()  # pyFFTW's own lock does not cover its wisdom calls
_measuring = threading.Lock()
_theirs: list[tuple[bytes, ...]] = []  # the calling program's wisdom, once per open `set_aside`
_known: dict[Size, bytes] = {}
_seconds: dict[Size, float] = {}
_tried: set[Size] = set()


@contextmanager
def set_aside() -> Iterator[None]:
    """Save the calling program's FFTW wisdom, and put it back afterwards.

    That is slower than planning, so work that makes many plans does it once for all of them.
    """
    with _planning:
        _theirs.append(_theirs[0] if _theirs else pyfftw.export_wisdom())
    try:
        yield
    finally:
        with _planning:
            theirs = _theirs.pop()
            if not _theirs:
                pyfftw.forget_wisdom()
                pyfftw.import_wisdom(theirs)


@contextmanager
def only(wisdom: bytes = b"") -> Iterator[None]:
    """Plan with just this wisdom."""
    with _planning, set_aside():
        pyfftw.forget_wisdom()
        # FFTW refuses wisdom that is damaged, or from another version or processor.
        if len(parts := tuple(wisdom.split(b"\0"))) == 3:
            pyfftw.import_wisdom(parts)
        yield


def known(size: Size) -> bytes:
    if size not in _known:
        _known.setdefault(size, cache.read(_entry(size)))
    return _known[size]


def note_use(size: Size, seconds: float) -> None:
    """Count time spent on estimated plans, and start measuring when that would pay."""
    if size in _tried:
        return
    # The first use is not counted, since it may have had to compile.
    _seconds[size] = _seconds.get(size, -seconds) + seconds
    if _seconds[size] > WORTHWHILE_SECONDS and _measuring.acquire(blocking=False):
        _tried.add(size)
        threading.Thread(target=_measure, args=(size,), daemon=True).start()


def wait() -> None:
    """Wait for any measuring to end."""
    with _measuring:
        pass


def export() -> bytes:
    return b"\0".join(pyfftw.export_wisdom())


def _measure(size: Size) -> None:
    try:
        process = child.start("solver.runtime.measuring", json.dumps(size))
        if process and (wisdom := process.communicate()[0]):
            _known[size] = wisdom
            cache.write(_entry(size), wisdom)
    finally:
        _measuring.release()


def _entry(size: Size) -> str:
    return f"fftw/{'x'.join(map(str, size[0]))}-{size[1]}-{bands.CORES}"
