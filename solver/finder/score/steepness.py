"""How steep a picture's steepest edges are at a scale, which says whether to search it first.

A sharp picture has, somewhere, a step of a pixel or two in every direction. Of a perfect step's
0.45, most photographs reach 0.3, and blurred ones seldom pass 0.25.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.finder.scene import Scene

_SIDE, _COARSE_SIDE, _WINDOW, _DIRECTIONS = 800, 500, 15, 8
_STEEPEST_SHARE = 0.001
# Added to an edge's height, as a share of the contrast, so that faint ones count for little.
_FAINT = 0.15
_SLOPE_PER_NOISE = 1.5
# A blur of 5 pixels leaves up to about 0.25, and one of 12 under 0.2.
_STEEP_FROM_AFAR, _SELDOM_WIDE = 0.27, 0.2
_FEW_LAMPS = 0.001


class Steepness(NamedTuple):
    """The share of an edge's height that one pixel spans, in the softest direction."""

    least: float
    has_lamps: bool

    @property
    def suggests_narrow_blur(self) -> bool:
        """Whether any blur is likely to be within one search's reach at this scale."""
        return self.least > _SELDOM_WIDE

    @property
    def rules_out_blur(self) -> bool:
        """Whether any blur is too small to show at a coarse scale. Lamps make it hard to tell."""
        return self.least > _STEEP_FROM_AFAR and not self.has_lamps


def measure_steepness(scene: Scene, zoom: float = 1) -> Steepness:
    patch = scene.view(zoom, _SIDE if zoom == 1 else _COARSE_SIDE)
    has_lamps = bool(patch.clipped.mean() >= _FEW_LAMPS)
    smooth = ndimage.gaussian_filter(patch.grey, 0.6)
    height = ndimage.morphological_gradient(smooth, _WINDOW) + _FAINT * patch.contrast
    # Clipping and light trails make steep edges of blurred ones.
    trusted = ndimage.minimum_filter(patch.trusted, 7, mode="constant")
    if not trusted.any():
        return Steepness(0, has_lamps)
    down, across = (each[trusted] for each in np.gradient(patch.grey))
    height, grain = height[trusted], _SLOPE_PER_NOISE * patch.noise
    slopes = [
        np.quantile(
            (np.abs(across * cosine + down * sine) - grain) / height, 1 - _STEEPEST_SHARE
        ).clip(0)
        for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
        for cosine, sine in [np.array([np.cos(angle), np.sin(angle)], np.float32)]
    ]
    return Steepness(float(min(slopes)), has_lamps)
