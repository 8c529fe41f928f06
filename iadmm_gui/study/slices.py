"""A volume as one picture: xy, with zy to its right and xz below it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.basics import Array, Box

Place = tuple[int, int, int]

_AXES = {"xy": (1, 2), "zy": (1, 0), "xz": (0, 2)}  # those of each view's rows and columns


@dataclass(frozen=True)
class Cut:
    """Slices through a `place`, or else maximum projections.

    `contrast` multiplies the brightness. Unless they `share_scale`, a recording and its
    restorations each have their own white, since restoring makes peaks many times brighter.
    """

    place: Place = 0, 0, 0
    is_projected: bool = False
    contrast: float = 1.0
    share_scale: bool = False


@dataclass(frozen=True)
class Sheet:
    """For a volume of this `shape`, whose planes are `spacing` pixels apart."""

    shape: tuple[int, ...]
    spacing: float

    @property
    def _sides(self) -> Place:
        depth, height, width = self.shape
        return max(depth, min(round(depth * self.spacing), max(height, width))), height, width

    def views(self, place: Place) -> Iterator[tuple[str, Box, tuple[float, float]]]:
        """Each view's name and box, and the row and column of the place in it."""
        sides = _, height, width = self._sides
        gap = max(2, max(height, width) // 50)
        within = (np.add(place, 0.5) * sides / self.shape).tolist()
        for name, (down, across) in _AXES.items():
            top, left = (height + gap) * (down == 0), (width + gap) * (across == 0)
            box = top, left, sides[down], sides[across]
            yield name, box, (top + within[down], left + within[across])

    def place_at(self, row: float, column: float, place: Place) -> Place:
        """The place after a click, which sets two of its coordinates."""
        moved = list(place)
        for name, (top, left, height, width), _ in self.views(place):
            shares = (row - top) / height, (column - left) / width
            if all(0 <= each < 1 for each in shares):
                for axis, share in zip(_AXES[name], shares, strict=True):
                    moved[axis] = int(share * self.shape[axis])
        return moved[0], moved[1], moved[2]

    def draw(
        self, block: Array, cut: Cut, onto: Array | None = None, corner: Place = (0, 0, 0)
    ) -> Array:
        """The views of a block that lies at `corner`, perhaps over a copy of another sheet."""
        boxes = {name: box for name, box, _ in self.views(cut.place)}
        size = boxes["xz"][0] + boxes["xz"][2], boxes["zy"][1] + boxes["zy"][3]
        sheet = np.full(size, np.nan, np.float32) if onto is None else onto.copy()
        for name, axes in _AXES.items():
            normal = 3 - sum(axes)
            if cut.is_projected:
                view = np.fmax.reduce(block, axis=normal)
            elif 0 <= (index := cut.place[normal] - corner[normal]) < block.shape[normal]:
                view = block.take(index, normal)
            else:
                continue
            sources, targets = [], []
            for axis, start, side in zip(axes, boxes[name][:2], boxes[name][2:], strict=True):
                voxels = (np.arange(side) + 0.5) * self.shape[axis] // side - corner[axis]
                is_inside = (voxels >= 0) & (voxels < block.shape[axis])
                sources.append(voxels[is_inside].astype(int))
                targets.append(start + np.flatnonzero(is_inside))
            sheet[np.ix_(*targets)] = (view.T if axes[0] > axes[1] else view)[np.ix_(*sources)]
        return sheet
