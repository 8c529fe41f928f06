"""The learned prior's unrolled iterations: a step towards the data, and then a denoising network.

With u the picture in the file's values, y the light observed, S the data weights, s the tone
curve's slope and ρ the iteration's coupling:

    c  = (KᵀK + ρ)⁻¹ Kᵀ S (y − K light(u)) / s
    u⁺ = u + c + network(u, c, the noise in c)

Where the blur varies, c is the blend of what each kernel gives.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.camera.tone import ToneCurve
from solver.learned.denoiser import Denoiser
from solver.learned.night import held_to_start
from solver.runtime.fourier import power
from solver.runtime.varying import AnyConvolution

# Times the level that clips. A saturated highlight's true brightness would make the network ring.
BRIGHTEST_SHOWN = 1.3
# How far the slope is that of a pixel's surroundings, where its correction was measured.
BORROWED_SLOPE = 0.25
# The network never saw data this clean, and TV restores them better, so its effect fades out.
_FAINTEST_NOISE = 1e-4


class ChannelGroup(NamedTuple):
    """Channels that are denoised together, with their mean's noise, and their contrast.

    With a `strength` under 1, the iterations stay that much closer to their start. A night scene,
    whose channels are all in one group, has a `night_white`.
    """

    channels: slice
    noise: float
    contrast: float
    strength: float
    ceiling: float = math.inf
    night_white: float | None = None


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
        """The noise that a correction brings to each pixel, in light, over the typical noise."""
        spread = np.multiply(np.abs(self.weights), self.variance, out=self.blur.empty())
        self.blur.apply(spread, spread, adjoint=True)
        root: Array = np.sqrt(spread.clip(0, out=spread), out=spread)
        return root


class UnrolledIterations:
    """The iterations from the planes of light in `start`. `done` counts them.

    `frame` is where the picture lies in the planes.
    """

    def __init__(
        self,
        data: ObservedData,
        groups: list[ChannelGroup],
        start: Array,
        denoiser: Denoiser,
        frame: tuple[slice, ...],
    ) -> None:
        self._frame = frame if denoiser.network.skips_margin else ()
        self._data, self._groups, self._denoiser = data, groups, denoiser
        self._spread, self._gap = data.spread(), data.blur.empty()
        self._values = np.array(data.tone.to_values(start), np.float32)
        self._start, self.done = start, 0
        self._compare()

    def step(self) -> None:
        for group in self._groups:
            self._improve(group)
        self.done += 1
        self._compare()

    def squared_misfit(self) -> Array:
        """Each channel's Σ W (Ku − y)², in the file's values."""
        data = self._data
        planes = zip(self._gap, data.weights, data.variance, strict=True)
        return np.array(
            [
                np.sum(gap**2 * np.abs(weights) / variance, dtype=float)
                for gap, weights, variance in planes
            ]
        )

    def _compare(self) -> None:
        gap, data = self._gap, self._data
        gap[:] = self.light = data.tone.to_light(self._values)
        np.subtract(data.light, data.blur.apply(gap, gap), out=gap)
        np.maximum(gap, 0, out=gap, where=data.weights < 0)

    def _improve(self, group: ChannelGroup) -> None:
        channels, noise = group.channels, group.noise / group.contrast
        couplings = self._denoiser.couplings(self.done, max(noise, _FAINTEST_NOISE))
        corrections = self._corrections(channels, *couplings)
        spread, slopes = self._spread[channels], self._data.tone.slope(self.light[channels])
        slopes = np.sqrt((1 - BORROWED_SLOPE) * slopes**2 + BORROWED_SLOPE * spread**2)
        corrections[:-1] /= slopes
        corrections[-1] /= slopes.mean(axis=0)

        def noise_gain(transfer: Array) -> float:
            passed = power(transfer)
            return math.sqrt(np.mean(passed / (passed + couplings[0]) ** 2))

        levels = np.full((2, *spread.shape[1:]), group.noise, np.float32)
        levels[:1] *= self._data.blur.figure(noise_gain) * (spread / slopes).mean(axis=0)
        # The network has no biases, so its answer scales with the picture, whatever the contrast.
        values = self._values[channels]
        shown = np.minimum(values, BRIGHTEST_SHOWN * group.ceiling, out=slopes)
        framed = values[self._frame]
        framed += self._denoiser.change(self.done, shown, corrections, levels, framed.shape[1:])
        framed += corrections[:-1][self._frame]
        if (strength := min(group.strength, noise / _FAINTEST_NOISE)) < 1:
            start = self._data.tone.to_values(self._start[channels])
            values += (1 - strength) * (start - values)
        if (white := group.night_white) and self.done == self._denoiser.network.iterations - 1:
            data = self._data
            start, seen = (data.tone.to_values(x) / white for x in (self._start, data.light))
            values[:] = white * held_to_start(values / white, start, seen, data.blur)

    def _corrections(self, channels: slice, luma: float, chroma: float, bold: float) -> Array:
        """A correction c for each channel, in light, then a less regularised one for their mean."""

        def solve(spectra: Array, transfer: Array) -> Array:
            transfer = transfer[channels] if len(transfer) > 1 else transfer
            passed, solved = (
                power(transfer),
                np.empty_like(spectra, shape=np.add(spectra.shape, (1, 0, 0))),
            )
            spectra *= transfer.conj()
            solved[-1] = spectra.mean(axis=0) * (1 / (passed.mean(axis=0) + bold))
            # The mean is held by another coupling than the rest: a change of rank one.
            inverse, more = 1 / (passed + chroma), luma - chroma
            spectra *= inverse
            held = inverse * (more / (1 + more * inverse.mean(axis=0)))
            np.subtract(spectra, held * spectra.mean(axis=0), out=solved[:-1])
            return solved

        gap = self._gap[channels] * np.abs(self._data.weights[channels])
        return self._data.blur.filtered(gap, solve)
