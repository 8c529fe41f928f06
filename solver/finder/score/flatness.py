"""Whether a patch holds anything but noise. It needs no kernel."""

import math

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.camera.noise import IMPULSE
from solver.finder.scene import Patch


def is_flat(patch: Patch) -> bool:
    """Whether there is nothing but noise and even shading."""

    def detail(plane: Array) -> Array:
        band: Array = ndimage.gaussian_filter(plane, 2) - ndimage.gaussian_filter(plane, 4)
        return band

    # Pure noise peaks at about 4 times `patch.noise`, which is measured in the quietest parts.
    floor = 6 * patch.noise * math.sqrt(np.sum(detail(IMPULSE) ** 2))
    sizes = np.abs(detail(patch.grey))[8:-8, 8:-8][patch.valid[8:-8, 8:-8]]
    strongest = np.quantile(sizes, 0.9995) if sizes.size else 0
    return bool(strongest <= floor + 1e-3 * np.abs(patch.grey).max())
