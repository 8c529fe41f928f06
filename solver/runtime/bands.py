"""Spread work on an image over the cores, in bands of rows or columns."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_MOST_ON_WINDOWS = 61  # a process pool there refuses more workers


def usable_cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_ON_WINDOWS) if sys.platform == "win32" else count or 1


CORES = usable_cores()
# Below this, handing a band to another thread costs more than it saves.
_MIN_BAND_PIXELS = 100_000
# Keeps every band aligned for SIMD.
_EDGE_MULTIPLE = 8


class _Helper:
    """A thread that takes one band at a time.

    Two bare locks hand work over sooner than an executor's futures do, and an
    iteration does that half a dozen times.
    """

    def __init__(self) -> None:
        self._given, self._done = threading.Lock(), threading.Lock()
        self._given.acquire()
        self._done.acquire()
        self._job: Callable[[], Any] | None = None
        self._outcome: Any = None
        threading.Thread(target=self._serve, name="solver-band", daemon=True).start()

    def give(self, job: Callable[[], Any]) -> None:
        self._job = job
        self._given.release()

    def collect(self) -> Any:
        """The job's outcome, or the exception that it raised."""
        # If the thread has not woken yet, the job is quicker done here than waited for.
        if self._given.acquire(blocking=False):
            self._work()
        else:
            self._done.acquire()
        outcome, self._outcome = self._outcome, None
        _idle.append(self)
        return outcome

    def _serve(self) -> None:
        while self._given.acquire():
            self._work()
            self._done.release()

    def _work(self) -> None:
        job, self._job = self._job, None
        try:
            self._outcome = job and job()
        except Exception as error:  # noqa: BLE001
            self._outcome = error


# Shared by the whole process, so that several live runs cannot oversubscribe the cores.
_idle = [_Helper() for _ in range(CORES - 1)]


def keep_to_one_core() -> None:
    """Use no helper threads. A process that is one of several calls this before any work."""
    global CORES
    CORES = 1
    _idle.clear()


def split(length: int, pixels: int) -> list[tuple[int, int]]:
    """Cut `length` lines, which hold `pixels` in all, into (start, stop) bands."""
    count = max(1, min(CORES, pixels // _MIN_BAND_PIXELS, length // _EDGE_MULTIPLE))
    edges = [length * band // count // _EDGE_MULTIPLE * _EDGE_MULTIPLE for band in range(count)]
    return list(pairwise([*edges, length]))


def together(job: Callable[[int], Outcome], count: int) -> list[Outcome]:
    """Call `job(0)` to `job(count − 1)`, which release the GIL, at the same time."""
    helpers = []
    with suppress(IndexError):  # bands that find no idle helper are done here
        for band in range(count - 1, 0, -1):
            helpers.append(_idle.pop())
            helpers[-1].give(partial(job, band))
    try:
        outcomes = [job(band) for band in range(count - len(helpers))]
    finally:
        others = [helper.collect() for helper in reversed(helpers)]
    for outcome in others:
        if isinstance(outcome, Exception):
            raise outcome
    return outcomes + others


def over_rows(routine: Callable[..., Outcome], *arguments: Any) -> list[Outcome]:
    """Call `routine(*arguments, start, stop)` on bands of the first argument's rows."""
    spans = split(arguments[0].shape[-2], arguments[0].size)
    return together(lambda band: routine(*arguments, *spans[band]), len(spans))
