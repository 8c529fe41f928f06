"""How noisy a patch is, and whether it holds anything else. Neither needs a kernel."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.finder.scene import Patch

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
    inner = Patch(*(each[8:-8, 8:-8] for each in (patch.grey, patch.seen, patch.clipped)))
    strongest = _quantile(np.abs(detail(patch.grey))[8:-8, 8:-8], inner, 0.9995)
    return strongest <= floor + 1e-3 * float(np.abs(patch.grey).max())


def _quantile(values: Array, patch: Patch, share: float) -> float:
    trusted = patch.trusted
    return float(np.quantile(values[trusted], share)) if trusted.any() else 0.0
