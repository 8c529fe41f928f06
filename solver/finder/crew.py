"""Estimators working side by side, while the caller's thread reports progress."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from threadpoolctl import threadpool_limits

from solver.arrays import Array
from solver.runtime import bands

Outcome = TypeVar("Outcome")
Progress = Callable[[float, Array | None], None]

_REPORT_SECONDS = 0.04
_TYPICAL_SECONDS = 0.7  # of one job, for moving the progress figure between results


class Crew:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done, self._cancelled = 0.0, False
        self._kernel: Array | None = None

    def tick(self, kernel: Array | None = None) -> None:
        """For jobs to call often, with any kernel worth showing."""
        if self._cancelled:
            raise CancelledError
        if kernel is not None:
            self._kernel = kernel

    def run(self, jobs: Sequence[Callable[[], Outcome]], until: float) -> list[Outcome]:
        """Do the jobs, which take the progress figure to `until`."""
        start, began = self._done, time.perf_counter()
        # BLAS's own threads would spin on the cores that the jobs need.
        with threadpool_limits(1, "blas"), ThreadPoolExecutor(bands.CORES, "finder") as pool:
            futures = [pool.submit(job) for job in jobs]
            try:
                while wait(futures, _REPORT_SECONDS, FIRST_EXCEPTION).not_done:
                    finished = [future.result() for future in futures if future.done()]
                    waited = (time.perf_counter() - began) / _TYPICAL_SECONDS
                    share = max(len(finished) / len(jobs), waited / (waited + len(jobs)))
                    self._report(start + (until - start) * share)
                self._report(until)
            except BaseException:
                self._cancelled = True
                pool.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]

    def _report(self, share: float) -> None:
        self._done = max(self._done, share)
        self._progress(self._done, self._kernel)
