"""The pixels that were never blurred, which the data term must leave out."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Region, sparse_sample
from solver.camera.bars import find_bars
from solver.camera.colour import luma
from solver.camera.specks import find_specks
from solver.camera.stamps import find_stamps
from solver.runtime.bands import together


@dataclass(frozen=True, eq=False)
class Overlays:
    """Masks of the pixels to leave out, and of those among them that are to stay as they were."""

    left_out: Array
    kept: Array
    note: str

    def part(self, region: Region) -> "Overlays":
        return Overlays(self.left_out[region], self.kept[region], self.note)

    @property
    def faults(self) -> Array:
        """The pixels to fill in."""
        faults: Array = self.left_out & ~self.kept
        return faults

    def shrunk(self, step: int) -> "Overlays":
        """For the picture shrunk without its `faults`, in which the rest bleed by a pixel."""
        rows, columns = (side // step for side in self.kept.shape)
        lines = self.kept[: rows * step, : columns * step].reshape(rows, step, -1).any(axis=1)
        kept = np.asarray(lines.reshape(rows, columns, step).any(axis=2))
        return Overlays(ndimage.maximum_filter(kept, 3), kept, self.note)

    def removed_from(self, image: Array) -> Array:
        """A copy with NaN in their place."""
        rest = image.copy()
        rest[self.left_out] = np.nan
        return rest

    def put_back(self, restored: Array, image: Array) -> None:
        where = self.kept if image.ndim == 2 else self.kept[..., np.newaxis]
        np.copyto(restored, image, where=where & np.isfinite(image), casting="same_kind")


def find_overlays(image: Array, kernel: Array | None, opacity: Array | None) -> Overlays | None:
    """Look for them, with the blur's help if it is known."""
    grey = luma(image)
    transparent = np.zeros(grey.shape, bool) if opacity is None else opacity == 0
    if transparent.any():
        grey = np.where(transparent, np.nan, grey)
    sample = sparse_sample(grey, 100_000)
    if not (sample := sample[np.isfinite(sample)]).size:
        return None
    contrast = float(np.ptp(np.quantile(sample, (0.001, 0.999))))
    contrast = max(contrast, min(1.0, float(np.ptp(sample))))

    def flat_things() -> tuple[Array, ...]:
        bars, fringes = find_bars(grey, contrast, kernel)
        rest = np.where(bars, np.nan, grey) if bars.any() else grey
        return bars, fringes, find_stamps(image, rest, contrast, kernel)

    jobs = flat_things, lambda: (find_specks(image, kernel),)
    (bars, fringes, stamps), (specks,) = together(lambda index: jobs[index](), 2)
    kept = transparent | bars | stamps
    specks &= ~kept
    count = int(np.count_nonzero(specks))
    kinds = {
        "transparent areas": transparent,
        "a border or mask": bars,
        "a stamp or caption": stamps,
    }
    names = [name for name, mask in kinds.items() if mask.any()]
    sentences = []
    if names:
        listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        sentences.append(f"Left unchanged, since the blur never touched them: {listed}.")
    if count:
        sentences.append(f"Filled in {count:,} hot or dead pixel{'s' * (count > 1)}.")
    if not sentences:
        return None
    return Overlays(kept | fringes | specks, kept, " ".join(sentences))
