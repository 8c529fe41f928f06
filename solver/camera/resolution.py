"""How much of a picture's resolution its blur and noise have left worth restoring."""

import math
from itertools import product

import numpy as np
import scipy.fft

from solver.arrays import Array, fill_gaps
from solver.camera.jpeg import compression_noise
from solver.runtime.fourier import transfer_function

_PATCH_SIDE, _PATCHES_PER_AXIS = 256, 5
_RINGS = 32  # up to half a cycle a pixel
# The estimate is a cautious one: under this, the loss that was measured is mostly a gain.
_MOST_LOSS = 0.06
# The share of a coarser grid's frequencies that shrinking and enlarging keep.
_KEPT_BAND = 0.7
_LEAST_KERNEL = 8  # pixels, on the coarser grid


def losses(image: Array, kernel: Array, steps: range) -> list[float]:
    """For each step, the share by which solving on so coarse a grid would add to the error.

    That is what a Wiener filter would bring back beyond the grid's reach, over what it would not.
    """
    power = _ring_powers(image)
    side = scipy.fft.next_fast_len(max(_PATCH_SIDE, *kernel.shape), real=True)
    passed, rings = np.abs(transfer_function(kernel, (side, side))) ** 2, _rings(side)
    noise = max(float(power[-_RINGS // 4 :].mean()), compression_noise(image) ** 2, 1e-20)
    scene = np.maximum(power - noise, 0) / np.maximum(_ring_means(passed, rings), 1e-12)
    # Where the blur passes little, noise would pass for a scene far finer than any real one.
    fall = (np.arange(_RINGS) + 0.5) ** 1.5
    scene[1:] = np.minimum.accumulate((scene * fall)[1:]) / fall[1:]
    detail = scene[rings]
    regained = detail * (passed * detail) / (passed * detail + noise)
    error = float(np.sum(detail - regained)) + 1e-30
    return [
        float(regained[rings + 0.5 > _KEPT_BAND * _RINGS / step].sum()) / error for step in steps
    ]


def coarsest_step(image: Array, kernel: Array) -> int:
    """How many pixels each way may be taken as one, at a cost that nobody would see."""
    steps = range(2, max(kernel.shape) // _LEAST_KERNEL + 1)
    if not steps or min(image.shape[:2]) < _PATCH_SIDE:
        return 1
    return 1 + sum(loss <= _MOST_LOSS for loss in losses(image, kernel, steps))


def _ring_powers(image: Array) -> Array:
    """The power of the channels' mean at each distance from zero frequency."""
    window = np.outer(*[np.hanning(_PATCH_SIDE).astype(np.float32)] * 2)
    starts = (
        np.linspace(0, side - _PATCH_SIDE, min(_PATCHES_PER_AXIS, math.ceil(side / _PATCH_SIDE)))
        for side in image.shape[:2]
    )
    powers = []
    for top, left in product(*(each.astype(int) for each in starts)):
        patch = np.atleast_3d(image[top : top + _PATCH_SIDE, left : left + _PATCH_SIDE]).mean(
            axis=2
        )
        fill_gaps(patch[np.newaxis])
        powers.append(np.abs(scipy.fft.rfft2((patch - patch.mean()) * window)) ** 2)
    return _ring_means(np.mean(powers, axis=0) / np.sum(window**2), _rings(_PATCH_SIDE))


def _rings(side: int) -> Array:
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    rings: Array = np.minimum(2 * _RINGS * frequency, _RINGS - 1).astype(int)
    return rings


def _ring_means(values: Array, rings: Array) -> Array:
    return np.bincount(rings.ravel(), values.ravel()) / np.bincount(rings.ravel())
