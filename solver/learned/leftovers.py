"""What a first restoration leaves unexplained, under discs near the one that the map read.

With y the picture and u its restoration, each disc K gives the step K (y − Ku) / (K² + λ|∇|²).
"""

import numpy as np
import scipy.fft
from scipy import ndimage, special

from solver.arrays import Array
from solver.learned.map_classes import CELL, CLASS_RADII, mean_and_deviation
from solver.learned.wiener_bank import RADII, disc_filters
from solver.scaling import stretched

OFFSETS = (-4, -2, -1, 0, 1, 2, 4)
"""The discs that are tried at each place, in steps of 12% from the map's."""

_RATIO = 1.12
_CLOSE_RADII = tuple(1.1 * _RATIO ** np.arange(23))
_BALANCE = 0.003


def leftovers(picture: Array, change: Array, logits: Array) -> dict[str, Array]:
    """The refiner's inputs, from planes that wrap round and the first network's answers.

    `steps` are the grey's for each of the `OFFSETS`, worked out in light, and then the three
    channels' for the map's own disc. `reading` has the radius's logarithm and its deviation.
    """
    chances, logarithms = (
        special.softmax(logits[: len(CLASS_RADII)], 0),
        np.log(CLASS_RADII, dtype="f4"),
    )
    mean, uncertainty = mean_and_deviation(logarithms, chances)
    weights = 1 / (0.1 + uncertainty) ** 2
    total, count = (ndimage.gaussian_filter(x, 1.5, mode="wrap") for x in (weights * mean, weights))
    width = stretched(total / count, (0, 0, *mean.shape), np.multiply(mean.shape, CELL).tolist())

    restored = picture + change
    seen, sharp = ((each.clip(0) ** 2).mean(axis=0, keepdims=True) for each in (picture, restored))
    place = (width - np.log(_CLOSE_RADII[0], dtype="f4")) / np.log(_RATIO, dtype="f4")
    close = _steps(seen, sharp, _CLOSE_RADII)
    grey = np.concatenate([_between(close, place + offset) for offset in OFFSETS])
    grey /= 2 * np.sqrt(0.6 * sharp + 0.4 * seen + 0.003)
    place = np.interp(width, np.log(RADII), range(len(RADII))).astype(np.float32)
    colours = _between(_steps(picture, restored, RADII), place)
    return {
        "steps": np.concatenate([grey, colours]),
        "reading": np.array([total / count, uncertainty]),
    }


def _steps(seen: Array, sharp: Array, radii: tuple[float, ...]) -> Array:
    discs, inverses = disc_filters(size := seen.shape[1:], radii, _BALANCE)
    spectra = discs * scipy.fft.rfft2(sharp)
    np.subtract(scipy.fft.rfft2(seen), spectra, out=spectra)
    spectra *= inverses
    steps: Array = scipy.fft.irfft2(spectra, size, overwrite_x=True)
    return steps


def _between(bank: Array, place: Array) -> Array:
    """Each pixel's blend of two neighbours along the first axis."""
    place = place.clip(0, len(bank) - 1.001)
    below = np.floor(place)
    index = below.astype(np.intp) * bank[0].size + np.arange(bank[0].size).reshape(bank.shape[1:])
    low, high = bank.take(index), bank.take(index + bank[0].size)
    blend: Array = low + (place - below) * (high - low)
    return blend
