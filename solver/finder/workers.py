"""Runs the finder's jobs in parallel, while the caller's thread reports progress."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

from solver.arrays import Array
from solver.runtime import bands, wisdom

Outcome = TypeVar("Outcome")
Progress = Callable[[float, Array | None], object]
Tick = Callable[[Array | None], None]
"""Called often, with the kernel so far if there is one. It may raise to cancel."""

_REPORT_SECONDS = 0.04
_TYPICAL_SECONDS = 0.5  # of one job, for moving the progress figure between results


class Workers:
    """A pool of threads, with progress and cancellation. Use it as a context manager."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done, self._cancelled = 0.0, False
        self._span = 0.0, 1.0
        self._kernel: Array | None = None
        self._spare_jobs: list[Callable[[], object]] = []

    def __enter__(self) -> Self:
        self._borrowed = ExitStack()
        # BLAS's own threads would spin on the cores that the jobs need.
        self._borrowed.enter_context(threadpool_limits(1, "blas"))
        self._borrowed.enter_context(wisdom.set_aside())
        self._pool = ThreadPoolExecutor(bands.CORES, "finder")
        return self

    def __exit__(self, *_: object) -> None:
        self._cancelled = True
        self._pool.shutdown(cancel_futures=True)
        self._borrowed.close()

    def tick(self, kernel: Array | None = None) -> None:
        """Raise if the search was cancelled. Jobs call it often, with any kernel worth showing."""
        if self._cancelled:
            raise CancelledError
        if kernel is not None:
            self._kernel = kernel

    def begin_stage(self, end: float) -> None:
        """From now on, each `until` is a share of the way from the present figure to `end`."""
        self._span = self._done, end

    def ahead(self, job: Callable[[], Outcome]) -> Callable[[], Outcome]:
        """Start a job early, on a core that the next `run` leaves idle. It runs only once."""
        lock, once = threading.Lock(), cache(job)

        def shared() -> Outcome:
            with lock:
                return once()

        self._spare_jobs.append(shared)
        return shared

    def run(self, jobs: Sequence[Callable[[], Outcome]], until: float) -> list[Outcome]:
        """Run the jobs and return their results. Meanwhile the progress rises to `until`."""
        start, began = self._done, time.perf_counter()
        until = self._span[0] + until * (self._span[1] - self._span[0])
        futures = [self._pool.submit(job) for job in jobs]
        while self._spare_jobs:
            self._pool.submit(self._spare_jobs.pop(0))
        while wait(futures, _REPORT_SECONDS, FIRST_EXCEPTION).not_done:
            finished = [future.result() for future in futures if future.done()]
            waited = (time.perf_counter() - began) / _TYPICAL_SECONDS
            share = max(len(finished) / len(jobs), waited / (waited + len(jobs)))
            self._report(start + (until - start) * share)
        self._report(until)
        return [future.result() for future in futures]

    def _report(self, share: float) -> None:
        self._done = max(self._done, share)
        self._progress(self._done, self._kernel)
