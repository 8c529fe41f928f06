"""Limits on the learned prior in a night scene.

Saturated pixels carry no information, so the data term cannot correct the network near them. The
network takes some of a highlight's light for noise, and the next correction spreads that along the
trail again. It also lets dark colours and clipped whites drift. TV has none of these faults.
"""

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.learned.estimate import ChannelGroup, Estimate
from solver.runtime.varying import AnyConvolution

# All on a scale where white is 1. A highlight's light is over this many times what was seen.
_HIGHLIGHT_RATIO, _HIGHLIGHT_LEAST = 2.5, 0.1
_GLARE, _AMBIENT = 0.03, 0.003  # the share of a place's light from which a highlight's would show
_DARKNESS = (0.25, 0.45), (1, 0)
_GROUND, _BLOTCH = 15, 7  # pixels
_LONE_HIGHLIGHTS = 0.5  # the share of TV's that is kept
_WHITE = 0.94


def hold(estimate: Estimate, group: ChannelGroup) -> None:
    data, white = estimate.data, group.levels.white
    start, seen = (data.tone.to_values(each) / white for each in (estimate.start, data.light))
    estimate.values[:] = white * _held_to_start(estimate.values / white, start, seen, data.blur)


def _held_to_start(values: Array, start: Array, seen: Array, blur: AnyConvolution) -> Array:
    """The network's planes, given TV's and the blurred ones. White is 1 in all three."""
    near = _near_highlights(start, seen, blur)
    shown, start = np.minimum(values, 1), np.minimum(start, 1)
    ground = _smoothed(start.mean(axis=0, keepdims=True), _GROUND)
    dark, change = np.interp(ground, *_DARKNESS).astype(np.float32), shown - start
    held = shown - dark * _smoothed(change - change.mean(axis=0), _BLOTCH)
    lit = held + _LONE_HIGHLIGHTS * dark * (start - held)
    held += near * (np.minimum(lit, np.maximum(start, _smoothed(start, 3))) - held)
    is_white = ndimage.minimum_filter(np.minimum(start, seen) > _WHITE, (1, 3, 3))
    np.maximum(held, start, out=held, where=is_white)
    # What is above white does not show, but its light still counts.
    return np.where(held < _WHITE, held, held + (values - shown))


def _near_highlights(start: Array, seen: Array, blur: AnyConvolution) -> Array:
    """From 0 to 1: whether a place shares its data with a point that TV gathered light into."""
    light, glare = seen**2, blur.empty()
    glare[:] = (
        (start**2 - np.minimum(_HIGHLIGHT_RATIO * light + _HIGHLIGHT_LEAST, 1)).clip(0).max(axis=0)
    )
    blur.apply(blur.apply(glare, glare), glare, adjoint=True)
    ratio = (glare[:1] / (_GLARE * (light.mean(axis=0) + _AMBIENT))) ** 2
    near: Array = ratio / (1 + ratio)
    return near


def _smoothed(planes: Array, side: int) -> Array:
    smooth: Array = ndimage.uniform_filter(planes, (1, side, side))
    return smooth
