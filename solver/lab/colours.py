"""The colour scales of maps, which the window and the figures share."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Array

Colours = tuple[tuple[int, int, int], ...]

# Both read well to colour-blind eyes.
DIVERGING: Colours = (
    (24, 79, 149),
    (120, 176, 216),
    (247, 247, 247),
    (240, 160, 110),
    (170, 40, 20),
)
SEQUENTIAL: Colours = ((20, 10, 50), (60, 70, 140), (35, 145, 140), (100, 200, 95), (253, 231, 37))


@dataclass(frozen=True)
class ColourScale:
    """What a colour bar shows."""

    low: float
    high: float
    colours: Colours


def colour_table(colours: Colours) -> Array:
    """256 RGB rows that pass evenly through `colours`."""
    anchors = np.linspace(0, 255, len(colours))
    ramps = [np.interp(np.arange(256), anchors, ramp) for ramp in zip(*colours, strict=True)]
    return np.stack(ramps, axis=1).round().astype(np.uint8)
