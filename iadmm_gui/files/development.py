"""Developing RAW data: the colour matrix and tone curve that lead from sensor values to sRGB."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.basics import Array

SENSOR_GAMMA = 2.0
"""A RAW picture's pixels are the square root of linear light, which makes shot noise uniform."""

_SENSOR_GREY, _SHOWN_GREY, _CONTRAST = 0.1, 0.18, 1.15
_STEPS = 2**16 - 1


@dataclass(frozen=True)
class Development:
    """How to develop one file. `matrix` converts white-balanced camera RGB to linear sRGB.

    `stops` is the exposure compensation that the file asks for (a DNG's baseline exposure).
    """

    matrix: tuple[float, ...] = (1, 0, 0, 0, 1, 0, 0, 0, 1)
    stops: float = 0.0

    def applied_to(self, values: Array) -> Array:
        """sRGB values from 0 to 1. The mapping is pointwise, so a crop can be developed alone."""
        light = np.square(np.fmax(values, 0), dtype=np.float32)
        if light.shape[2:] == (3,):
            np.minimum(light, 1, out=light)  # the colour of a saturated pixel is only a guess
            light = light @ np.array(self.matrix, np.float32).reshape(3, 3).T
        roots = np.sqrt(light.clip(0, 1, out=light), out=light)
        shown: Array = self._curve.take((roots * _STEPS + 0.5).astype(np.uint16))
        return shown

    @cached_property
    def _curve(self) -> Array:
        """A lookup table of the S-curve that maps metered grey to 18%, and saturation to white."""
        steep = np.linspace(0, 1, _STEPS + 1) ** (SENSOR_GAMMA * _CONTRAST)
        grey = min(_SENSOR_GREY / 2**self.stops, 0.5) ** _CONTRAST
        lift = _SHOWN_GREY / (1 - _SHOWN_GREY) * (1 - grey) / grey
        light = lift * steep / (1 + (lift - 1) * steep)
        encoded = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
        return np.asarray(encoded, np.float32)
