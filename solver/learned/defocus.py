"""The change that undoes varying defocus, as the blur map's network predicts it at each scale."""

import math

import numpy as np

from solver.arrays import Array, Box, to_planes, whole_box
from solver.learned.blur_map import BlurMap
from solver.learned.map_network import View, network_change
from solver.learned.tiling import Tick
from solver.scaling import enlarge, shrink_image

PLAIN_VIEWS: tuple[View, ...] = ((),)
BEST_VIEWS: tuple[View, ...] = (), (-1, -2), (-1,), (-2,)
"""The network's errors differ between mirror images, so their mean is better."""

# By the radius in a scale's own pixels: the share of low frequencies taken from the next coarser.
_RADII, _COARSER_SHARES = (2, 4, 8), (0, 0.45, 0.65)
_FADING = 7, 10  # radii, beyond which a scale would add only ringing
_LEAST_SIDE = 96


def defocus_change(
    image: Array, box: Box, found: BlurMap, white: float, view: View, tick: Tick
) -> Array:
    """The change for an image that shows this box of the map's picture, at any scale."""
    step = box[2] / len(image)

    def radii(part: Box, size: tuple[int, ...]) -> Array:
        top, left, height, width = (each * step for each in part)
        return found.over(found.radius, (box[0] + top, box[1] + left, height, width), size) / step

    def is_wanted(tile: Box) -> bool:
        return bool(radii(tile, (64, 64)).min() < _FADING[1])

    change = network_change(image, white, view, is_wanted, lambda done: tick(0.75 * done))
    if min(image.shape[:2]) < _LEAST_SIDE or found.quantile(0.97) < _RADII[1] * step:
        return change
    to_planes(change)[:] *= _unfaded(radii(whole_box(image.shape), image.shape))
    small = shrink_image(image, 2)
    even = 2 * len(small), 2 * small.shape[1]
    radius = radii((0, 0, *even), small.shape)
    shares = 1 - (1 - np.interp(radius, _RADII, _COARSER_SHARES)) * _unfaded(radius)
    halved = box[0], box[1], math.ceil(even[0] * step), math.ceil(even[1] * step)
    coarse = defocus_change(small, halved, found, white, view, lambda done: tick(0.75 + done / 4))
    coarse -= shrink_image(change, 2)
    for plane, low in zip(to_planes(change), to_planes(coarse), strict=True):
        plane += enlarge(low * shares.astype(np.float32), 2, (0, 0, *plane.shape))
    return change


def _unfaded(radius: Array) -> Array:
    first, last = _FADING
    shares: Array = ((last - radius) / (last - first)).clip(0, 1)
    return shares
