"""The pixels that were never blurred, which the data term must leave out.

Candidates are detected once, before the blur is known. Any that the blur could have produced are
then counted as data after all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box, cut
from solver.camera.bars import find_bars
from solver.camera.colour import luma
from solver.camera.response import Levels
from solver.camera.specks import find_specks, keeps_points
from solver.camera.stamps import find_stamps
from solver.runtime.bands import together


class Kind(IntEnum):
    """Why a pixel is left out. Kinds from `STAMP` on are kept, and the others are filled in."""

    FRINGE, SPECK, STAMP, DUST, BAR, TRANSPARENT, UNCHOSEN = range(1, 8)


_NAMES = {
    Kind.TRANSPARENT: "transparent areas",
    Kind.BAR: "a border or mask",
    Kind.STAMP: "a stamp or caption",
    Kind.DUST: "dust or scratches",
}


class Suspect(NamedTuple):
    """A `mask` of part of the picture, and a test of whether a kernel could have left it so."""

    kind: Kind
    where: tuple[slice, ...]
    mask: Array
    is_explained_by: Callable[[Array], bool]


@dataclass(frozen=True, eq=False)
class Overlays:
    """The pixels that are left out. `kinds` has each pixel's `Kind`, or 0."""

    kinds: Array

    @classmethod
    def of(cls, suspects: Sequence[Suspect], shape: tuple[int, ...]) -> "Overlays | None":
        kinds = np.zeros(shape[:2], np.uint8)
        for kind, where, mask, _ in sorted(suspects, key=lambda each: each.kind):
            kinds[where][mask] = kind
        return cls(kinds) if suspects else None

    def crop(self, box: Box) -> "Overlays | None":
        return Overlays(kinds) if (kinds := cut(self.kinds, box)).any() else None

    @property
    def left_out(self) -> Array:
        return self.kinds.astype(bool)

    @cached_property
    def kept(self) -> Array:
        kept: Array = self.kinds >= int(Kind.STAMP)
        return kept

    @property
    def note(self) -> str:
        names = [name for kind, name in _NAMES.items() if (self.kinds == int(kind)).any()]
        sentences = []
        if names:
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            sentences.append(f"Left unchanged, since the blur never touched them: {listed}.")
        if count := int(np.count_nonzero(self.kinds == int(Kind.SPECK))):
            sentences.append(f"Filled in {count:,} hot or dead pixel{'s' * (count > 1)}.")
        return " ".join(sentences)

    def shrunk(self, step: int) -> "Overlays":
        """The overlays of a shrunken picture. Only the kept ones remain, a pixel wider."""
        rows, columns = (side // step for side in self.kinds.shape)
        lines = self.kinds[: rows * step, : columns * step].reshape(rows, step, -1).max(axis=1)
        kinds = lines.reshape(rows, columns, step).max(axis=2)
        kept = kinds >= int(Kind.STAMP)
        return Overlays(np.where(kept, kinds, ndimage.maximum_filter(kept, 3)))

    def removed_from(self, image: Array) -> Array:
        """A copy of the image with NaN in place of the overlays."""
        rest = image.copy()
        rest[self.left_out] = np.nan
        return rest

    def put_back(self, restored: Array, image: Array) -> None:
        where = self.kept if image.ndim == 2 else self.kept[..., np.newaxis]
        np.copyto(restored, image, where=where & np.isfinite(image), casting="same_kind")


def find_suspects(image: Array, opacity: Array | None) -> list[Suspect]:
    all_over = np.s_[:, :]

    def flat_things() -> list[Suspect]:
        grey, found = luma(image), []
        if opacity is not None and (clear := opacity == 0).any():
            grey = np.where(clear, np.nan, grey)
            found.append(Suspect(Kind.TRANSPARENT, all_over, clear, lambda _: False))
        contrast, rest = Levels.of(grey).span, grey
        for where, area, has_fringe, test in find_bars(grey, contrast):
            rest = grey.copy() if rest is grey else rest
            rest[where][area] = np.nan
            found.append(Suspect(Kind.BAR, where, area, test))
            if has_fringe:
                found.append(Suspect(Kind.FRINGE, where, ndimage.maximum_filter(area, 3), test))
        return found + [Suspect(Kind.STAMP, *each) for each in find_stamps(image, rest, contrast)]

    def specks() -> list[Suspect]:
        mask = find_specks(image)
        return [Suspect(Kind.SPECK, all_over, mask, keeps_points)] if mask.any() else []

    flat, faults = together(lambda index: (flat_things, specks)[index](), 2)
    return flat + faults
