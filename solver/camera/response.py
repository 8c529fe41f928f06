"""All that is known of how a picture was recorded. It is the same for every tile and preview."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Array, sparse_sample
from solver.camera.tone import ToneCurve

_SENSOR_CEILINGS = {2**bits - 1 for bits in range(8, 16)}


@dataclass(frozen=True)
class Levels:
    """The darkest, middle and brightest of a plane's values, and the level where they clip."""

    low: float
    middle: float
    high: float
    ceiling: float = math.inf

    @classmethod
    def of(cls, plane: Array, ceiling: float = math.inf) -> "Levels":
        values = sparse_sample(plane, 250_000)
        values = values[np.isfinite(values)]
        if not values.size:
            return cls(0.0, 0.0, 0.0)
        return cls(float(values.min()), float(np.median(values)), float(values.max()), ceiling)

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def are_counts(self) -> bool:
        """Whether the values are an instrument's counts: negative, on a pedestal, or very dim.

        Blurred text on paper has no black either, but its median is bright, so it is excluded.
        """
        is_print = 0.1 < self.span < self.high <= 1 and self.middle > self.high - self.span / 3
        return not (is_print or 0 <= self.low <= 2 * self.span) or self.high < 0.25

    @property
    def is_night(self) -> bool:
        """Whether it is a night scene: the median lies far below the brightest value."""
        return self.middle < 0.35 * self.high

    @property
    def contrast(self) -> float:
        """The scale of the intensities: 1 for a well-exposed picture, whatever its offset."""
        span = self.span
        if span <= 1e-6 * abs(self.high):
            return max(abs(self.high), 1.0)
        return span if span > 1 else min(1.0, 2 * span, max(self.ceiling, span))

    @property
    def black(self) -> float:
        """A level that the sharp picture stays above: zero, unless the camera adds an offset."""
        return min(self.low, max(0.0, 2 * self.low - self.high))

    @property
    def white(self) -> float:
        """The level that stands for full exposure. It is under 1 for a dim picture."""
        if self.high > 1:
            return self.high
        return min(1.0, 2 * self.high, self.ceiling) if self.high > 0 else 1.0


@dataclass(frozen=True)
class Signal:
    """One grey picture's levels and errors: those of a photograph, or of one stain.

    Attributes:
        noise: The typical standard deviation of the file's values.
        photon_noise: How much the variance grows with each unit of value, over `noise`².
        kernel_error: The kernel's relative uncertainty.
        activity: The amount of detail, from `noise.estimate_activity`, or None for a simulation.
    """

    levels: Levels
    noise: float
    photon_noise: float = 0.0
    kernel_error: float = 0.0
    activity: float | None = None

    def with_more_noise(self, extra: float) -> "Signal":
        """Add noise that is the same at every brightness."""
        noise = math.hypot(self.noise, extra)
        growth = self.photon_noise * (self.noise / noise) ** 2
        return replace(self, noise=noise, photon_noise=growth)

    def relative_variance(self, values: Array) -> Array:
        """The noise's variance at these values, over `noise`²."""
        levels = self.levels
        variance: Array = 1 + self.photon_noise * (np.maximum(values, levels.low) - levels.middle)
        return np.maximum(variance, 0.25)


@dataclass(frozen=True)
class Response:
    """A tone curve, each channel's clipping level, and the noise.

    `signals` has one entry, or one for each channel if they are restored separately.
    """

    tone: ToneCurve
    ceilings: tuple[float, ...]
    signals: tuple[Signal, ...]

    @property
    def main(self) -> Signal:
        return max(self.signals, key=lambda signal: signal.levels.span)

    @property
    def mixes_colours(self) -> bool:
        """Whether `main` describes the mean of three channels."""
        return len(self.signals) < len(self.ceilings)

    @property
    def clips(self) -> bool:
        return not all(map(math.isinf, self.ceilings))

    @property
    def caps_values(self) -> bool:
        """Whether results must be clipped, so that 12 bits in a 16-bit file stay 12 bits."""
        return any(round(65535 * min(top, 1)) in _SENSOR_CEILINGS for top in self.ceilings)

    def shrunk(self, zoom: float) -> "Response":
        """The response of the picture resized by `zoom`, which scales the kernel's error too."""
        signals = (replace(each, kernel_error=zoom * each.kernel_error) for each in self.signals)
        return replace(self, signals=tuple(signals))

    def cap(self, image: Array) -> None:
        if self.caps_values:
            np.minimum(image, np.array(self.ceilings, image.dtype), out=image)

    @property
    def typical_slope(self) -> float:
        """The tone curve's slope, where most of the picture lies."""
        levels = self.main.levels
        typical = np.array([max(levels.middle, 0.15 * levels.high)])
        return float(self.tone.slope(self.tone.to_light(typical))[0])
