"""What is done to a result after the solver: the guard's fading back, Amount and Grain."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, to_planes
from solver.camera.colour import luma
from solver.learned.guard import CELL, judge, judging_step, kept_share
from solver.learned.map_network import white_of
from solver.learned.tiling import Tick, for_each
from solver.pipeline.plan import Plan
from solver.runtime.bands import together
from solver.scaling import shrink_image, stretched
from solver.settings import uses_network

_VISIBLE = 0.02  # the error, as a share of white, from which harm shows
_HEAVY_NOISE = 0.025  # of the contrast
_WORTH_A_WORD = 0.02  # of the picture
_GRAIN_WIDTH, _GRAIN_SIZE = 1.0, 3.0  # in pixels, and in deviations of the noise
_BAND, _OVERLAP = 64, 4  # rows


@dataclass(frozen=True, eq=False)
class GuardMap:
    """The guard's verdict, with a value for each `cell` × `cell` pixels from this `corner`.

    Attributes:
        kept: The share of the result that is kept.
        held: From 0 to 1. Above a half, the original was kept from harm that would have shown.
    """

    corner: tuple[int, ...]
    cell: int
    kept: Array = field(repr=False)
    held: Array = field(repr=False)

    def over(self, box: tuple[float, ...], size: tuple[int, ...]) -> Array:
        """`kept`, on an image of this `size` of a box of the picture."""
        place = np.subtract(box, (*self.corner, 0, 0)) / self.cell
        return stretched(self.kept, tuple(place), size)

    @property
    def note(self) -> str:
        is_held = self.held > 0.5
        if (share := is_held.mean()) < _WORTH_A_WORD:
            return ""
        down, across = (np.argwhere(is_held).mean(axis=0) + 0.5) / is_held.shape - 0.5
        sides = {"left": -across, "right": across, "top": -down, "bottom": down}
        side = max(sides, key=sides.__getitem__)
        where = f", mostly at the {side}" if sides[side] > 0.15 else ""
        return f"The guard kept the original in {share:.0%} of it{where}, where restoring did harm."


def guard_map_of(image: Array, given: Array, box: Box, plan: Plan, tick: Tick) -> GuardMap:
    """The guard's verdict on a result and its picture, which show this box at any scale."""
    problem, step = plan.problem, round(box[2] / len(image))
    kernel = (plan.layers[0] if plan.layers else plan).problem.blur.typical
    # A mosaic's pattern or heavy noise would pass for detail, and its removal for harm.
    signal = plan.response.main
    is_noisy = signal.noise > _HEAVY_NOISE * signal.levels.contrast
    finest = 2 if is_noisy or problem.original is not problem else 1
    further = max(1, round(max(finest, judging_step(kernel, problem.area[2:])) / step))
    further = min(further, max(1, min(image.shape[:2]) // CELL))
    white = white_of(problem.image)

    def grey(index: int) -> Array:
        source, plane = (given, image)[index], np.empty(image.shape[:2], np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            for top in range(0, len(plane), _BAND):
                plane[top : top + _BAND] = luma(source[top : top + _BAND].clip(0, white)) / white
            return shrink_image(plane, further) if further > 1 else plane

    pair = together(grey, 2)
    judged = judge(pair[0], pair[1], tick)
    kept = kept_share(
        judged, "defocus" if problem.mapped else "prior" if uses_network(plan.settings) else "tv"
    )
    harm = np.sqrt((judged.after - judged.guarded).clip(0)) / _VISIBLE
    held = ndimage.gaussian_filter((1 - kept) * harm.clip(0, 1), 1.5)
    # Outside a selection there is no change to hold back, whatever the network says.
    held *= stretched((pair[0] != pair[1]).astype("f4"), (0, 0, *pair[0].shape), held.shape) > 0.5
    return GuardMap(box[:2], CELL * further * step, kept, held)


def finished(
    image: Array,
    given: Array,
    preprocessed: Array,
    box: Box,
    plan: Plan,
    guard_map: GuardMap | None,
) -> Array:
    """The result after the guard, Amount and Grain: the same array, if none of them acts."""
    settings, step = plan.settings, box[2] / len(image)
    if guard_map is None and settings.amount == 1 and not settings.grain:
        return image
    limit, output = _GRAIN_SIZE * plan.noise / plan.problem.gain, image.copy()

    def finish_band(top: int) -> None:
        first, count = max(0, top - _OVERLAP), min(_BAND, len(image) - top)
        rows, own = np.s_[first : top + count + _OVERLAP], np.s_[top - first : top - first + count]
        band, size = (box[0] + top * step, box[1], count * step, box[3]), (count, image.shape[1])
        kept = guard_map.over(band, size) if guard_map else 1
        planes = (to_planes(each[rows]) for each in (image, given, preprocessed, output))
        for result, original, base, target in zip(*planes, strict=True):
            change = _gap(result, base)
            target[own] -= (1 - kept) * change[own]
            if settings.grain:
                # The faint, fine part of the change is what wiped the grain out.
                fine = change - ndimage.gaussian_filter(change, _GRAIN_WIDTH / step)
                target[own] -= (
                    settings.grain * kept * (fine.clip(-limit, limit) * (change != 0))[own]
                )
            if settings.amount < 1:
                target[own] -= (1 - settings.amount) * _gap(target[own], original[own])

    for_each(list(range(0, len(image), _BAND)), finish_band)
    return output


def _gap(result: Array, picture: Array) -> Array:
    """The result minus the picture, or 0 where the picture has no finite value."""
    with np.errstate(invalid="ignore"):
        gap: Array = result - picture
    gap[~np.isfinite(gap)] = 0
    return gap
