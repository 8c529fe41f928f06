"""Restoring a stack of any size, in overlapping blocks that share one plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, product

import numpy as np
from numpy.typing import ArrayLike

from solver.admm.buffers import Buffers
from solver.arrays import Array
from solver.errors import InputError
from solver.quality import snr, squared_error
from solver.results import Result, StopReason
from solver.runtime.memory import available_memory, require_memory
from solver.volume.grid import Shape
from solver.volume.plan import VolumePlan, as_volume
from solver.volume.run import VolumeRun, working_memory

Progress = Callable[[float], object]

_BLOCK_MEMORY = 1.9e9  # bytes, if that many are free
_LEAST_CORE = 16  # voxels a side, between a block's overlaps
_FADE = 0.7  # of the overlap, over which one block gives way to the next


@dataclass(frozen=True)
class FrozenVolume:
    """A function that restores any block of one stack alike. It can be pickled.

    A block's outer `overlap` voxels along z, y and x are less exact, and are to be dropped
    wherever it has a neighbour.
    """

    _plan: VolumePlan

    @property
    def overlap(self) -> Shape:
        return self._plan.margin

    def __call__(self, block: ArrayLike) -> Array:
        if not (values := np.asanyarray(block)).size:  # a scheduler asks so for the result's type
            return np.empty(values.shape, np.float32)
        restored = VolumeRun(as_volume(values, "a block"), self._plan).result().image
        return restored.astype(np.float32, copy=False)


def settled(volume: Array, plan: VolumePlan, progress: Progress) -> tuple[VolumePlan, Result]:
    """A plan that takes as many iterations in every block as its sample took, and that result."""
    result = _to_the_end(VolumeRun(volume[plan.sample], plan), progress)
    count = result.metrics.iteration
    fixed = replace(plan.settings, epsilon=0.0, stop_on_rise=False, max_iterations=count)
    return plan.with_settings(fixed), result


def require_room(shape: Shape, item_size: int) -> None:
    """Refuse a stack that could not be held beside its result, before it is read."""
    depth, height, width = shape
    purpose = f"holding a volume of {width}×{height}×{depth} and its result"
    require_memory((item_size + 4) * math.prod(shape), purpose)


def restore_volume(
    volume: Array, plan: VolumePlan, progress: Progress, reference: Array | None = None
) -> Result:
    """The figures of a stack that is cut into blocks are those of its plan's sample."""
    room = min(_BLOCK_MEMORY, 0.9 * (available_memory() - 4 * volume.size))
    if math.prod(counts := _counts(volume.shape, plan, room)) == 1:
        return _to_the_end(VolumeRun(volume, plan, reference=reference), progress)
    share = volume[plan.sample].size / (volume[plan.sample].size + volume.size)
    plan, result = settled(volume, plan, lambda done: progress(share * done))
    restored, buffers = np.zeros(volume.shape, np.float32), Buffers()
    blocks = list(product(*map(_spans, volume.shape, counts, plan.margin)))
    for index, spans in enumerate(blocks):

        def report(done: float, index: int = index) -> None:
            progress(share + (1 - share) * (index + done) / len(blocks))

        read, fades = zip(*spans, strict=True)
        own = _to_the_end(VolumeRun(volume[read], plan, buffers), report)
        restored[read] += own.image * reduce(np.multiply.outer, fades)
        if own.stop_reason is StopReason.DIVERGED:
            result = replace(result, stop_reason=own.stop_reason)
    if reference is not None:
        error, ratio = math.sqrt(squared_error(restored, reference)), snr(restored, reference)
        result = replace(result, metrics=replace(result.metrics, error=error, snr=ratio))
    return replace(result, image=restored)


def block_around(place: tuple[int, ...], shape: Shape, voxels: int) -> tuple[slice, ...]:
    """The block of about so many voxels that has this place in its middle."""
    depth = min(shape[0], round(voxels ** (1 / 3)))
    height = min(shape[1], max(math.isqrt(voxels // depth), voxels // (depth * shape[2])))
    sides = depth, height, min(shape[2], voxels // (depth * height))
    starts = np.clip(np.subtract(place, np.floor_divide(sides, 2)), 0, np.subtract(shape, sides))
    return tuple(slice(start, start + n) for start, n in zip(starts.tolist(), sides, strict=True))


def _counts(shape: Shape, plan: VolumePlan, room: float) -> list[int]:
    """The blocks along each axis. The axis whose overlap wastes least is cut first."""
    counts, margin = [1, 1, 1], plan.margin
    while (needed := working_memory(tuple(map(_length, shape, counts, margin)), plan)) > room:
        cores = [side / (count + 1) for side, count in zip(shape, counts, strict=True)]
        axis = max(range(3), key=lambda each: cores[each] / max(margin[each], _LEAST_CORE))
        if cores[axis] < max(margin[axis] / 2, _LEAST_CORE):
            if needed + 4 * math.prod(shape) < available_memory():
                break
            raise InputError(
                f"even the smallest block that this PSF allows needs {needed / 1e9:.2f} GB of "
                "memory, which is more than is available; crop the PSF"
            )
        counts[axis] += 1
    return counts


def _length(side: int, count: int, overlap: int) -> int:
    return min(side, math.ceil((side + 2 * overlap * (count - 1)) / count))


def _spans(side: int, count: int, overlap: int) -> list[tuple[slice, Array]]:
    """For blocks of one length: what each reads, and its share. The shares fade, and sum to 1."""
    length = _length(side, count, overlap)
    starts = sorted(set(np.linspace(0, side - length, count).round().astype(int).tolist()))
    cuts = [-math.inf, *((one + length + other) / 2 for one, other in pairwise(starts)), math.inf]
    past = [((np.arange(side) + 0.5 - cut) / (_FADE * overlap) + 0.5).clip(0, 1) for cut in cuts]
    return [
        (read := slice(start, start + length), (low - high)[read].astype(np.float32))
        for start, (low, high) in zip(starts, pairwise(past), strict=True)
    ]


def _to_the_end(run: VolumeRun, progress: Progress) -> Result:
    while run.stop_reason is None:
        run.step()
        progress(run.progress)
    return run.result()
