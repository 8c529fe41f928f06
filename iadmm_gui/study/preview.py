"""Which part of a large photograph to restore live, and how finely."""

import math
from dataclasses import dataclass

from solver.basics import MIN_SIDE, Array, Box, cut
from solver.pipeline import LARGEST_WHOLE

# A photograph above this is restored live only where, and as finely as, the user is looking.
LARGEST_LIVE = LARGEST_WHOLE


@dataclass(frozen=True)
class View:
    """The part of the picture that is on screen, and the screen pixels per image pixel."""

    box: Box
    scale: float


@dataclass(frozen=True)
class Preview:
    """A box of the picture, with a pixel for each `step` × `step` of the picture's."""

    box: Box
    step: int = 1

    def sampled(self, image: Array, area: Box) -> Array:
        """Its pixels, picked from a full-size image of this area."""
        place, step = (self.box[0] - area[0], self.box[1] - area[1], *self.box[2:]), self.step
        return cut(image, place)[step // 2 :: step, step // 2 :: step]

    def covers(self, area: Box) -> bool:
        return all(self.box[n] // self.step == area[n] // self.step for n in (2, 3))


def preview_for(area: Box, view: View) -> Preview | None:
    """The preview of `area` that suits the view, or None if all of it can be solved live."""
    if _size(area) <= LARGEST_LIVE:
        return None
    seen = overlap(area, view.box)
    step = max(1, math.floor(1 / view.scale + 0.25))
    if view.scale < 1:
        step = max(step, math.ceil(math.sqrt(_size(seen) / LARGEST_LIVE)))
    step = min(step, max(1, min(area[2:]) // (4 * MIN_SIDE)))
    # On a very large screen at full detail, only the middle fits.
    share = min(1.0, step * math.sqrt(LARGEST_LIVE / max(_size(seen), 1)))
    (top, height), (left, width) = (
        _span(seen[axis] - area[axis], seen[axis + 2], share, area[axis + 2], step)
        for axis in (0, 1)
    )
    return Preview((area[0] + top, area[1] + left, height, width), step)


def overview(area: Box, side: int) -> Preview:
    """The whole area, about `side` pixels long."""
    step = max(1, min(max(area[2:]) // side, min(area[2:]) // MIN_SIDE))
    return Preview((*area[:2], area[2] // step * step, area[3] // step * step), step)


def still_serves(preview: Preview, wanted: Preview) -> bool:
    """Whether `preview` is as fine as the `wanted` one, and covers it."""
    covered = _size(overlap(preview.box, wanted.box)) / _size(wanted.box)
    return preview.step == wanted.step and covered >= 0.995


def overlap(one: Box, other: Box) -> Box:
    top, left = max(one[0], other[0]), max(one[1], other[1])
    bottom, right = (min(one[n] + one[n + 2], other[n] + other[n + 2]) for n in (0, 1))
    return top, left, max(0, bottom - top), max(0, right - left)


def _span(start: int, length: int, share: float, room: int, step: int) -> tuple[int, int]:
    """The middle `share` of a span, in whole steps, inside the `room`."""
    count = min(room // step, max(4 * MIN_SIDE, math.ceil(length * share / step) + 1))
    first = min(max(0, (start + length // 2) // step - count // 2), room // step - count)
    return first * step, count * step


def _size(box: Box) -> int:
    return box[2] * box[3]
