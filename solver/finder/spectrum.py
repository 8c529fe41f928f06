"""How well a kernel explains a picture's power spectrum.

The model is `|K|² × scene + noise`, judged by Whittle's likelihood. The scene is a gently bent
power law whose level depends on direction, and the noise may fade at high frequencies, as it does
in a JPEG. Both are fitted afresh for every kernel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from solver.arrays import Array
from solver.finder.padding import power
from solver.finder.scene import Patch

TOP_FREQUENCY = 0.4  # cycles per pixel
FULL_DENSITY_BELOW = 0.2  # higher frequencies say less, so only every other one is used
DIRECTIONS = 18
TAPER = 0.25  # the share of a tile, at each end, over which the window falls to zero
_FEW_BELOW, _STRIDE = 0.05, 7
_HOPE = 4  # what the rest of a fit may gain, over what its last step did


@dataclass(frozen=True)
class Fit:
    """`cost` is a negative log-likelihood; `terms` describe the scene and then the noise."""

    cost: float
    terms: Array


class Spectrum:
    """The mean power spectrum of the gradients of equally sized tiles."""

    def __init__(self, tiles: Sequence[Patch]) -> None:
        height, width = (extent - 1 for extent in tiles[0].grey.shape)
        window = np.outer(_taper(height), _taper(width))
        self.shape = fft.next_fast_len(height, real=True), fft.next_fast_len(width, real=True)
        powers = np.array([_gradient_power(tile, window, self.shape) for tile in tiles])
        # No tile may drown the others, however strong its edges.
        mean = np.average(powers, axis=0, weights=1 / (powers.mean(axis=(1, 2)) + 1e-30))
        # Windowing smears the spectrum, which is to fade the kernel's autocorrelation.
        overlap = fft.irfft2(np.abs(fft.rfft2(window, self.shape)) ** 2, self.shape)
        self._overlap = (overlap / overlap[0, 0]).astype(np.float32)

        down, right = np.meshgrid(
            fft.fftfreq(self.shape[0]), fft.rfftfreq(self.shape[1]), indexing="ij"
        )
        radius = np.hypot(down, right)
        self._band = (radius > 2 / min(self.shape)) & (radius < TOP_FREQUENCY)
        alternate = np.indices(radius.shape).sum(axis=0) % 2 == 0
        self._used = self._band & (alternate | (radius < FULL_DENSITY_BELOW))
        self._unit = float(mean[self._band].mean()) + 1e-30
        self._all_power = (mean / self._unit + 1e-9).astype(np.float32)
        self._power = self._all_power[self._used]
        self._radius = radius[self._used]
        self._frequencies = down, right
        self._waves = _waves(self.shape[0], self.shape[0]), _waves(self.shape[1], down.shape[1])
        self._scene, self._noise, self._whitening = _bases(down[self._used], right[self._used])
        # Neighbouring frequencies are correlated by the window, and tiles overlap.
        self.weight = 0.6 * len(tiles) ** 0.5
        self._prior = _prior_precision()
        # The curvature only steers the fit, so a sample gives it, but of the few low rings all.
        strides = np.where(self._radius < _FEW_BELOW, 1, _STRIDE)
        self._sample = np.flatnonzero(np.arange(len(strides)) % strides == 0)
        sampled = np.vstack([each[:, self._sample] for each in (self._scene, self._noise)])
        self._sampled = np.ascontiguousarray(sampled * np.sqrt(strides[self._sample]), np.float32)

    def fit(
        self, kernel: Array, start: Fit | None = None, steps: int = 8, rival: float = math.inf
    ) -> Fit:
        """Fit the scene and the noise under `kernel`, by Fisher scoring.

        It gives up once it cannot hope to come down to a `rival`'s cost.
        """
        gain = self._gain(kernel)[self._used]
        terms = self._first_terms(gain) if start is None else start.terms
        cost, signal, noise = self._evaluate(terms, gain)
        for _ in range(steps):
            total = signal + noise
            share, excess = (signal / total).clip(1e-6, 1 - 1e-6), 1 - self._power / total
            pulls = self._scene @ (share * excess), self._noise @ ((1 - share) * excess)
            gradient = self.weight * np.concatenate(pulls) + self._prior @ terms
            step = np.linalg.solve(self._curvature(share), gradient)
            step /= max(1, np.abs(step).max() / 2)
            for length in (1, 0.3, 0.1):
                trial = self._evaluate(terms - length * step, gain)
                if trial[0] < cost:
                    break
            else:
                break
            terms, gained = terms - length * step, cost - trial[0]
            cost, signal, noise = trial
            if gained < 0.3 or cost - _HOPE * gained > rival:
                break
        return Fit(cost, terms)

    def misfit(self, kernel: Array) -> float:
        """The best fit's cost for each frequency, which is comparable between pictures."""
        return float(self.fit(kernel, steps=15).cost / self.weight / self._power.size)

    def noise_level(self, fit: Fit) -> float:
        """The noise's standard deviation, going by the frequencies that a codec keeps."""
        return float(np.sqrt(np.exp(fit.terms[len(self._scene)]) * self._unit))

    def cepstrum(self, kernel: Array, fit: Fit) -> Array:
        """The transform of the ripples that `kernel` leaves unexplained, lag 0 in the middle."""
        scene, noise, whitening = _bases(*(axis[self._band] for axis in self._frequencies))
        signal = np.exp(fit.terms[: len(scene)] @ scene) * self._gain(kernel)[self._band]
        floor = np.exp(fit.terms[len(scene) :] @ noise) * whitening
        ripples = np.zeros(self._band.shape)
        surprise = np.log(self._all_power[self._band] / (signal + floor) + 0.05)
        ripples[self._band] = (surprise - surprise.mean()) * signal / (signal + floor)
        lags: Array = fft.fftshift(fft.irfft2(ripples, self.shape))
        return lags

    def _curvature(self, share: Array) -> Array:
        slopes, share, split = self._sampled.copy(), share[self._sample], len(self._scene)
        slopes[:split] *= share
        slopes[split:] *= 1 - share
        curvature: Array = self.weight * (slopes @ slopes.T) + self._prior
        return curvature

    def _gain(self, kernel: Array) -> Array:
        """|K|² as the window sees it. The autocorrelation is small, so its terms are just added."""
        size = [fft.next_fast_len(2 * side - 1, real=True) for side in kernel.shape]
        correlation = fft.irfft2(power(fft.rfft2(kernel.astype(np.float32), size)), size)
        down, right = np.arange(len(kernel)), np.arange(1 - kernel.shape[1], kernel.shape[1])
        lags = correlation[np.ix_(down, right)]
        lags[1:] *= 2  # for the upward lags, which mirror these
        down, right = down % self.shape[0], right % self.shape[1]
        cosines, sines = lags * self._overlap[np.ix_(down, right)] @ self._waves[1][:, right]
        gain: Array = np.vstack([*self._waves[0][:, down]]).T @ np.vstack([cosines, -sines])
        return gain.clip(1e-7, out=gain)

    def _first_terms(self, gain: Array) -> Array:
        terms = np.zeros(len(self._prior))
        low = self._radius <= np.quantile(self._radius, 0.02)
        terms[0] = np.log(self._power[low].mean() / gain[low].mean())
        terms[len(self._scene)] = np.log(np.quantile(self._power / self._whitening, 0.4))
        return terms

    def _evaluate(self, terms: Array, gain: Array) -> tuple[float, Array, Array]:
        scene, noise = np.split(terms.astype(np.float32), [len(self._scene)])
        signal = np.exp((scene @ self._scene).clip(-40, 40)) * gain
        floor = np.exp((noise @ self._noise).clip(-40, 40)) * self._whitening
        total = signal + floor
        misfit = np.sum(np.log(total) + self._power / total, dtype=np.float64)
        return float(self.weight * misfit + terms @ self._prior @ terms / 2), signal, floor


@lru_cache(8)
def _waves(length: int, count: int) -> Array:
    """The cosines and sines of the first `count` frequencies, with a row for each lag."""
    angles = 2 * np.pi / length * np.outer(np.arange(length), np.arange(count))
    return np.array([np.cos(angles), np.sin(angles)], np.float32)


def _taper(length: int) -> Array:
    position = (np.arange(length) + 0.5) / length
    ramp = np.minimum(position, 1 - position) / TAPER
    window: Array = np.sin(ramp.clip(0, 1) * np.pi / 2) ** 2
    return window


def _gradient_power(tile: Patch, window: Array, shape: tuple[int, int]) -> Array:
    """Gradients have a nearly flat spectrum, so little leaks into the kernel's zeros."""
    if not tile.seen.all():
        window = window * ndimage.gaussian_filter(tile.seen[1:, 1:].astype(float), 3) ** 4
    gradients = np.diff(tile.grey, axis=0)[:, 1:], np.diff(tile.grey, axis=1)[1:]
    down, right = (np.abs(fft.rfft2(window * (g - g.mean()), shape)) ** 2 for g in gradients)
    both: Array = (down + right) / (np.sum(window**2) + 1e-9)
    return both


def _bases(down: Array, right: Array) -> tuple[Array, Array, Array]:
    """Terms of the scene's and the noise's log spectra, and the gradients' gain on white noise."""
    radius = np.hypot(down, right)
    octave = np.log(radius / 0.06)
    turn = np.arctan2(down, right) / np.pi * DIRECTIONS
    apart = (turn - np.arange(DIRECTIONS)[:, None] + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2
    on_axis = np.exp(-((np.minimum(np.abs(down), np.abs(right)) / 0.008) ** 2))
    on_axis[on_axis < 1e-5] = 0  # or its products would be denormals, which are slow
    level = np.ones_like(radius)
    scene = np.vstack([level, octave, octave**2, on_axis, (1 - np.abs(apart)).clip(0)])
    fading = [(radius - knee).clip(0) / 0.1 for knee in (0.12, 0.2, 0.28)]
    across, along = np.cos(2 * np.pi * turn / DIRECTIONS), np.cos(4 * np.pi * turn / DIRECTIONS)
    noise = np.vstack([level, *fading, on_axis, across * fading[0], along * fading[0]])
    whitening = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * right) ** 2)
    return scene.astype(np.float32), noise.astype(np.float32), whitening.astype(np.float32)


def _prior_precision() -> Array:
    """How far each term of `_bases` strays from zero in photographs, as an inverse covariance."""
    scene = [100, 0.3, 0.02, 1] + [0.4] * DIRECTIONS
    noise = [100, 0.2, 0.4, 0.4, 1, 0.1, 0.2]
    return np.diag(1 / np.square(scene + noise))
