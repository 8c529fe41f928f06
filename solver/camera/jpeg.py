"""How coarsely a picture was compressed, read from its pixels.

JPEG rounds each 8×8 block's cosine coefficients to a multiple of a step, and they stay that way
when the picture is cropped, turned or saved again as PNG.
"""

import math

import numpy as np
import scipy.fft

from solver.arrays import Array
from solver.camera import colour

_SIDE = 768
_STEPS = np.arange(2, 128)
_LEAST_COEFFICIENTS = 40


def compression_noise(image: Array) -> float:
    """The standard deviation that JPEG added at the low frequencies, or 0 if it left no trace."""
    top, left = (max(0, side - _SIDE) // 2 for side in image.shape[:2])
    part = image[top : top + _SIDE, left : left + _SIDE].astype(np.float64)
    if min(part.shape[:2]) < 32 or np.abs(part).max(initial=0, where=np.isfinite(part)) > 1:
        return 0.0
    part[~np.isfinite(part)] = np.nan
    luma = 255 * colour.luma(part)
    # Blocks are smooth inside, so third differences peak at their edges, which locates the grid.
    starts = [_likely_starts(luma), _likely_starts(luma.T)]
    step = max(_step(luma[down:, across:]) for down in starts[0] for across in starts[1])
    return step / 255 / math.sqrt(12)


def _likely_starts(luma: Array) -> set[int]:
    bends = np.nan_to_num(np.abs(np.diff(luma, 3, axis=0))).clip(0, 8).mean(axis=1)
    return {0, (int(np.argmax([bends[phase::8].mean() for phase in range(8)])) + 2) % 8}


def _step(luma: Array) -> float:
    """The largest step of which the two lowest coefficients are multiples."""
    rows, columns = (side // 8 for side in luma.shape)
    blocks = luma[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8)
    spectra = scipy.fft.dctn(blocks, axes=(1, 3), norm="ortho")
    found = []
    for coefficients in (spectra[:, 0, :, 1], spectra[:, 1, :, 0]):
        sizes = np.abs(coefficients[np.isfinite(coefficients)])
        sizes = sizes[sizes > 1.5]
        sizes = sizes[:: len(sizes) // 2000 + 1]
        nonzero = sizes > _STEPS[:, None] / 2
        counts = nonzero.sum(axis=1)
        fit = np.sum(np.cos(2 * np.pi * sizes / _STEPS[:, None]) * nonzero, axis=1)
        # Unquantised coefficients are commonest just above half a step, where the cosine is −1.
        fits = (counts >= _LEAST_COEFFICIENTS) & (fit > 0.45 * counts)
        fits &= counts > 0.8 * len(sizes)
        found.append(_STEPS[fits].max(initial=0))
    return math.sqrt(math.prod(found))
