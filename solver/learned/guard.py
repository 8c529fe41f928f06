"""The guard: where a result is better than the picture that it was made from, and by how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, fill_gaps
from solver.blur import kernels
from solver.learned.session import open_session
from solver.learned.tiling import Tick, for_each, tiles, with_halo

WEIGHTS = Path(__file__).with_name("guard.onnx")

CELL = 8
"""The pixels to a side of each place that is judged."""

_HALO = 64
_USUAL_SPREAD, _LEAST_SIDE = 4.5, 200
# The best share is never quite 0 or 1, but a result that is plainly good or bad is taken as that.
# The defocus network has allowed for its own uncertainty, so more of its result is kept.
_SHARES, _DEFOCUS_SHARES = (0.4, 0.8), (0.1, 0.45)
# TV's ringing is local and plain to see. The networks make a wrong kernel's errors look plausible,
# so their cells are pooled, and the more of the picture is plainly harmed, the less is trusted.
_POOLING, _SUSPICION, _MOST_SUSPICION = 3, 2.0, 0.25


@dataclass(frozen=True, eq=False)
class Judgement:
    """A value for each cell.

    Attributes:
        share: How much of the result it is best to keep, from 0 to 1.
        before, after, guarded: The mean squared error to expect: of the picture, of the result,
            and of their mixture in those shares.
    """

    share: Array
    before: Array
    after: Array
    guarded: Array

    @classmethod
    def of(cls, parts: Sequence["Judgement"]) -> "Judgement":
        """Their cells together, in a row."""
        rows = (np.hstack([getattr(x, each.name).ravel() for x in parts]) for each in fields(cls))
        return cls(*rows)

    def where(self, mask: Array) -> "Judgement":
        return Judgement(*(getattr(self, each.name)[mask] for each in fields(self)))

    @property
    def gain(self) -> float:
        """In dB, for the result as it is."""
        return decibels(self.before, self.after)

    @property
    def guarded_gain(self) -> float:
        return decibels(self.before, self.guarded)


def judge(picture: Array, result: Array, tick: Tick = lambda _: None) -> Judgement:
    """Compare two luminance planes in 0..1. Unobserved pixels are NaN in the picture."""
    answers = np.empty((4, *(math.ceil(side / CELL) for side in picture.shape)), np.float32)
    halo = _HALO * (len(boxes := tiles(picture.shape)) > 1)

    def read(box: Box) -> None:
        pair = np.array([with_halo(each, box, halo) for each in (picture, result)], np.float32)
        is_seen = np.isfinite(pair[0] + pair[1])
        pair[:, ~is_seen] = np.nan
        fill_gaps(pair)
        [[own]] = open_session(WEIGHTS).run(None, {"pair": pair.clip(0, 1)[np.newaxis]})
        own[1:] = np.exp(own[1:]) * is_seen[CELL // 2 :: CELL, CELL // 2 :: CELL]
        top, left, rows, columns = (math.ceil(each / CELL) for each in box)
        own = own[:, halo // CELL :, halo // CELL :]
        answers[:, top : top + rows, left : left + columns] = own[:, :rows, :columns]

    for_each(boxes, read, tick)
    return Judgement(*answers)


def judging_step(kernel: Array, shape: tuple[int, ...]) -> int:
    """By how much to shrink a picture, for its blur to be as wide as those that the guard knows."""
    step = round(kernels.spread(kernel) / _USUAL_SPREAD)
    return max(1, min(step, round(min(shape[:2]) / _LEAST_SIDE + 0.01)))


def kept_share(judged: Judgement, made_by: Literal["tv", "prior", "defocus"]) -> Array:
    share, (low, high) = judged.share, _DEFOCUS_SHARES if made_by == "defocus" else _SHARES
    if made_by == "prior":
        share = ndimage.gaussian_filter(share, _POOLING)
        weights = np.sqrt(judged.before) + 1e-12  # a blank place is no evidence
        doubt = min(_SUSPICION * np.average(share < low, weights=weights), _MOST_SUSPICION)
        low, high = low + doubt, high + 0.8 * doubt
    return np.asarray(np.interp(share, (low, high), (0, 1)), np.float32)


def decibels(before: Array, after: Array) -> float:
    return 10 * math.log10((before.sum() + 1e-12) / (after.sum() + 1e-12))
