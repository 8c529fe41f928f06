"""How well a camera's path explains the power spectra of many small tiles, with its gradient.

The model is Whittle's, as in `spectrum`: `|K|² × scene + noise`. Each tile's scene has a level and
a slope of its own in each direction, which are fitted alongside by multiplicative updates.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from solver.arrays import Array
from solver.blur.varying_kinds import lever
from solver.finder.scene import Scene
from solver.runtime.fourier import power

_MOST_ACROSS, _DIRECTIONS, _SLOPES = 12, 10, (0, -1.5)
_LOW, _HIGHEST, _NOISE_FROM = 0.15, 0.35, 0.38  # in cycles a pixel
_UNEVENNESS = 1e-3  # fills the kernel's zeros, since it is not quite the same all over a tile
_FIRST_UPDATES = 8


class LocalSpectra:
    """The spectra of the `count` most informative tiles, spread over the picture at a zoom."""

    def __init__(self, scene: Scene, zoom: float, side: int, count: int) -> None:
        self._side, span = side, (side + 2) / zoom
        across = np.clip(np.round(1.6 * np.array(scene.shape) / span) - 1, 2, _MOST_ACROSS)
        lines = (
            np.linspace(span / 2, n - span / 2, int(k))
            for n, k in zip(scene.shape, across, strict=True)
        )
        centres = np.stack(np.meshgrid(*lines, indexing="ij"), axis=2).reshape(-1, 2)
        patches = (scene.around(each, zoom, side + 3, scene.gammas[-1]) for each in centres)
        tiles = np.array([each.grey[: side + 1, : side + 1] for each in patches], np.float32)
        window = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
        powers = sum(
            power(fft.rfft2(np.outer(window, window) * (each - each.mean((1, 2), keepdims=True))))
            for each in (np.diff(tiles, axis=1)[:, :, 1:], np.diff(tiles, axis=2)[:, 1:])
        )
        down, right = np.meshgrid(np.fft.fftfreq(side), np.fft.rfftfreq(side), indexing="ij")
        radius = np.hypot(down, right)
        white = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * right) ** 2)
        is_noise = (radius > _NOISE_FROM) & (radius < 0.5)
        noise = np.median(np.asarray(powers)[:, is_noise] / white[is_noise], axis=1) / 0.8 + 1e-9
        self._band = band = (radius > 1.6 / side) & (radius < _HIGHEST)
        self._white = white[band].astype(np.float32)
        ratios = (np.asarray(powers)[:, band] / noise[:, np.newaxis]).astype(np.float32) + 1e-6
        # Tiles are chosen by their low frequencies, or the least blurred corner would supply all.
        worth = np.log1p(ratios / self._white)[:, radius[band] < _LOW].mean(axis=1)
        best = _spread_out(centres / max(scene.shape), worth, count)
        self._powers, self._levers = ratios[best], lever(centres[best], scene.shape)

        turn = np.arctan2(down, right)[band] / np.pi * _DIRECTIONS - np.arange(_DIRECTIONS)[:, None]
        sectors = (1 - abs((turn + _DIRECTIONS / 2) % _DIRECTIONS - _DIRECTIONS / 2)).clip(0)
        self._bases = np.vstack([sectors * (10 * radius[band]) ** q for q in _SLOPES]).astype("f4")
        overlap = np.correlate(window, window, "full")[side - 1 :] / np.sum(window**2)
        overlap = overlap[np.minimum(np.arange(side), side - np.arange(side))]
        self._overlap = np.outer(overlap, overlap)

    def evidence(self) -> tuple[Array, int, Callable[[Array], tuple[Array, Array]]]:
        """The fields of a path's `Evidence`. It keeps its fits of the scene, so use it once."""
        levels, radius = None, self._side // 3
        side = 2 * radius + 1

        def evaluate(drawn: Array) -> tuple[Array, Array]:
            nonlocal levels
            transfer = fft.rfft2(drawn, (self._side, self._side))
            gains = self._leaked(power(transfer))[..., self._band].clip(0) + _UNEVENNESS
            levels = self._updated(levels, gains)
            scene = levels @ self._bases
            inverse = 1 / (scene * gains + self._white)
            excess, slope = self._powers * inverse, np.zeros(transfer.shape, np.float32)
            slope[..., self._band] = scene * inverse * (excess - 1)
            gradient = fft.irfft2(self._leaked(slope) * transfer)[..., :side, :side]
            return (np.log(inverse) - excess).mean(axis=(1, 2)), gradient

        return self._levers, radius, evaluate

    def _updated(self, levels: Array | None, gains: Array) -> Array:
        bases, rounds = self._bases, 1
        if levels is None:
            levels, rounds = (self._powers @ bases.T) / (gains @ (bases**2).T), _FIRST_UPDATES
        for _ in range(rounds):
            inverse = 1 / (levels @ bases * gains + self._white)
            share = gains * inverse
            levels = levels * ((share * inverse * self._powers) @ bases.T) / (share @ bases.T)
        return levels

    def _leaked(self, spectra: Array) -> Array:
        """The spectra with the window's spectral leakage."""
        smeared: Array = fft.rfft2(fft.irfft2(spectra) * self._overlap).real
        return smeared


def _spread_out(places: Array, worth: Array, count: int) -> list[int]:
    """Choose the best places greedily. Each choice lowers the worth of its neighbours."""
    chosen, worth = [], worth + 1e-9
    for _ in range(min(count, len(worth))):
        chosen.append(best := int(worth.argmax()))
        worth = worth * (1 - 0.3 * np.exp(-np.sum((places - places[best]) ** 2, axis=1) / 0.15**2))
        worth[best] = -1
    return chosen
