"""A sharp volume as a microscope would record it."""

import numpy as np

from solver.arrays import Array
from solver.errors import InputError, require_number
from solver.runtime.memory import require_memory
from solver.volume.plan import as_floats


def record_volume(sharp: Array, psf: Array, photons: float, seed: int) -> tuple[Array, Array]:
    """The blurred volume with photon noise, and the truth, both in the units of `sharp`.

    The brightest blurred voxel gets `photons`. The specimen goes on beyond the stack, mirrored.
    """
    from scipy.signal import fftconvolve  # slow to import

    require_number("the photons", photons, 1, 1e9)
    require_memory(40 * int(np.prod(np.add(sharp.shape, psf.shape))), "blurring this volume")
    truth = np.nan_to_num(as_floats(sharp)).clip(0)
    wider = np.pad(truth, [((side - 1) // 2, side // 2) for side in psf.shape], "symmetric")
    blurred = fftconvolve(wider, psf.astype(np.float32), "valid").clip(0)
    if not (peak := float(blurred.max())):
        raise InputError("the volume is dark all over, so there is nothing to blur")
    counts = np.random.default_rng(seed).poisson(blurred * (photons / peak))
    return (counts * (peak / photons)).astype(np.float32), truth
