"""How well a kernel explains a picture's power spectrum.

The model is `|K|² × scene + noise`, judged by Whittle's likelihood. The scene is a gently bent
power law whose level depends on direction, and the noise may fade at high frequencies, as it does
in a JPEG. Both are fitted afresh for every kernel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from solver.arrays import Array
from solver.finder.scene import Patch
from solver.finder.score.frequencies import bases, frequencies_of, prior_precision
from solver.runtime.fourier import power

_STEPS_TO_COME = 4  # the rest of a fit is assumed to gain at most so many times its last step


@dataclass(frozen=True)
class Fit:
    """`cost` is a negative log-likelihood; `terms` describe the scene and then the noise."""

    cost: float
    terms: Array


class Spectrum:
    """The mean power spectrum of the gradients of equally sized tiles."""

    def __init__(self, tiles: Sequence[Patch]) -> None:
        self._grid = grid = frequencies_of(*(extent - 1 for extent in tiles[0].grey.shape))
        self.shape = grid.shape
        powers = np.array([_gradient_power(tile, grid.window, self.shape) for tile in tiles])
        # No tile may dominate the others, however strong its edges.
        mean = np.average(powers, axis=0, weights=1 / (powers.mean(axis=(1, 2)) + 1e-30))
        self._all_power = (mean / (float(mean[grid.band].mean()) + 1e-30) + 1e-9).astype(np.float32)
        self._power = self._all_power[grid.used]
        self._first_noise = np.log(np.quantile(self._power / grid.whitening, 0.4))
        # Neighbouring frequencies are correlated by the window, and tiles overlap.
        self.weight = 0.6 * len(tiles) ** 0.5
        self._prior = prior_precision()

    def fit(
        self, kernel: Array, start: Fit | None = None, steps: int = 8, rival: float = math.inf
    ) -> Fit:
        """Fit the scene and the noise under `kernel`, by Fisher scoring.

        The fit stops early once it is unlikely to get below a `rival`'s cost.
        """
        gain = self._gain(kernel)[self._grid.used]
        terms = self._first_terms(gain) if start is None else start.terms
        cost, signal, noise = self._evaluate(terms, gain)
        for _ in range(steps):
            total = signal + noise
            share, excess = (signal / total).clip(1e-6, 1 - 1e-6), 1 - self._power / total
            slopes = self._grid.scene @ (share * excess), self._grid.noise @ ((1 - share) * excess)
            gradient = self.weight * np.concatenate(slopes) + self._prior @ terms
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
            if gained < 0.3 or cost - _STEPS_TO_COME * gained > rival:
                break
        return Fit(cost, terms)

    def misfit(self, kernel: Array) -> float:
        """The best fit's cost per frequency, which is comparable between pictures."""
        return float(self.fit(kernel, steps=15).cost / self.weight / self._power.size)

    def cepstrum(self, kernel: Array, fit: Fit) -> Array:
        """The transform of the ripples that `kernel` leaves unexplained, lag 0 in the middle."""
        scene, noise, whitening = bases(*self._grid.in_band)
        signal = np.exp(fit.terms[: len(scene)] @ scene) * self._gain(kernel)[self._grid.band]
        floor = np.exp(fit.terms[len(scene) :] @ noise) * whitening
        ripples = np.zeros(self._grid.band.shape)
        residual = np.log(self._all_power[self._grid.band] / (signal + floor) + 0.05)
        ripples[self._grid.band] = (residual - residual.mean()) * signal / (signal + floor)
        lags: Array = fft.fftshift(fft.irfft2(ripples, self.shape))
        return lags

    def _curvature(self, share: Array) -> Array:
        slopes, split = self._grid.sampled.copy(), len(self._grid.scene)
        share = share[self._grid.sample]
        slopes[:split] *= share
        slopes[split:] *= 1 - share
        curvature: Array = self.weight * (slopes @ slopes.T) + self._prior
        return curvature

    def _gain(self, kernel: Array) -> Array:
        """|K|² with the window's leakage. The autocorrelation is small, so its DFT is direct."""
        size = [fft.next_fast_len(2 * side - 1, real=True) for side in kernel.shape]
        correlation = fft.irfft2(power(fft.rfft2(kernel.astype(np.float32), size)), size)
        down, right = np.arange(len(kernel)), np.arange(1 - kernel.shape[1], kernel.shape[1])
        lags = correlation[np.ix_(down, right)]
        lags[1:] *= 2  # for the upward lags, which mirror these
        down, right = down % self.shape[0], right % self.shape[1]
        cosines, sines = (
            lags * self._grid.overlap[np.ix_(down, right)] @ self._grid.waves[1][:, right]
        )
        gain: Array = np.vstack([*self._grid.waves[0][:, down]]).T @ np.vstack([cosines, -sines])
        return gain.clip(1e-7, out=gain)

    def _first_terms(self, gain: Array) -> Array:
        terms = np.zeros(len(self._prior))
        low = self._grid.lowest
        terms[0] = np.log(self._power[low].mean() / gain[low].mean())
        terms[len(self._grid.scene)] = self._first_noise
        return terms

    def _evaluate(self, terms: Array, gain: Array) -> tuple[float, Array, Array]:
        single, split = terms.astype(np.float32), len(self._grid.scene)
        scene, noise = single[:split], single[split:]
        signal = np.exp((scene @ self._grid.scene).clip(-40, 40)) * gain
        floor = np.exp((noise @ self._grid.noise).clip(-40, 40)) * self._grid.whitening
        total = signal + floor
        misfit = np.sum(np.log(total) + self._power / total, dtype=np.float64)
        return float(self.weight * misfit + terms @ self._prior @ terms / 2), signal, floor


def _gradient_power(tile: Patch, window: Array, shape: tuple[int, int]) -> Array:
    """Gradients have a nearly flat spectrum, so little leaks into the kernel's zeros."""
    if not tile.seen.all():
        window = window * ndimage.gaussian_filter(tile.seen[1:, 1:].astype(float), 3) ** 4
    gradients = np.diff(tile.grey, axis=0)[:, 1:], np.diff(tile.grey, axis=1)[1:]
    down, right = (np.abs(fft.rfft2(window * (g - g.mean()), shape)) ** 2 for g in gradients)
    both: Array = (down + right) / (np.sum(window**2) + 1e-9)
    return both
