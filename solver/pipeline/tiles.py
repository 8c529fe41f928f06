"""Cutting a large picture into overlapping tiles, which bounds the memory it takes."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from solver.admm.forward_model import ModelOptions
from solver.arrays import Array, Box, cut
from solver.blur.operator import BlurOperator
from solver.pipeline.recipe import TileRule
from solver.results import Result, StopReason
from solver.runtime import bands, wisdom
from solver.runtime.heap import release_freed_memory
from solver.settings import Settings, models_camera, uses_network

Progress = Callable[[float], None]
Worker = Callable[[Box, Progress], Result]
"""Restores one tile after another, on one thread."""

LARGEST_WHOLE = 2_200_000
"""Pixels. A larger picture is cut into tiles, may take shortcuts, and is not shown live in full."""
CONTEXT = 24
"""Pixels. A tile's edge affects the result only this far in, plus the kernel's width."""

# Small tiles stay in the processor's cache, but a wide kernel's overlaps would fill them.
_TILE_SIDES, _MARGINS_ACROSS = (860, 1400), 14
# Two tiles are solved at once if they fit in this, so that even serial steps use both cores.
_MOST_BYTES_AT_ONCE = 800e6
# The network's coarsest pixel. Tiles and previews begin on this grid, so that they come out alike.
_GRID = 8
_STRIP_PIXELS, _STRIP_OVERLAP = 4_100_000, 32


def is_large(shape: Sequence[int]) -> bool:
    return shape[0] * shape[1] > LARGEST_WHOLE


def with_context(
    box: Box, shape: tuple[int, ...], blur: BlurOperator, step: int, anchor: tuple[int, ...]
) -> Box:
    """A box with all the surroundings that its restoration depends on, as far as the picture goes.

    The box will be downsampled by `step`, so its corner is aligned to a grid through `anchor`.
    """
    margin, grid, spans = _context(blur, step), _GRID * step, []
    for start, length, side, origin in zip(box[:2], box[2:], shape[:2], anchor, strict=True):
        first = max(origin + (start - margin - origin) // grid * grid, origin % step)
        spans.append((first, min(start + length + margin, side) - first))
    (top, height), (left, width) = spans
    return top, left, height, width


def working_memory(shape: tuple[int, ...], settings: Settings, blur: BlurOperator) -> int:
    """About how many bytes a run needs on an image taken whole."""
    copies = 40 if settings.model == "split" else 28 if models_camera(settings) else 23
    copies += 14 * uses_network(settings) + 12 * (not blur.is_uniform)
    size = np.add(shape[:2], blur.shape if settings.boundary == "unknown" else 0).tolist()
    return math.prod([*size, *shape[2:]]) * copies * (8 if ModelOptions.of(settings).double else 4)


def in_strips(shape: tuple[int, ...], restore: Worker, progress: Progress) -> Result:
    """Restore in overlapping strips: for work that uses all cores itself, but much memory."""
    count = math.ceil(shape[0] * shape[1] / _STRIP_PIXELS)
    if count == 1 or shape[0] < 8 * count * _STRIP_OVERLAP:
        return restore((0, 0, shape[0], shape[1]), progress)
    image, results = np.zeros(shape, np.float32), list[Result]()
    fade = ((np.arange(_STRIP_OVERLAP, dtype=np.float32) + 0.5) / _STRIP_OVERLAP)[:, None, None]
    edges = [shape[0] * index // count // _GRID * _GRID for index in range(count)] + [shape[0]]
    for top, end in pairwise(edges):
        box = top, 0, min(end + _STRIP_OVERLAP, shape[0]) - top, shape[1]
        result = restore(box, lambda done: progress((len(results) + done) / count))
        target, strip = np.atleast_3d(cut(image, box)), np.atleast_3d(result.image)
        if shared := _STRIP_OVERLAP * bool(top):
            target[:shared] = (1 - fade) * target[:shared] + fade * strip[:shared]
        target[shared:] = strip[shared:]
        results.append(result := replace(result, image=image))
        del strip
    return _combine(results)


class Tiling:
    """The tiles of an image of this shape. Restoring them takes about `memory` bytes."""

    def __init__(
        self, shape: tuple[int, ...], blur: BlurOperator, settings: Settings, rule: TileRule
    ) -> None:
        self._shape = shape
        self._dtype = np.float64 if settings.precision == "double" else np.float32
        margin = rule.context + max(blur.shape)
        rows, columns = (
            list(_spans(side, margin, stride))
            for side, stride in zip(shape[:2], rule.strides or shape[:2], strict=True)
        )
        self._tiles = list(product(rows, columns))
        each = working_memory((len(rows[0][1]), len(columns[0][1]), *shape[2:]), settings, blur)
        self._workers = min(1 + (2 * each <= _MOST_BYTES_AT_ONCE), bands.CORES, len(self._tiles))
        self.memory = 4 * math.prod(shape) + self._workers * each

    def restore(self, new_worker: Callable[[], Worker], progress: Progress) -> Result:
        """Restore and blend the tiles. `progress` runs on this thread, and may raise to cancel."""
        release_freed_memory()  # what the blur search freed, which other threads could not reuse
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

            restore_tile = new_worker()
            try:
                for index in waiting:
                    finished[index], shares[index] = restore_tile(self._box(index), report), 1
                    with blending:  # in a fixed order, so that the rounding is always the same
                        while result := finished.pop(len(results), None):
                            self._blend(result.image, len(results), image)
                            results.append(replace(result, image=image))
            except BaseException:
                if not failed.is_set():
                    failed.set()
                    raise

        with wisdom.set_aside():
            bands.together(work, self._workers)
        release_freed_memory()
        return _combine(results)

    def _box(self, index: int) -> Box:
        (top, row_weights), (left, column_weights) = self._tiles[index]
        return top, left, len(row_weights), len(column_weights)

    def _blend(self, tile: Array, index: int, image: Array) -> None:
        weights = np.outer(*(each.astype(image.dtype) for _, each in self._tiles[index]))
        target = np.atleast_3d(cut(image, self._box(index)))
        for channel in range(target.shape[2]):
            target[..., channel] += np.atleast_3d(tile)[..., channel] * weights


def overlap_for(blur: BlurOperator, step: int) -> int:
    """The overlap of neighbouring tiles, in the picture's own pixels."""
    return 2 * _context(blur, step)


def _context(blur: BlurOperator, step: int = 1) -> int:
    """How far inside a cut the restoration stops depending on what was cut off."""
    return CONTEXT * step + max(blur.shape)


def _spans(side: int, margin: int, stride: int) -> Iterator[tuple[int, Array]]:
    """Where equal overlapping spans of one axis start, with blending weights that add up to 1."""
    overlap, most = 2 * margin, int(np.clip(_MARGINS_ACROSS * margin, *_TILE_SIDES))
    count = max(1, math.ceil((side - overlap) / min(max(most - overlap, 2 * overlap), stride)))
    cells = (side - math.ceil((side + (count - 1) * overlap) / count)) // _GRID
    length = side - cells * _GRID
    starts = (_GRID * np.linspace(0, cells, count).round().astype(int)).tolist()
    # Only the middle of an overlap is blended: both tiles are good there.
    fade = ((np.arange(length) + 0.5 - 0.75 * margin) / (0.5 * margin)).clip(0, 1)
    weights = [
        np.ones(length) * (fade if start else 1) * (fade[::-1] if start + length < side else 1)
        for start in starts
    ]
    total = np.zeros(side)
    for start, weight in zip(starts, weights, strict=True):
        total[start : start + length] += weight
    for start, weight in zip(starts, weights, strict=True):
        yield start, weight / total[start : start + length]


def _combine(results: list[Result]) -> Result:
    """Report the tile that fared worst, with the totals of the whole image."""
    worst = max(
        results, key=lambda tile: (tile.stop_reason is StopReason.DIVERGED, tile.metrics.iteration)
    )
    objective = sum(tile.metrics.objective or 0 for tile in results)
    gains = [x.metrics.expected_gain for x in results if x.metrics.expected_gain is not None]
    metrics = replace(
        worst.metrics,
        expected_gain=sum(gains) / len(gains) if gains else None,
        objective=None if worst.metrics.objective is None else objective,
        misfit=math.sqrt(np.mean([tile.metrics.misfit**2 for tile in results])),
        seconds=sum(tile.history[-1].seconds for tile in results if tile.history),
    )
    return replace(worst, metrics=metrics)
