"""A star field, or beads or spots: small sources on an even ground, whose light is a measurement.

No trial can tell its tone curve, since any curve makes points sparser, and a penalty dims them.
"""

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array
from solver.camera.sampling import spread_tiles

NOTE = "It is a field of stars or spots, so it was taken as linear, and each keeps its light."

_SIDES, _LEAST_LIT = (24, 64), 8
_CLEAR = 4.0  # how many times further a source rises from the ground than anything dips
_EVEN = 0.25  # the most that the ground varies, over the height of the brighter sources
_SPARSE = 0.12  # the most of a tile that a small source covers
_SMALL = 0.25  # the least share of the sources that are
_FAINTER = 0.7  # the usual source's height over the brighter ones'. Lettering has only one


def is_star_field(image: Array) -> bool:
    """Whether it is a linear star field. An 8-bit picture never is: it shows lights at night."""
    tiles = spread_tiles(image, int(np.clip(min(image.shape[:2]) // 3, *_SIDES)), 20)
    levels = 255 * tiles[..., ::4, ::4]
    if len(tiles) < _LEAST_LIT or np.abs(levels - levels.round()).max() < 1e-3:
        return False
    tiles = ndimage.uniform_filter(tiles.mean(axis=1), (1, 3, 3))
    grounds = np.median(tiles, axis=(1, 2), keepdims=True)
    tiles -= grounds
    heights, depths = tiles.max(axis=(1, 2)), -tiles.min(axis=(1, 2))
    is_lit = heights > _CLEAR * np.quantile(depths, 0.8) + 1e-3 * heights.max()
    if is_lit.sum() < _LEAST_LIT:
        return False
    usual, bright = np.quantile(heights[is_lit], (0.3, 0.95))
    are_small = np.mean(list(map(_has_small_peak, tiles[is_lit]))) > _SMALL
    is_even = np.ptp(np.quantile(grounds, (0.02, 0.98))) < _EVEN * bright
    return bool(is_even and are_small and usual < _FAINTER * bright)


def _has_small_peak(tile: Array) -> bool:
    """Whether a tile's brightest source ends inside the tile, unlike a line or an area."""
    labels, _ = ndimage.label(tile > tile.max() / 3, EIGHT_CONNECTED)
    source = labels == labels.flat[tile.argmax()]
    return bool(source.sum() == source[1:-1, 1:-1].sum() < _SPARSE * tile.size)
