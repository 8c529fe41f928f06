"""The passes. Each takes a step towards the data, and lets the network say how much of it is noise.

With u the picture in the file's values, y the light observed, S each pixel's share, s the tone
curve's slope and ρ the pass's coupling:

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

# Times the level that clips. A lamp's true brightness would only set the network ringing.
BRIGHTEST_SHOWN = 1.3
# How far the slope is that of a pixel's surroundings, where its correction was measured.
BORROWED_SLOPE = 0.25
# The network never saw data this clean, and TV restores them better, so the passes fade out.
_FAINTEST_NOISE = 1e-4


class Part(NamedTuple):
    """Channels that are denoised together, with their mean's noise, and their contrast.

    With a `strength` under 1, the passes keep that much closer to where they began. A night scene,
    whose channels are all in one part, has a `night_white`.
    """

    channels: slice
    noise: float
    contrast: float
    strength: float
    ceiling: float = math.inf
    night_white: float | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """What was observed, as grey or RGB planes over which the blur wraps round.

    Attributes:
        share: How much of its misfit each pixel may correct: negated if clipped, 0 if unseen.
        variance: That of the noise in `light`, over that in the file's typical value.
    """

    light: Array
    share: Array
    variance: Array
    blur: AnyConvolution
    tone: ToneCurve

    def spread(self) -> Array:
        """The noise that a correction brings to each pixel, in light, over the typical noise."""
        spread = np.multiply(np.abs(self.share), self.variance, out=self.blur.empty())
        self.blur.apply(spread, spread, adjoint=True)
        root: Array = np.sqrt(spread.clip(0, out=spread), out=spread)
        return root


class Passes:
    """They begin from the planes of light in `start`. `done` counts them.

    Any margin beyond the `frame` is left as it began.
    """

    def __init__(
        self,
        evidence: Evidence,
        parts: list[Part],
        start: Array,
        denoiser: Denoiser,
        frame: tuple[slice, ...] = (),
    ) -> None:
        self._frame = frame
        self._evidence, self._parts, self._denoiser = evidence, parts, denoiser
        self._spread, self._gap = evidence.spread(), evidence.blur.empty()
        self._values = np.array(evidence.tone.to_values(start), np.float32)
        self._start, self.done = start, 0
        self._compare()

    def step(self) -> None:
        for part in self._parts:
            self._improve(part)
        self.done += 1
        self._compare()

    def squared_misfit(self) -> Array:
        """Each channel's Σ W (Ku − y)², in the file's values."""
        evidence = self._evidence
        planes = zip(self._gap, evidence.share, evidence.variance, strict=True)
        return np.array(
            [
                np.sum(gap**2 * np.abs(share) / variance, dtype=float)
                for gap, share, variance in planes
            ]
        )

    def _compare(self) -> None:
        gap, evidence = self._gap, self._evidence
        gap[:] = self.light = evidence.tone.to_light(self._values)
        np.subtract(evidence.light, evidence.blur.apply(gap, gap), out=gap)
        np.maximum(gap, 0, out=gap, where=evidence.share < 0)

    def _improve(self, part: Part) -> None:
        channels, noise = part.channels, part.noise / part.contrast
        couplings = self._denoiser.couplings(self.done, max(noise, _FAINTEST_NOISE))
        corrections = self._corrections(channels, *couplings)
        spread, slopes = self._spread[channels], self._evidence.tone.slope(self.light[channels])
        slopes = np.sqrt((1 - BORROWED_SLOPE) * slopes**2 + BORROWED_SLOPE * spread**2)
        corrections[:-1] /= slopes
        corrections[-1] /= slopes.mean(axis=0)

        def noise_gain(transfer: Array) -> float:
            passed = power(transfer)
            return math.sqrt(np.mean(passed / (passed + couplings[0]) ** 2))

        levels = np.full((2, *spread.shape[1:]), part.noise, np.float32)
        levels[:1] *= self._evidence.blur.figure(noise_gain) * (spread / slopes).mean(axis=0)
        # The network has no biases, so its answer scales with the picture, whatever the contrast.
        values = self._values[channels]
        shown = np.minimum(values, BRIGHTEST_SHOWN * part.ceiling, out=slopes)
        framed = values[self._frame]
        framed += self._denoiser.change(self.done, shown, corrections, levels, framed.shape[1:])
        framed += corrections[:-1][self._frame]
        if (strength := min(part.strength, noise / _FAINTEST_NOISE)) < 1:
            start = self._evidence.tone.to_values(self._start[channels])
            values += (1 - strength) * (start - values)
        if (white := part.night_white) and self.done == self._denoiser.passes - 1:
            evidence = self._evidence
            start, seen = (
                evidence.tone.to_values(x) / white for x in (self._start, evidence.light)
            )
            values[:] = white * held_to_start(values / white, start, seen, evidence.blur)

    def _corrections(self, channels: slice, luma: float, chroma: float, bold: float) -> Array:
        """One for each channel, and then a bolder one for their mean. They are in light."""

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

        gap = self._gap[channels] * np.abs(self._evidence.share[channels])
        return self._evidence.blur.filtered(gap, solve)
