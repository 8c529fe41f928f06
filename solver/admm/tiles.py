"""Restoring a large photograph in overlapping tiles, which bounds the memory it takes."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from solver.admm.canvas import Layout
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.arrays import Array, Region
from solver.quality import snr, squared_error
from solver.results import Result, StopReason
from solver.settings import Settings, models_camera, uses_network

Progress = Callable[[float], None]

_LARGEST_WHOLE = 2100 * 2100
_TILE_SIDE = 1400


def context_width(kernel: Array) -> int:
    """How far inside a cut the restoration stops depending on what was cut off."""
    return 24 + int(max(kernel.shape))


def needs_tiles(shape: tuple[int, ...], settings: Settings) -> bool:
    return settings.boundary == "unknown" and shape[0] * shape[1] > _LARGEST_WHOLE


def working_memory(shape: tuple[int, ...], settings: Settings) -> int:
    """About how many bytes a run needs on an image taken whole."""
    copies = 40 if settings.model == "split" else 28 if models_camera(settings) else 23
    copies += 16 * uses_network(settings)
    return math.prod(shape) * copies * (8 if Layout.of(settings).double else 4)


def restoring_memory(problem: Problem, settings: Settings) -> int:
    """About how many bytes `restore` needs. A wide kernel makes the tiles larger."""
    shape, margin = problem.image.shape, context_width(problem.kernel)
    tiled = needs_tiles(shape, settings)
    sides = [len(_spans(side, margin)[0][1]) if tiled else side for side in shape[:2]]
    if settings.boundary == "unknown":
        sides = [side + reach for side, reach in zip(sides, problem.kernel.shape, strict=True)]
    return 4 * math.prod(shape) * tiled + working_memory((*sides, *shape[2:]), settings)


def restore(
    problem: Problem, settings: Settings, progress: Progress, *, whole: bool = False
) -> Result:
    """Restore a problem of any size. `progress` gets the fraction done, and may raise to cancel."""
    if whole or not needs_tiles(problem.image.shape, settings):
        return _finish(Run(problem, settings), progress)

    margin = context_width(problem.kernel)
    rows, columns = (_spans(side, margin) for side in problem.image.shape[:2])
    tiles = list(product(rows, columns))
    image = np.zeros(problem.image.shape, np.float64 if settings.precision == "double" else "f4")
    run, results = None, []
    for index, ((down, row_weights), (across, column_weights)) in enumerate(tiles):
        region: Region = (down, across)
        run = Run(problem.part(region), settings, recycle=run)
        result = _finish(run, lambda done, index=index: progress((index + done) / len(tiles)))  # type: ignore[misc]
        weights = np.outer(row_weights, column_weights).astype(image.dtype)
        image[region] += result.image * (weights if image.ndim == 2 else weights[..., None])
        results.append(replace(result, image=image))
    return _combine(results, problem)


def _finish(run: Run, progress: Progress) -> Result:
    for _ in run:
        progress(run.progress)
    return run.result()


def _spans(side: int, margin: int) -> list[tuple[slice, Array]]:
    """Equal overlapping spans of one axis, with blending weights that add up to 1."""
    overlap = 2 * margin
    count = max(1, math.ceil((side - overlap) / max(_TILE_SIDE - overlap, 2 * overlap)))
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


def _combine(results: list[Result], problem: Problem) -> Result:
    """Report the tile that fared worst, with the totals of the whole image."""
    worst = max(
        results, key=lambda tile: (tile.stop_reason is StopReason.DIVERGED, tile.metrics.iteration)
    )
    objective = worst.metrics.objective
    metrics = replace(
        worst.metrics,
        objective=None
        if objective is None
        else sum(tile.metrics.objective or 0 for tile in results),
        misfit=math.sqrt(np.mean([tile.metrics.misfit**2 for tile in results])),
        seconds=sum(tile.history[-1].seconds for tile in results),
    )
    if problem.reference is not None:
        error = math.sqrt(squared_error(worst.image, problem.reference))
        metrics = replace(metrics, error=error, snr=snr(worst.image, problem.reference))
    return replace(worst, metrics=metrics)
