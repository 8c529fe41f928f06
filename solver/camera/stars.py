"""Detecting stars, beads or spots: small sources on an even background, whose flux is measured.

They need their own treatment. Trial restorations cannot find the tone curve, since any γ above 1
makes points sparser and so wins. And total variation takes flux from point sources.
"""

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array
from solver.camera.sampling import spread_tiles

NOTE = "This is a field of stars or spots. It was treated as linear, and each one's flux was kept."

_SIDES, _LEAST_LIT = (24, 64), 8
_CLEAR = 4.0  # the least ratio of a source's height above the background to the noise's dips
_EVEN = 0.25  # the most that the background varies, over the height of the brighter sources
_SPARSE = 0.12  # the most of a tile that a small source covers
_SMALL = 0.25  # the least share of the sources that must be small
_FAINTER = 0.7  # the largest ratio of usual to bright sources' heights. In text they are equal
_ALIKE = 0.8  # the least ratio of equally bright sources' areas. Letters differ, and beads do not


def is_star_field(image: Array) -> bool:
    """Whether the image is a linear star field. Points in an 8-bit one count as lights at night."""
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
    areas = list(filter(None, map(_small_peak_area, tiles[is_lit])))
    if len(areas) <= _SMALL * is_lit.sum():
        return False
    is_even = np.ptp(np.quantile(grounds, (0.02, 0.98))) < _EVEN * bright
    return bool(is_even and (usual < _FAINTER * bright or min(areas) > _ALIKE * max(areas)))


def _small_peak_area(tile: Array) -> int:
    """The pixels in a tile's brightest source, or 0 if that is large or leaves it, as lines do."""
    labels, _ = ndimage.label(tile > tile.max() / 3, EIGHT_CONNECTED)
    source = labels == labels.flat[tile.argmax()]
    area = int(source.sum())
    return area if area == source[1:-1, 1:-1].sum() < _SPARSE * tile.size else 0
