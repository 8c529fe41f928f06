"""The frequencies of a tile that `Spectrum` fits, and the terms of its model at each."""

from functools import lru_cache

import numpy as np
from scipy import fft

from solver.arrays import Array

_TOP_FREQUENCY = 0.4  # cycles per pixel
_FULL_DENSITY_BELOW = 0.2  # higher frequencies say less, so only every other one is used
_DIRECTIONS = 18
_TAPER = 0.25  # the share of a tile, at each end, over which the window falls to zero
_FEW_BELOW, _STRIDE = 0.05, 7


class Frequencies:
    """The parts of the spectral model that depend only on a tile's size.

    Attributes:
        band, used: Masks of the half spectrum: what is informative, and what of that is fitted.
        scene, noise, whitening: The `bases` at the used frequencies.
        sample, sampled: A subsample of those, and the scene's and the noise's terms there.
    """

    def __init__(self, height: int, width: int) -> None:
        self.window = np.outer(_taper(height), _taper(width))
        rows, columns = (fft.next_fast_len(side, real=True) for side in (height, width))
        self.shape = shape = rows, columns
        # Windowing smears the spectrum, which is the same as tapering the kernel's autocorrelation.
        overlap = fft.irfft2(np.abs(fft.rfft2(self.window, shape)) ** 2, shape)
        self.overlap = (overlap / overlap[0, 0]).astype(np.float32)

        down, right = np.meshgrid(fft.fftfreq(rows), fft.rfftfreq(columns), indexing="ij")
        radius = np.hypot(down, right)
        self.band = (radius > 2 / min(shape)) & (radius < _TOP_FREQUENCY)
        alternate = np.indices(radius.shape).sum(axis=0) % 2 == 0
        self.used = self.band & (alternate | (radius < _FULL_DENSITY_BELOW))
        self.in_band = down[self.band], right[self.band]
        self.waves = _waves(rows, rows), _waves(columns, down.shape[1])
        self.scene, self.noise, self.whitening = bases(down[self.used], right[self.used])
        radius = radius[self.used]
        self.lowest = np.flatnonzero(radius <= np.quantile(radius, 0.02))
        # The Hessian only steers the fit, so a sample is enough. The few lowest are all kept.
        strides = np.where(radius < _FEW_BELOW, 1, _STRIDE)
        self.sample = np.flatnonzero(np.arange(len(strides)) % strides == 0)
        sampled = np.vstack([each[:, self.sample] for each in (self.scene, self.noise)])
        self.sampled = np.ascontiguousarray(sampled * np.sqrt(strides[self.sample]), np.float32)


frequencies_of = lru_cache(4)(Frequencies)


def bases(down: Array, right: Array) -> tuple[Array, Array, Array]:
    """Terms of the scene's and the noise's log spectra, and the gradients' gain on white noise."""
    radius = np.hypot(down, right)
    octave = np.log(radius / 0.06)
    turn = np.arctan2(down, right) / np.pi * _DIRECTIONS
    apart = (
        turn - np.arange(_DIRECTIONS)[:, None] + _DIRECTIONS / 2
    ) % _DIRECTIONS - _DIRECTIONS / 2
    on_axis = np.exp(-((np.minimum(np.abs(down), np.abs(right)) / 0.008) ** 2))
    on_axis[on_axis < 1e-5] = 0  # or its products would be denormals, which are slow
    level = np.ones_like(radius)
    scene = np.vstack([level, octave, octave**2, on_axis, (1 - np.abs(apart)).clip(0)])
    fading = [(radius - knee).clip(0) / 0.1 for knee in (0.12, 0.2, 0.28)]
    across, along = np.cos(2 * np.pi * turn / _DIRECTIONS), np.cos(4 * np.pi * turn / _DIRECTIONS)
    noise = np.vstack([level, *fading, on_axis, across * fading[0], along * fading[0]])
    whitening = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * right) ** 2)
    return scene.astype(np.float32), noise.astype(np.float32), whitening.astype(np.float32)


def prior_precision() -> Array:
    """How far each term of `bases` strays from zero in photographs, as an inverse covariance."""
    scene = [100, 0.3, 0.02, 1] + [0.4] * _DIRECTIONS
    noise = [100, 0.2, 0.4, 0.4, 1, 0.1, 0.2]
    return np.diag(1 / np.square(scene + noise))


def _waves(length: int, count: int) -> Array:
    """The cosines and sines of the first `count` frequencies, with a row for each lag."""
    angles = 2 * np.pi / length * np.outer(np.arange(length), np.arange(count))
    return np.array([np.cos(angles), np.sin(angles)], np.float32)


def _taper(length: int) -> Array:
    position = (np.arange(length) + 0.5) / length
    ramp = np.minimum(position, 1 - position) / _TAPER
    window: Array = np.sin(ramp.clip(0, 1) * np.pi / 2) ** 2
    return window
