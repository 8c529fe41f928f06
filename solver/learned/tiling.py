"""Taking a large picture through a network in tiles, on all the cores."""

import math
from collections.abc import Callable
from itertools import product
from typing import TypeVar

import numpy as np

from solver.arrays import Array, Box
from solver.runtime import bands

GRID = 16  # the networks' coarsest pixel
_TILE = 528

Tile = TypeVar("Tile")
Tick = Callable[[float], object]
"""Gets the share done, and may raise to cancel."""


def tiles(shape: tuple[int, ...]) -> list[Box]:
    def spans(side: int) -> list[tuple[int, int]]:
        length = GRID * math.ceil(side / math.ceil(side / _TILE) / GRID)
        return [(start, min(length, side - start)) for start in range(0, side, length)]

    return [(top, left, h, w) for (top, h), (left, w) in product(*map(spans, shape[:2]))]


def with_halo(image: Array, box: Box, halo: int) -> Array:
    """A copy, in whole pixels of the grid, that is mirrored beyond the picture's edges."""
    rows, columns = (
        np.pad(np.arange(side), (halo, halo + GRID), "symmetric")[start:][
            : length + -length % GRID + 2 * halo
        ]
        for start, length, side in zip(box[:2], box[2:], image.shape, strict=False)
    )
    part: Array = image[np.ix_(rows, columns)]
    return part


def for_each(boxes: list[Tile], work: Callable[[Tile], None], tick: Tick = lambda _: None) -> None:
    """Only the calling thread ticks, and the others stop when it does."""
    waiting, count = boxes[::-1], len(boxes)

    def serve(worker: int) -> None:
        try:
            while waiting:
                if worker == 0:
                    tick(1 - len(waiting) / count)
                try:
                    box = waiting.pop()
                except IndexError:
                    return
                work(box)
        finally:
            waiting.clear()

    bands.together(serve, max(1, min(bands.CORES, count)))
