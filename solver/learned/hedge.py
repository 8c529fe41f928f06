"""The change that the blur map's network would make, put together from all the scales."""

import math

import numpy as np

from solver.arrays import Array, Box, to_planes
from solver.learned.blur_map import BlurMap
from solver.learned.map_network import hedged_change
from solver.learned.tiling import Tick
from solver.scaling import enlarge, shrink_image

MIRRORS = ((), (-1, -2), (-1,), (-2,))
"""The ways to show it the picture. Its errors differ between them, so their mean is better."""

# By the reach in a scale's own pixels: the share of low frequencies taken from the next coarser.
_REACHES, _COARSER_SHARES = (2, 4, 8, 14), (0, 0.45, 0.65, 1)
_HOPELESS, _LEAST_SIDE = 22, 96


def hedge(
    image: Array, box: Box, found: BlurMap, white: float, mirrors: tuple[int, ...], tick: Tick
) -> Array:
    """For an image, at any scale, of this box of the map's picture."""
    step = box[2] / len(image)

    def reaches(part: Box, size: tuple[int, ...]) -> Array:
        top, left, height, width = (each * step for each in part)
        return found.over(found.reach, (box[0] + top, box[1] + left, height, width), size) / step

    def is_wanted(tile: Box) -> bool:
        return bool(reaches(tile, (32, 32)).min() < _HOPELESS)

    change = hedged_change(image, white, mirrors, is_wanted, lambda done: tick(0.75 * done))
    if min(image.shape[:2]) < _LEAST_SIDE or found.quantile(0.97) < _REACHES[1] * step:
        return change
    small = shrink_image(image, 2)
    even = 2 * len(small), 2 * small.shape[1]
    shares = np.interp(reaches((0, 0, *even), small.shape), _REACHES, _COARSER_SHARES)
    halved = box[0], box[1], math.ceil(even[0] * step), math.ceil(even[1] * step)
    coarse = hedge(small, halved, found, white, mirrors, lambda done: tick(0.75 + done / 4))
    coarse -= shrink_image(change, 2)
    for plane, low in zip(to_planes(change), to_planes(coarse), strict=True):
        plane += enlarge(low * shares.astype(np.float32), 2, (0, 0, *plane.shape))
    return change
