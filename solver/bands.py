"""Spread work on an image over the cores, in bands of rows or columns."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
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


def together(job: Callable[[int], Outcome], count: int) -> list[Outcome]:
    """Call `job(0)` to `job(count − 1)`, which release the GIL, at the same time."""
    others = [_pool.submit(job, band) for band in range(1, count)]
    try:
        outcomes = [job(0)]
        # A band that no thread has picked up yet is quicker done here than waited for.
        for band, future in enumerate(others, 1):
            outcomes.append(job(band) if future.cancel() else future.result())
    except BaseException:
        wait([future for future in others if not future.cancel()])
        raise
    return outcomes


def over_rows(kernel: Callable[..., Outcome], *arguments: Any) -> list[Outcome]:
    """Call `kernel(*arguments, start, stop)` on bands of the first argument's rows."""
    spans = split(arguments[0].shape[-2], arguments[0].size)
    return together(lambda band: kernel(*arguments, *spans[band]), len(spans))
