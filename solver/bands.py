"""Spread work on an image over the cores, in bands of rows or columns."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Below this, handing a band to another thread costs more than it saves.
_MIN_BAND_PIXELS = 100_000
# Keeps every band aligned for SIMD.
_EDGE_MULTIPLE = 8

# One pool for the process, so that several live runs cannot oversubscribe the cores.
_pool = ThreadPoolExecutor(max(CORES - 1, 1), thread_name_prefix="solver-band")


def split(length: int, pixels: int) -> list[tuple[int, int]]:
    """Cut `length` lines, which hold `pixels` in all, into (start, stop) bands."""
    count = max(1, min(CORES, pixels // _MIN_BAND_PIXELS, length // _EDGE_MULTIPLE))
    edges = [length * band // count // _EDGE_MULTIPLE * _EDGE_MULTIPLE for band in range(count)]
    return list(pairwise([*edges, length]))


def together(jobs: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
    """Run jobs that release the GIL at the same time, the first on the calling thread."""
    others = [_pool.submit(job) for job in jobs[1:]]
    try:
        outcomes = [jobs[0]()]
        # A job that no thread has picked up yet is quicker done here than waited for.
        for job, future in zip(jobs[1:], others, strict=True):
            outcomes.append(job() if future.cancel() else future.result())
    except BaseException:
        wait([future for future in others if not future.cancel()])
        raise
    return outcomes


def over_rows(kernel: Callable[..., Outcome], *arguments: Any) -> list[Outcome]:
    """Call `kernel(*arguments, start, stop)` on bands of the first argument's rows."""
    first = arguments[0]
    bands = split(first.shape[-2], first.size)
    return together([partial(kernel, *arguments, *band) for band in bands])
