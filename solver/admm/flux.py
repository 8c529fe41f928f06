"""Restoring the flux of stars, part of which the penalty spread over the sky.

Richardson-Lucy steps on the sources alone recover each one's sum, and leave the sky unchanged.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array, whole_box
from solver.runtime.varying import AnyConvolution, blurred_copy
from solver.scaling import enlarge

_STEPS = 16
_SKY_STEP, _SKY_CELLS = 5, 7  # the sky is the median of so many cells a side, of so many pixels
# In standard deviations of the noise: the light below which a step is damped, and the starlight at
# which a pixel's weight in the sky's level is halved.
_FAINT, _STARLIT = 0.5, 0.3


def with_flux(
    sharp: Array, light: Array, kinds: Array, blur: AnyConvolution, noise: Array
) -> Array:
    """Correct `sharp`. `kinds` is 1 where `light` was measured, 0 if unseen, −1 if clipped."""
    blurred = partial(blurred_copy, blur)
    above = sharp - np.array([_sky(plane) for plane in sharp])
    stars = above.clip(0) * (ndimage.uniform_filter(above, (1, 3, 3)) > noise)
    rest, spread = sharp - stars, blurred(stars).clip(0)
    short = light - blurred(rest)
    # Weights that follow noisy counts set the sky a little low, which the stars must not make up.
    is_sky = (kinds > 0) / (1 + (spread / (_STARLIT * noise)) ** 2)
    side = _SKY_STEP * _SKY_CELLS
    lift, share = (
        ndimage.uniform_filter(each, (1, side, side))
        for each in (is_sky * (short - spread), is_sky)
    )
    lift /= share + 1e-3
    short -= lift
    for _ in range(_STEPS):
        gap = np.where(kinds < 0, (short - spread).clip(0), (short - spread) * kinds)
        stars *= (1 + blurred(gap / (spread + _FAINT * noise), adjoint=True)).clip(0)
        spread = blurred(stars).clip(0)
    whole: Array = rest + lift + stars
    return whole


def _sky(plane: Array) -> Array:
    middles = np.s_[_SKY_STEP // 2 :: _SKY_STEP]
    cells = ndimage.uniform_filter(np.pad(plane, (0, _SKY_STEP), "edge"), 3)[middles, middles]
    return enlarge(ndimage.median_filter(cells, _SKY_CELLS), _SKY_STEP, whole_box(plane.shape))
