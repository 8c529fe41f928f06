"""How well kernels that differ from place to place explain the power spectra of small tiles.

The model is Whittle's, as in `spectrum`: `|K|² × scene + noise`. Each tile's scene has a level and
a slope of its own in each direction, which are fitted alongside by multiplicative updates.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from solver.arrays import Array
from solver.finder.scene import Scene
from solver.runtime.fourier import power

LEAST_SIDE = 200
"""Of a picture that has enough tiles."""

_MOST_ACROSS, _DIRECTIONS = 12, 10
_LOW, _HIGHEST, _NOISE_FROM = 0.15, 0.35, 0.38  # in cycles a pixel
_LEAKAGE = 0.125  # the share of a frequency's power that the window moves to each neighbour
_FIRST_UPDATES = 8

Likelihood = Callable[[Array], tuple[Array, Array]]
"""From |K|² of shape (models, tiles or 1, down, right), to each tile's score and its slopes."""


class LocalSpectra:
    """The spectra of the `count` most informative tiles, spread over the picture at a zoom.

    The power of a scene's gradients may fall as fast as the frequency to the power `steepest`.

    Attributes:
        places: The tiles' centres, in the picture's own pixels.
        down, right: The frequencies, in cycles for each pixel of a tile.
    """

    def __init__(
        self, scene: Scene, zoom: float, side: int, count: int, gamma: float, steepest: float = -1.5
    ) -> None:
        span = (side + 2) / zoom
        across = np.clip(np.round(1.6 * np.array(scene.shape) / span) - 1, 2, _MOST_ACROSS)
        lines = (
            np.linspace(span / 2, n - span / 2, int(k))
            for n, k in zip(scene.shape, across, strict=True)
        )
        centres = np.stack(np.meshgrid(*lines, indexing="ij"), axis=2).reshape(-1, 2)
        patches = (scene.around(each, zoom, side + 3, gamma) for each in centres)
        powers = _gradient_powers(np.array([x.grey[: side + 1, : side + 1] for x in patches], "f4"))
        down, right = np.meshgrid(*[np.fft.fftfreq(side)] * 2, indexing="ij")
        radius = np.hypot(down, right)
        white = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * right) ** 2) + 1e-9
        is_noise = (radius > _NOISE_FROM) & (radius < 0.5)
        powers /= np.median((powers / white)[:, is_noise], axis=1)[:, None, None] / 0.8 + 1e-9
        # Tiles are chosen by their low frequencies, or the least blurred corner would supply all.
        band = (radius > 1.6 / side) & (radius < _HIGHEST)
        worth = np.log1p(powers / white)[:, band & (radius < _LOW)].mean(axis=1)
        best = _spread_out(centres / max(scene.shape), worth, count)
        self.places = centres[best]

        # Half of the band, with a rim from which power leaks into it.
        top = int(_HIGHEST * side) + 1
        rows, columns = np.arange(-top, top + 1), np.arange(-1, top + 1)
        self.down, self.right = ((each / side).astype("f4") for each in (rows, columns))
        part = np.ix_(rows, columns)
        band = (band & (right >= 0))[part].ravel()
        self._white = np.where(band, white[part].ravel(), 1).astype("f4")
        chosen = np.array([powers[each][part].ravel() for each in best])
        self._powers = np.where(band, chosen + 1e-6, 1)
        self._count, self._leaks = int(band.sum()), [_leak(len(x)) for x in (rows, columns)]
        turn = np.arctan2(down, right)[part].ravel() / np.pi * _DIRECTIONS
        turn = (turn - np.arange(_DIRECTIONS)[:, None] + _DIRECTIONS / 2) % _DIRECTIONS
        sectors = (1 - abs(turn - _DIRECTIONS / 2)).clip(0) * band
        octaves = 10 * radius[part].ravel() + 1e-9
        self._bases = np.vstack([sectors * octaves**slope for slope in (0, steepest)]).astype("f4")

    def likelihood(self, floor: float) -> Likelihood:
        """It keeps its fits of the scene, and improves them at each call.

        `floor` fills a kernel's zeros, since it is not quite the same all over a tile.
        """
        levels, bases, (above, beside) = None, self._bases, self._leaks

        def evaluate(passed: Array) -> tuple[Array, Array]:
            nonlocal levels
            gains = (above @ passed @ beside).reshape(*passed.shape[:2], -1) + np.float32(floor)
            rounds = _FIRST_UPDATES if levels is None else 1
            if levels is None:
                levels = (self._powers @ bases.T) / (gains @ (bases**2).T)
            for _ in range(rounds):
                inverse = 1 / (levels @ bases * gains + self._white)
                share = gains * inverse
                levels *= ((share * inverse * self._powers) @ bases.T) / (share @ bases.T)
            scene = levels @ bases
            inverse = 1 / (scene * gains + self._white)
            excess = self._powers * inverse - 1
            slope = (scene * inverse * excess).reshape(*scene.shape[:2], *passed.shape[2:])
            return (np.log(inverse) - excess).sum(axis=2) / self._count, above @ slope @ beside

        return evaluate


def _gradient_powers(tiles: Array) -> Array:
    side = tiles.shape[1] - 1
    window = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
    down, right = (
        power(fft.fft2(np.outer(window, window) * (each - each.mean((1, 2), keepdims=True))))
        for each in (np.diff(tiles, axis=1)[:, :, 1:], np.diff(tiles, axis=2)[:, 1:])
    )
    both: Array = down + right
    return both


def _leak(count: int) -> Array:
    neighbours = np.eye(count, k=1) + np.eye(count, k=-1)
    return np.asarray((1 - 2 * _LEAKAGE) * np.eye(count) + _LEAKAGE * neighbours, np.float32)


def _spread_out(places: Array, worth: Array, count: int) -> list[int]:
    """Choose the best places greedily. Each choice lowers the worth of its neighbours."""
    chosen, worth = [], worth + 1e-9
    for _ in range(min(count, len(worth))):
        chosen.append(best := int(worth.argmax()))
        worth = worth * (1 - 0.3 * np.exp(-np.sum((places - places[best]) ** 2, axis=1) / 0.15**2))
        worth[best] = -1
    return chosen
