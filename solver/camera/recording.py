"""Pictures that are not what they seem, and must be mended before any blur can describe them."""

from typing import Protocol

import numpy as np

from solver.arrays import Array, fill_gaps, to_planes
from solver.camera.fields import Fields
from solver.camera.mosaic import Mosaic
from solver.camera.screen import Screen


class Recording(Protocol):
    @property
    def note(self) -> str:
        """For the user: what the picture is, and what was done about it."""

    def mended(self, image: Array) -> Array:
        """The ordinary picture that a finite one stands for."""


def recognise(image: Array) -> Recording | None:
    """A mosaic has combs and a lattice too, so it is asked first."""
    return Mosaic.of(image) or Fields.of(image) or Screen.of(image)


def mend(image: Array, recording: Recording) -> Array:
    """It keeps the image's range, so that what was clipped still is, and its gaps."""
    filled, gaps = image.copy(), ~np.isfinite(image)
    fill_gaps(to_planes(filled))
    mended = recording.mended(filled).clip(filled.min(), filled.max()).astype(image.dtype, "C")
    mended[gaps] = np.nan
    return mended
