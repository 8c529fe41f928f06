"""Noise that is not white: film grain, and what demosaicing, enlarging or denoising leave.

Such noise is weak at the high frequencies, where the noise floor is measured, and strong at the low
ones, which deconvolution amplifies. Unlike the scene, it has the same spectrum in every tile.
"""

import math

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.camera.sampling import frequency_grid, spread_tiles, tile_spectra
from solver.runtime.fourier import power

_SIDE, _LEAST_TILES = 32, 25
_SCENE_RING, _RINGS = 2, range(3, 12)  # in cycles across a tile
_SCENE_SLOPE = 1.75  # a scene's power falls about as the frequency squared, and seldom more slowly
_OVER_SCENE = 1.8
_UNEVEN = 2.2  # the largest spread of the tiles' powers, relative to that expected by chance
_PEAKED = 2.0  # the largest ratio of a ring's mean power to that of its median frequency
_CONTENDED = 0.1  # cycles per pixel, at which data and prior have about equal weight
_MOST_RISE = 2.5  # in power, from the lowest ring that is all grain


def grain(plane: Array, kernel: Array) -> float:
    """The deviation of white noise that would do as much harm, or 0 if none shows."""
    tiles = spread_tiles(plane, _SIDE, 28)[:, 0]
    tiles = tiles[tiles.min(axis=(1, 2)) < np.median(tiles, axis=(1, 2))] if len(tiles) else tiles
    if len(tiles) < _LEAST_TILES:
        return 0.0
    powers, passed = power(tile_spectra(tiles)), _passed(kernel)
    rings = np.rint(_SIDE * np.abs(frequency_grid(_SIDE)))
    lowest = rings == _SCENE_RING
    scene = np.quantile(powers[:, lowest].mean(axis=1), 0.3) / passed[lowest].mean()
    levels = {}
    for ring in _RINGS:
        # Motion blur suppresses the scene in some directions only.
        hidden = (rings == ring) & (passed <= np.quantile(passed[rings == ring], 0.6))
        quiet, level, loud = np.quantile(powers[:, hidden].mean(axis=1), (0.15, 0.4, 0.6))
        # A weave is alike in every tile too, but only at a few frequencies.
        typical = np.median(np.median(powers[:, hidden], axis=0)) / math.log(2)
        if loud > _PEAKED * typical:
            continue
        chance = 1.3 * math.sqrt(5 / hidden.sum())
        shown = scene * passed[hidden].mean() * (_SCENE_RING / ring) ** _SCENE_SLOPE
        if level > _OVER_SCENE * shown and loud < quiet * math.exp(_UNEVEN * chance):
            levels[ring / _SIDE] = level
    if len(levels) < 3:
        return 0.0
    # Grains and interpolation filters are blobs, whose spectra fall as a Gaussian does.
    frequencies, found = np.transpose(list(levels.items())[:5])
    fit = np.polyfit(frequencies**2, np.log(found), 1)
    return math.sqrt(min(math.exp(np.polyval(fit, _CONTENDED**2)), _MOST_RISE * found[0]))


def _passed(kernel: Array) -> Array:
    """|K|² at a tile's frequencies, as its window blends them."""
    fineness = math.ceil(max(kernel.shape) / _SIDE) + 1
    fine = power(np.fft.fft2(kernel, (fineness * _SIDE,) * 2))
    blended: Array = ndimage.gaussian_filter(fine, 0.6 * fineness, mode="wrap")
    return blended[::fineness, ::fineness]
