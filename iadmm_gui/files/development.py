"""From what a sensor counted to a picture that can be looked at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.basics import Array

SENSOR_GAMMA = 2.0
"""A RAW file's pixels are the square root of the light, in which photon noise is even."""

_SENSOR_GREY, _SHOWN_GREY, _CONTRAST = 0.1, 0.18, 1.15
_STEPS = 2**16 - 1


@dataclass(frozen=True)
class Development:
    """The `matrix` leads from the camera's colours, once they are balanced, to sRGB.

    `stops` is what the file asks to have added to its exposure.
    """

    matrix: tuple[float, ...] = (1, 0, 0, 0, 1, 0, 0, 0, 1)
    stops: float = 0.0

    def applied_to(self, values: Array) -> Array:
        """sRGB values from 0 to 1. They depend on no other pixel, so any part comes out alike."""
        light = np.square(np.fmax(values, 0), dtype=np.float32)
        if light.shape[2:] == (3,):
            np.minimum(light, 1, out=light)  # a lamp's colour beyond white is only a guess
            light = light @ np.array(self.matrix, np.float32).reshape(3, 3).T
        roots = np.sqrt(light.clip(0, 1, out=light), out=light)
        shown: Array = self._curve.take((roots * _STEPS + 0.5).astype(np.uint16))
        return shown

    @cached_property
    def _curve(self) -> Array:
        """An S that lifts a metered grey to 18%, and leaves white where the sensor clips."""
        steep = np.linspace(0, 1, _STEPS + 1) ** (SENSOR_GAMMA * _CONTRAST)
        grey = min(_SENSOR_GREY / 2**self.stops, 0.5) ** _CONTRAST
        lift = _SHOWN_GREY / (1 - _SHOWN_GREY) * (1 - grey) / grey
        light = lift * steep / (1 + (lift - 1) * steep)
        encoded = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
        return np.asarray(encoded, np.float32)
