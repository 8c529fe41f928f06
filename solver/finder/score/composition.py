"""How the blur is distributed over a picture, according to its blur map."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur.varying_kinds import MappedBlur
from solver.learned.blur_map import SHARP, BlurMap

NEAREST_SHARE = 0.12  # this quantile of the blur radius is the depth that is nearest to focus

_CRISP, _PLAINLY_BLURRED = 1.05, 2.2  # blur radii, in pixels
_MOSTLY, _SOME, _A_TRACE = 0.5, 0.22, 0.02  # shares of the picture's detail
_ROUND, _MOVED = 0.15, 0.35  # shares of the blur that has a direction
_CENTRAL = 0.3
_SLANTED, _DEEP, _FLAT = 0.25, 0.35, 0.75
# A subject ends where it narrows to so many cells, or the radius's logarithm falls by so much.
_NECK, _THICKNESS = 5, 0.17
_IN_FOCUS = 0.75, 1.1  # the radii between which a place goes from untouched to fully restored
_NEAR, _FAR = 1.35, 1.9  # times the nearest depth's radius: restored with it, and left alone


def _middle_of(found: BlurMap) -> Array:
    down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in found.radius.shape), indexing="ij")
    middle: Array = np.hypot(down, across) < 0.55
    return middle


class Composition(NamedTuple):
    """Statistics of a blur map. Shares are of the picture's detail, and not of its area.

    Attributes:
        sharp, blurred: The shares that are plainly sharp, and plainly blurred.
        subject: The blur radius of the sharpest quarter of the middle.
        centrality: How much more of the middle is blurred than of the rest.
        motion: The share of the blur that has a direction.
        spread: The standard deviation of the blur radius's logarithm.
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
        width = found.smoothed(np.log(found.radius), 3)
        is_blurred = width > math.log(_PLAINLY_BLURRED)
        down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in width.shape), indexing="ij")
        middle, root = _middle_of(found), np.sqrt(found.evidence + 1e-12).ravel()
        design = np.stack([np.ones_like(down), down, across], axis=2)
        slopes = np.linalg.lstsq(design.reshape(-1, 3) * root[:, None], width.ravel() * root)[0]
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
    def has_any_blur(self) -> bool:
        return self.blurred >= _A_TRACE

    @property
    def is_mostly_sharp(self) -> bool:
        return self.sharp > _MOSTLY

    @property
    def has_missed_focus(self) -> bool:
        """Whether the middle is blurred while its surroundings are sharp."""
        return self.has_sharp_parts and self.centrality > _CENTRAL

    @property
    def is_defocus(self) -> bool:
        return self.motion < _ROUND

    @property
    def is_motion(self) -> bool:
        return self.motion > _MOVED

    @property
    def may_be_defocus(self) -> bool:
        """A looser test than `is_defocus`, since twigs and wires can give defocus a direction."""
        return self.motion < _ROUND + _SOME

    @property
    def has_depth(self) -> bool:
        return self.spread > _DEEP

    @property
    def is_slanted(self) -> bool:
        """Whether the defocus grows steadily one way, as on a page or wall seen at a slant."""
        is_plane = self.spread > _SLANTED and self.flatness > _FLAT
        return is_plane and self.is_defocus and self.has_blurred_parts


class Overview(NamedTuple):
    """What is known of a picture's blur before any estimator runs.

    Attributes:
        trail: A light trail that is repeated in the picture, which proves that it is blurred.
    """

    blur_map: BlurMap
    composition: Composition
    trail: Array | None

    @property
    def has_sharp_parts(self) -> bool:
        """The blur map takes the edges of light trails for sharp detail, so a trail overrules."""
        return self.composition.has_sharp_parts and self.trail is None

    @property
    def is_mostly_sharp(self) -> bool:
        return self.has_sharp_parts and self.composition.is_mostly_sharp

    @property
    def is_partly_blurred(self) -> bool:
        return self.has_sharp_parts and self.composition.has_blurred_parts

    @property
    def is_soft_all_over(self) -> bool:
        return self.composition.blurred > _MOSTLY and not self.has_sharp_parts

    @property
    def is_surely_blurred(self) -> bool:
        return self.is_soft_all_over or self.trail is not None


def share_to_restore(found: BlurMap, blur: MappedBlur) -> Array:
    """How much of the restoration to apply in each cell, from 0 where it is in focus, to 1."""
    width = found.smoothed(np.log(found.radius), 2)
    shares = np.interp(np.log(found.radius), np.log(_IN_FOCUS), (0, 1))
    if blur.nearest:
        nearest = max(found.quantile(NEAREST_SHARE), SHARP)
        shares *= np.interp(width, np.log([_NEAR * nearest, _FAR * nearest]), (1, 0))
    elif Composition.of(found).has_missed_focus:
        shares *= ndimage.gaussian_filter(_subject(found, width).astype(float), 1)
    return shares.astype(np.float32)


def _subject(found: BlurMap, width: Array) -> Array:
    """The mask of the blurred middle. The lens focused around it, so other blur is background."""
    middle = _middle_of(found) & (width > math.log(SHARP))
    level = math.log(found.quantile(0.5, middle)) - _THICKNESS
    depth = ndimage.distance_transform_edt(width > level)
    labels, count = ndimage.label(depth > min(_NECK, depth.max() / 2))
    votes = ndimage.sum_labels(found.evidence * middle, labels, range(1, count + 1))
    body = np.isin(labels, 1 + np.flatnonzero(votes > 0.25 * np.max(votes, initial=0)))
    subject: Array = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(body)) <= 2 * _NECK
    return subject
