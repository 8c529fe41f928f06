"""Tone curves: between the light that fell on the sensor, and the values in the file."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Array

# Added to the light before taking a slope. A power curve's slope is 0 at black, which would give
# the shadows infinite weight in spite of their read noise.
SHADOW_FLOOR = 0.003


@dataclass(frozen=True)
class ToneCurve:
    """light = value^γ, on a scale where `white` stays where it is."""

    gamma: float = 1.0
    white: float = 1.0

    @property
    def straight(self) -> bool:
        return self.gamma == 1

    def to_light(self, values: Array) -> Array:
        return self._raised(values, self.gamma)

    def to_values(self, light: Array) -> Array:
        return self._raised(light, 1 / self.gamma)

    def slope(self, light: Array) -> Array:
        """How much light one step of the file's values stands for."""
        if self.straight:
            return np.ones_like(light)
        slope: Array = np.maximum(light, 0) / self.white
        slope += SHADOW_FLOOR
        slope **= 1 - 1 / self.gamma
        slope *= self.gamma
        return slope

    def _raised(self, levels: Array, power: float) -> Array:
        if self.straight:
            return levels
        if self.white == 1:
            return np.maximum(levels, 0) ** power
        raised: Array = self.white * (np.maximum(levels, 0) / self.white) ** power
        return raised


@dataclass(frozen=True)
class SrgbCurve(ToneCurve):
    """The sRGB standard's curve. Its straight toe carries on below zero."""

    gamma: float = 2.2

    def to_light(self, values: Array) -> Array:
        curve = ((np.maximum(values, 0.04045) + 0.055) / 1.055) ** 2.4
        return np.where(values > 0.04045, curve, values / 12.92)

    def to_values(self, light: Array) -> Array:
        curve = 1.055 * np.maximum(light, 0.0031308) ** (1 / 2.4) - 0.055
        return np.where(light > 0.0031308, curve, light * 12.92)

    def slope(self, light: Array) -> Array:
        slope: Array = 2.4 / 1.055 * np.maximum(light, 0.0031308) ** (1 - 1 / 2.4)
        return slope
