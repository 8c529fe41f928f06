"""Restoring a large photograph in overlapping tiles, which bounds the memory it takes."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import product

import numpy as np

from solver.admm.canvas import Layout
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.admm.weights import sigma_for
from solver.arrays import Array, Region
from solver.quality import snr, squared_error
from solver.results import Result, StopReason
from solver.runtime import bands
from solver.settings import Settings, models_camera, uses_network

Progress = Callable[[float], None]
Start = Callable[[Region, Run | None], Run]
"""Gives a tile's run, which may recycle an earlier one."""

LARGEST_WHOLE = 2_200_000
"""Pixels. A larger picture is cut into tiles, may take shortcuts, and is not shown live in full."""

# Small tiles stay in the processor's cache, but a wide kernel's overlaps would fill them.
_TILE_SIDES, _MARGINS_ACROSS = (860, 1400), 14
# Two tiles at once share even the steps that have no bands, if together they take no more.
_MOST_BYTES_AT_ONCE = 600e6


def context_width(kernel: Array) -> int:
    """How far inside a cut the restoration stops depending on what was cut off."""
    return 24 + int(max(kernel.shape))


def needs_tiles(shape: tuple[int, ...], settings: Settings) -> bool:
    return settings.boundary == "unknown" and shape[0] * shape[1] > LARGEST_WHOLE


def working_memory(shape: tuple[int, ...], settings: Settings) -> int:
    """About how many bytes a run needs on an image taken whole."""
    copies = 40 if settings.model == "split" else 28 if models_camera(settings) else 23
    copies += 14 * uses_network(settings)
    return math.prod(shape) * copies * (8 if Layout.of(settings).double else 4)


def restoring_memory(problem: Problem, settings: Settings) -> int:
    """About how many bytes a restoration needs, at most. A wide kernel makes the tiles larger."""
    shape = problem.image.shape
    if not needs_tiles(shape, settings):
        return _run_memory(shape, problem.kernel, settings)
    tiling = Tiling(shape, problem.kernel, settings)
    return 4 * math.prod(shape) + tiling.workers * tiling.memory


def restore_every_pixel(
    problem: Problem,
    settings: Settings,
    progress: Progress,
    *,
    whole: bool = False,
    hasty: bool = False,
) -> Result:
    if whole or not needs_tiles(problem.image.shape, settings):
        return _finish(Run(problem, settings, hasty=hasty), progress)
    sigma_for(problem, settings)  # the statistics that tiles share are found on this thread
    tiling = Tiling(problem.image.shape, problem.kernel, settings)
    result = tiling.restore(
        lambda region, spare: Run(problem.part(region), settings, spare, hasty=hasty), progress
    )
    return scored(result, problem)


def scored(result: Result, problem: Problem) -> Result:
    """With the error and SNR of its image."""
    if problem.reference is None:
        return result
    error = math.sqrt(squared_error(result.image, problem.reference))
    metrics = replace(result.metrics, error=error, snr=snr(result.image, problem.reference))
    return replace(result, metrics=metrics)


class Tiling:
    """`workers` tiles are restored at once, and each takes about `memory` bytes."""

    def __init__(self, shape: tuple[int, ...], kernel: Array, settings: Settings) -> None:
        self._shape = shape
        self._dtype = np.float64 if settings.precision == "double" else np.float32
        rows, columns = (_spans(side, context_width(kernel)) for side in shape[:2])
        self._tiles = list(product(rows, columns))
        tile = len(rows[0][1]), len(columns[0][1]), *shape[2:]
        self.memory = _run_memory(tile, kernel, settings)
        fits_twice = 2 * self.memory <= _MOST_BYTES_AT_ONCE
        self.workers = min(2 if fits_twice else 1, bands.CORES, len(self._tiles))

    def restore(self, start: Start, progress: Progress) -> Result:
        """`progress` is called on this thread only, and may raise to cancel."""
        image, count = np.zeros(self._shape, self._dtype), len(self._tiles)
        waiting, shares = iter(range(count)), [0.0] * count
        finished, results = dict[int, Result](), list[Result]()
        failed, blending = threading.Event(), threading.Lock()

        def work(worker: int) -> None:
            def report(done: float) -> None:
                shares[index] = done
                if failed.is_set():
                    raise CancelledError
                if worker == 0:
                    progress(sum(shares) / count)

            run = None
            try:
                for index in waiting:
                    (down, _), (across, _) = self._tiles[index]
                    run = start((down, across), run)
                    finished[index], shares[index] = _finish(run, report), 1
                    with blending:  # in a fixed order, so that the rounding is always the same
                        while result := finished.pop(len(results), None):
                            self._blend(result.image, len(results), image)
                            results.append(replace(result, image=image))
            except BaseException:
                if not failed.is_set():
                    failed.set()
                    raise

        bands.together(work, self.workers)
        return _combine(results)

    def _blend(self, tile: Array, index: int, image: Array) -> None:
        (down, row_weights), (across, column_weights) = self._tiles[index]
        weights = np.outer(row_weights.astype(image.dtype), column_weights.astype(image.dtype))
        for channel in range(math.prod(image.shape[2:])):
            np.atleast_3d(image)[down, across, channel] += (
                np.atleast_3d(tile)[..., channel] * weights
            )


def _run_memory(shape: tuple[int, ...], kernel: Array, settings: Settings) -> int:
    margins = kernel.shape if settings.boundary == "unknown" else (0, 0)
    return working_memory((shape[0] + margins[0], shape[1] + margins[1], *shape[2:]), settings)


def _finish(run: Run, progress: Progress) -> Result:
    for _ in run:
        progress(run.progress)
    return run.result()


def _spans(side: int, margin: int) -> list[tuple[slice, Array]]:
    """Equal overlapping spans of one axis, with blending weights that add up to 1."""
    overlap, most = 2 * margin, int(np.clip(_MARGINS_ACROSS * margin, *_TILE_SIDES))
    count = max(1, math.ceil((side - overlap) / max(most - overlap, 2 * overlap)))
    length = math.ceil((side + (count - 1) * overlap) / count)
    starts = np.linspace(0, side - length, count).round().astype(int).tolist()
    # Only the middle of an overlap is blended: both tiles are good there.
    fade = ((np.arange(length) + 0.5 - 0.75 * margin) / (0.5 * margin)).clip(0, 1)
    weights = [
        np.ones(length) * (fade if start else 1) * (fade[::-1] if start + length < side else 1)
        for start in starts
    ]
    total = np.zeros(side)
    for start, weight in zip(starts, weights, strict=True):
        total[start : start + length] += weight
    return [
        (slice(start, start + length), weight / total[start : start + length])
        for start, weight in zip(starts, weights, strict=True)
    ]


def _combine(results: list[Result]) -> Result:
    """Report the tile that fared worst, with the totals of the whole image."""
    worst = max(
        results, key=lambda tile: (tile.stop_reason is StopReason.DIVERGED, tile.metrics.iteration)
    )
    objective = sum(tile.metrics.objective or 0 for tile in results)
    metrics = replace(
        worst.metrics,
        objective=None if worst.metrics.objective is None else objective,
        misfit=math.sqrt(np.mean([tile.metrics.misfit**2 for tile in results])),
        seconds=sum(tile.history[-1].seconds for tile in results),
    )
    return replace(worst, metrics=metrics)
