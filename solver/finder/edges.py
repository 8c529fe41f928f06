"""Plain checks on a patch's edges, which need no model of the scene."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.finder.regions import Patch

STRONGEST = 0.997  # the quantile that stands for the strongest edges, leaving out a few glints
_IMPULSE = np.pad([[1.0]], 16)


def noise_in_flat_parts(patch: Patch) -> float:
    """The noise at middle frequencies, where a codec leaves it. It needs no kernel."""
    band = partial(ndimage.gaussian_filter, sigma=0.9, order=1)
    quiet = _quantile(ndimage.uniform_filter(band(patch.grey) ** 2, 15), patch, 0.05)
    return math.sqrt(max(0, quiet) / np.sum(band(_IMPULSE) ** 2))


def is_flat(patch: Patch) -> bool:
    """Whether there is nothing but noise and even shading."""

    def detail(plane: Array) -> Array:
        band: Array = ndimage.gaussian_filter(plane, 2) - ndimage.gaussian_filter(plane, 4)
        return band

    # Noise alone reaches 3 deviations, and 4 of those measured in the quietest parts.
    floor = 6 * noise_in_flat_parts(patch) * math.sqrt(np.sum(detail(_IMPULSE) ** 2))
    inner = Patch(patch.grey[8:-8, 8:-8], patch.trusted[8:-8, 8:-8])
    strongest = _quantile(np.abs(detail(patch.grey))[8:-8, 8:-8], inner, 0.9995)
    return strongest <= floor + 1e-3 * float(np.abs(patch.grey).max())


def has_sharp_edges(patch: Patch) -> bool:
    """Whether a little more blur would flatten the strongest edges a lot."""
    fine, coarse = (
        _quantile(ndimage.gaussian_gradient_magnitude(patch.grey, width), patch, STRONGEST)
        for width in (1.0, 2.5)
    )
    return fine > 1.55 * coarse  # the ratio for a step blurred by a Gaussian of width 1.7


def too_steep_for(patch: Patch, kernel: Array, white: float) -> bool:
    """Whether some edges are steeper than `kernel` would leave even a black-to-`white` one."""
    smooth = ndimage.uniform_filter(patch.grey, 2)
    spread = ndimage.uniform_filter(np.pad(kernel, 2), 2)
    allowance = 3 * noise_in_flat_parts(patch)
    for axis in (0, 1):
        steps = np.abs(np.diff(smooth, axis=axis, prepend=smooth.take([0], axis)))
        # Loose on purpose: a camera's tone curve and sharpening both steepen edges.
        limit = white * np.abs(np.diff(spread, axis=axis)).sum() / 2
        if _quantile(steps, patch, STRONGEST) > 1.2 * limit + allowance:
            return True
    return False


def _quantile(values: Array, patch: Patch, share: float) -> float:
    return float(np.quantile(values[patch.trusted], share)) if patch.trusted.any() else 0.0
