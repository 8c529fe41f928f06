"""Sampling a few tiles of a picture, so that detectors take the same time whatever its size."""

import numpy as np
import scipy.fft

from solver.arrays import Array, to_planes


def spread_tiles(image: Array, side: int, most: int) -> Array:
    """Up to `most`² finite tiles, of shape (tile, channel, side, side).

    They start at even rows and columns, and overlap by no more than half.
    """
    tops, lefts = (
        2
        * np.linspace(0, (length - side) // 2, np.clip(2 * length // side - 1, 0, most), dtype=int)
        for length in image.shape[:2]
    )
    planes = to_planes(image)
    if min(image.shape[:2]) < side:
        return np.empty((0, len(planes), side, side))
    tiles = np.array([planes[:, y : y + side, x : x + side] for y in tops for x in lefts], float)
    finite: Array = tiles[(np.abs(tiles) < 1e30).all(axis=(1, 2, 3))]
    return finite


def tile_spectra(tiles: Array) -> Array:
    """The tiles' windowed spectra, scaled so that the power of white noise is its variance."""
    taper = np.hanning(tiles.shape[-1] + 2)[1:-1]
    window = np.outer(taper, taper)
    means = np.tensordot(tiles, window / window.sum())[..., None, None]
    spectra: Array = scipy.fft.fft2((tiles - means) * (window / np.linalg.norm(window)))
    return spectra


def frequency_grid(side: int) -> Array:
    """The frequencies of a tile's spectrum in cycles per pixel, as across + i × down."""
    steps = np.fft.fftfreq(side)
    grid: Array = steps + 1j * steps[:, None]
    return grid
