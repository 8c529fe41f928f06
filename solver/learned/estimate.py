"""An estimate that the networks improve, and its steps towards the data.

With u the estimate in the file's values, y the light observed, S the data weights and s the tone
curve's slope, a step is

    c = (KᵀK + ρ)⁻¹ Kᵀ S (y − K light(u)) / s

Where the blur varies, c is the blend of what each kernel gives.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.camera.response import Levels
from solver.camera.tone import ToneCurve
from solver.runtime.fourier import power
from solver.runtime.varying import AnyConvolution

BORROWED_SLOPE = 0.25
"""How far the slope is that of a pixel's surroundings, where its step was measured."""

BRIGHTEST_SHOWN = 1.3
"""Times white. A saturated highlight's true brightness would make a network ring."""

FAINTEST_NOISE = 1e-4
"""The networks never saw cleaner data, and TV restores them better, so their effect fades out."""


class ChannelGroup(NamedTuple):
    """Channels that go through a network together: one, or three.

    Attributes:
        noise: That of the channels' mean, in the file's values.
        kernel_error: The kernel's measured relative error.
        strength: Under 1, a network's result stays that much closer to where it began.
    """

    channels: slice
    levels: Levels
    noise: float
    kernel_error: float = 0.0
    ceiling: float = math.inf
    strength: float = 1.0

    @property
    def relative_noise(self) -> float:
        return self.noise / self.levels.contrast

    @property
    def black_and_span(self) -> tuple[float, float]:
        levels = self.levels
        return levels.black, max(levels.contrast, levels.high - levels.black)

    @property
    def share(self) -> float:
        """How much of a network's change is applied."""
        return min(self.strength, self.relative_noise / FAINTEST_NOISE)


@dataclass(frozen=True, eq=False)
class ObservedData:
    """What was observed, as grey or RGB planes over which the blur wraps round.

    Attributes:
        weights: How much of its misfit each pixel may correct: negated if clipped, 0 if unseen.
        variance: That of the noise in `light`, over that in the file's typical value.
    """

    light: Array
    weights: Array
    variance: Array
    blur: AnyConvolution
    tone: ToneCurve

    def spread(self) -> Array:
        """The noise that a step brings to each pixel, in light, over the typical noise."""
        spread = np.multiply(np.abs(self.weights), self.variance, out=self.blur.empty())
        self.blur.apply(spread, spread, adjoint=True)
        root: Array = np.sqrt(spread.clip(0, out=spread), out=spread)
        return root


class Estimate:
    """It begins as the planes of light in `start`, which are ADMM's result.

    Attributes:
        values, light: The estimate u, and light(u).
        residual: y − K light(u). For a saturated pixel, it is 0 unless the estimate is too dark.
    """

    def __init__(self, data: ObservedData, start: Array) -> None:
        self.data, self.start = data, start
        self._spread, self.residual = data.spread(), data.blur.empty()
        self.values = np.array(data.tone.to_values(start), np.float32)
        self.update()

    def update(self) -> None:
        """Bring `light` and `residual` up to date with `values`."""
        residual, data = self.residual, self.data
        residual[:] = self.light = data.tone.to_light(self.values)
        np.subtract(data.light, data.blur.apply(residual, residual), out=residual)
        np.maximum(residual, 0, out=residual, where=data.weights < 0)

    def squared_misfit(self) -> Array:
        """Each channel's Σ W (Ku − y)², in the file's values."""
        planes = zip(self.residual, self.data.weights, self.data.variance, strict=True)
        return np.array([np.sum(r**2 * np.abs(w) / v, dtype=float) for r, w, v in planes])

    def steps(self, channels: slice, penalties: list[float]) -> tuple[Array, Array]:
        """Each channel's step and then a bolder one for their mean, and the noise's gain.

        `penalties` are the ρ for luminance, for chroma, and for the bolder step.
        """
        data, (luma, chroma, bold) = self.data, penalties

        def solve(spectra: Array, transfer: Array) -> Array:
            transfer = transfer[channels] if len(transfer) > 1 else transfer
            passed = power(transfer)
            solved = np.empty_like(spectra, shape=np.add(spectra.shape, (1, 0, 0)))
            spectra *= transfer.conj()
            solved[-1] = spectra.mean(axis=0) * (1 / (passed.mean(axis=0) + bold))
            # The mean has another ρ than the rest, which is a change of rank one.
            inverse, more = 1 / (passed + chroma), luma - chroma
            spectra *= inverse
            held = inverse * (more / (1 + more * inverse.mean(axis=0)))
            np.subtract(spectra, held * spectra.mean(axis=0), out=solved[:-1])
            return solved

        def noise_gain(transfer: Array) -> float:
            passed = power(transfer)
            return math.sqrt(np.mean(passed / (passed + luma) ** 2))

        steps = data.blur.filtered(self.residual[channels] * np.abs(data.weights[channels]), solve)
        spread, slopes = self._spread[channels], data.tone.slope(self.light[channels])
        slopes = np.sqrt((1 - BORROWED_SLOPE) * slopes**2 + BORROWED_SLOPE * spread**2)
        steps[:-1] /= slopes
        steps[-1] /= slopes.mean(axis=0)
        return steps, data.blur.figure(noise_gain) * (spread / slopes).mean(axis=0)
