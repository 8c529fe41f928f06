"""How the blur is laid out over a picture, from its map."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur.varying_kinds import MappedBlur
from solver.learned.blur_map import SHARP, BlurMap

_CRISP, _PLAINLY_BLURRED = 1.05, 2.2  # pixels of reach
_SOME, _ROUND = 0.22, 0.15  # shares: of the picture; of the blur that has a direction
_CENTRAL = 0.3
_SLANTED, _FLAT = 0.25, 0.75
_NECK, _THICKNESS = 5, 0.17  # a subject ends where it narrows to so many cells, or is this sharper
_IN_FOCUS = 0.75, 1.1  # reaches
_NEAR, _FAR = 1.35, 1.9  # times the nearest reach: what is restored with it, and what is left


def middle_of(found: BlurMap) -> Array:
    down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in found.reach.shape), indexing="ij")
    middle: Array = np.hypot(down, across) < 0.55
    return middle


class Composition(NamedTuple):
    """Shares are of the picture's detail, and not of its area.

    Attributes:
        sharp, blurred: The shares that are plainly so.
        subject: The reach of the sharpest quarter of the middle.
        centrality: How much more of the middle is blurred than of the rest.
        motion: The share of the blur that has a direction.
        spread: The standard deviation of the reach's logarithm.
        flatness: The share of that variance which one plane explains.
    """

    sharp: float
    blurred: float
    subject: float
    centrality: float
    motion: float
    spread: float
    flatness: float

    @classmethod
    def of(cls, found: BlurMap) -> "Composition":
        width = found.smoothed(np.log(found.reach), 3)
        is_blurred = width > math.log(_PLAINLY_BLURRED)
        down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in width.shape), indexing="ij")
        middle, root = middle_of(found), np.sqrt(found.evidence + 1e-12).ravel()
        design = np.stack([np.ones_like(down), down, across], axis=2)
        slopes = np.linalg.lstsq(design.reshape(-1, 3) * root[:, None], width.ravel() * root, None)[
            0
        ]
        variance = found.mean((width - found.mean(width)) ** 2) + 1e-9
        return cls(
            found.mean(width < math.log(SHARP)),
            found.mean(is_blurred),
            found.quantile(0.25, middle),
            found.mean(is_blurred, middle) - found.mean(is_blurred, ~middle),
            found.mean(found.motion, is_blurred + 1e-3),
            math.sqrt(variance),
            1 - found.mean((width - design @ slopes) ** 2) / variance,
        )

    @property
    def has_sharp_parts(self) -> bool:
        return self.sharp > _SOME or self.subject < _CRISP

    @property
    def has_blurred_parts(self) -> bool:
        return self.blurred > _SOME / 2

    @property
    def has_missed_focus(self) -> bool:
        """Whether it is the middle that is blurred, amid what is sharp."""
        return self.has_sharp_parts and self.centrality > _CENTRAL

    @property
    def is_defocus(self) -> bool:
        return self.motion < _ROUND

    @property
    def may_be_defocus(self) -> bool:
        """Twigs and wires can give defocus a direction."""
        return self.motion < _ROUND + _SOME

    @property
    def is_slanted(self) -> bool:
        """As a page or a wall is."""
        is_plane = self.spread > _SLANTED and self.flatness > _FLAT
        return is_plane and self.is_defocus and self.has_blurred_parts


def share_to_restore(found: BlurMap, blur: MappedBlur) -> Array:
    """For each cell, from 0 to 1. What is in focus stays as it is."""
    width = found.smoothed(np.log(found.reach), 2)
    shares = np.interp(np.log(found.reach), np.log(_IN_FOCUS), (0, 1))
    if blur.nearest:
        nearest = max(found.quantile(0.12), SHARP)
        shares *= np.interp(width, np.log([_NEAR * nearest, _FAR * nearest]), (1, 0))
    elif Composition.of(found).has_missed_focus:
        shares *= ndimage.gaussian_filter(_subject(found, width).astype(float), 1)
    return shares.astype(np.float32)


def _subject(found: BlurMap, width: Array) -> Array:
    """The blurred middle. Round it the lens did focus, so any softness there is a background's."""
    middle = middle_of(found) & (width > math.log(SHARP))
    level = math.log(found.quantile(0.5, middle)) - _THICKNESS
    depth = ndimage.distance_transform_edt(width > level)
    labels, count = ndimage.label(depth > min(_NECK, depth.max() / 2))
    votes = ndimage.sum_labels(found.evidence * middle, labels, range(1, count + 1))
    body = np.isin(labels, 1 + np.flatnonzero(votes > 0.25 * np.max(votes, initial=0)))
    subject: Array = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(body)) <= 2 * _NECK
    return subject
