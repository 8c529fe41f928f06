"""How much of a picture's resolution its blur and noise have left worth restoring."""

import math
from itertools import product

import numpy as np
import scipy.fft

from solver.arrays import Array, fill_gaps
from solver.camera.colour import LUMA_CHROMA
from solver.camera.measurements import Measurements
from solver.runtime.fourier import transfer_function

_PATCH_SIDE, _PATCHES_PER_AXIS = 256, 5
_RINGS = 32  # up to half a cycle a pixel
_MOST_LOSS = 0.05  # of the Wiener filter's error, which overstates what a restoration loses
# The data may fill this share of a coarser grid's frequencies. The prior uses the rest to place
# edges, which it cannot do so finely after JPEG.
_KEPT_BAND, _KEPT_JPEG_BAND = 0.54, 0.7
_SUBSAMPLED = 0.4  # chroma's power at the finest scales, over the luminance's
_LUMINANCE = np.full(3, 1 / 3)
_LEAST_KERNEL = 8  # pixels, on the coarser grid


def coarsest_step(picture: Measurements, kernel: Array) -> int:
    """The largest downsampling factor that would add under `_MOST_LOSS` to the error."""
    steps = range(2, max(kernel.shape) // _LEAST_KERNEL + 1)
    if not steps or min(picture.image.shape[:2]) < _PATCH_SIDE:
        return 1
    compression, variances = picture.compression, picture.noise_variances(kernel)
    noise = max(variances[0] / len(variances), compression**2, 1e-20)  # of the channels' mean
    regained, error = _wiener(picture.image, kernel, noise)
    band = _KEPT_JPEG_BAND if compression else _KEPT_BAND
    frequencies = (np.arange(_RINGS) + 0.5) / _RINGS / band
    return 1 + sum(
        bool(regained[step * frequencies > 1].sum() <= _MOST_LOSS * error) for step in steps
    )


def has_coarse_colour(image: Array) -> bool:
    """Whether even the noise of the chroma is missing at the finest scales, as a JPEG's is."""
    if min(image.shape[:2]) < _PATCH_SIDE:
        return False
    luminance, *chroma = (_ring_powers(image, mix)[-_RINGS // 4 :].sum() for mix in LUMA_CHROMA)
    return bool(max(chroma) < _SUBSAMPLED * luminance)


def _wiener(image: Array, kernel: Array, noise: float) -> tuple[Array, float]:
    """The luminance power that a Wiener filter recovers in each frequency ring, and its error."""
    power = _ring_powers(image, _LUMINANCE)
    side = scipy.fft.next_fast_len(max(_PATCH_SIDE, *kernel.shape), real=True)
    passed, rings = np.abs(transfer_function(kernel, (side, side))) ** 2, _rings(side)
    scene = np.maximum(power - noise, 0) / np.maximum(_ring_means(passed, rings), 1e-12)
    # Where the blur's gain is low, noise would be mistaken for detail, so the spectrum must fall.
    fall = (np.arange(_RINGS) + 0.5) ** 1.5
    scene[1:] = np.minimum.accumulate((scene * fall)[1:]) / fall[1:]
    detail = scene[rings]
    regained = detail * (passed * detail) / (passed * detail + noise)
    return np.bincount(rings.ravel(), regained.ravel()), float(np.sum(detail - regained))


def _ring_powers(image: Array, mix: Array) -> Array:
    """The power at each distance from zero frequency."""
    window = np.outer(*[np.hanning(_PATCH_SIDE).astype(np.float32)] * 2)
    starts = (
        np.linspace(0, side - _PATCH_SIDE, min(_PATCHES_PER_AXIS, math.ceil(side / _PATCH_SIDE)))
        for side in image.shape[:2]
    )
    powers = []
    for top, left in product(*(each.astype(int) for each in starts)):
        patch = image[top : top + _PATCH_SIDE, left : left + _PATCH_SIDE]
        with np.errstate(invalid="ignore"):
            patch = patch.copy() if patch.ndim == 2 else patch @ mix.astype(patch.dtype)
        fill_gaps(patch[np.newaxis])
        powers.append(np.abs(scipy.fft.rfft2((patch - patch.mean()) * window)) ** 2)
    return _ring_means(np.mean(powers, axis=0) / np.sum(window**2), _rings(_PATCH_SIDE))


def _rings(side: int) -> Array:
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    rings: Array = np.minimum(2 * _RINGS * frequency, _RINGS - 1).astype(int)
    return rings


def _ring_means(values: Array, rings: Array) -> Array:
    return np.bincount(rings.ravel(), values.ravel()) / np.bincount(rings.ravel())
