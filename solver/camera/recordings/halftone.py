"""A halftone screen: the lattice of dots in which a picture was printed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array, from_planes, to_planes
from solver.camera.recordings.protocol import Recording
from solver.camera.sampling import frequency_grid, spread_tiles, tile_spectra

_SIDE = 96
_LONGEST_PERIOD = 16
_PEAK = 30.0  # times the power that is usual at its distance from zero frequency
_UNEQUAL = 8.0  # the most that the lattice's two directions differ in power
_LEAST_DEPTH = 0.01  # of the dots, over the picture's range
_MIDDLE_TONES = (0.25, 0.68)
_LEAST_ARCH = 0.35  # how much of a line's residual variance a parabola must remove
_ABOVE_SCENE = 3.0


@dataclass(frozen=True, eq=False)
class Halftone(Recording):
    """A screen with this `period` in pixels. `filters` has a notch filter for each channel."""

    period: float
    filters: Array

    note = "This is a scan of a halftone print. Its screen of dots was filtered out."

    @classmethod
    def detect(cls, image: Array) -> Self | None:
        if len(tiles := spread_tiles(image, _SIDE, 6)) < 4:
            return None
        spectra = tile_spectra(tiles)
        powers = np.abs(spectra) ** 2
        lattices = [_lattice(each) for each in np.median(powers, axis=0)]
        screens = [
            abs(lattice)
            for channel, lattice in enumerate(lattices)
            if lattice and _draws_the_tones(tiles[:, channel], lattice)
        ]
        if not screens:
            return None
        filters = [_notches(each, min(screens)) for each in powers.mean(axis=0)]
        return cls(1 / min(screens), np.array(filters))

    def prepare(self, image: Array) -> Array:
        from scipy.signal import oaconvolve  # slow to import, and seldom needed

        # Beyond the frame the lattice is unknown, so along it the dots are merely smoothed.
        ramps = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in image.shape[:2])
        inside = np.outer(*((x / self.period - 0.5).clip(0, 1).astype("f4") for x in ramps))
        planes = []
        for plane, kernel in zip(to_planes(image), self.filters, strict=True):
            smooth = ndimage.gaussian_filter(plane, self.period / 2)
            framed = np.pad(plane, len(kernel) // 2, "reflect")
            notched = oaconvolve(framed, kernel.astype("f4"), "valid")
            planes.append(smooth + inside * (notched - smooth))
        return from_planes(np.array(planes))


def _ring_levels(power: Array, share: float) -> Array:
    """At each frequency, this quantile of the power over the ring that it lies in."""
    rings = np.rint(_SIDE * np.abs(frequency_grid(_SIDE))).astype(int)
    levels = np.array([np.quantile(power[rings == n], share) for n in range(rings.max() + 1)])
    spread: Array = levels[rings]
    return spread


def _lattice(power: Array) -> complex | None:
    """The frequency of the strongest peak, if it has a twin at a right angle."""
    grid = frequency_grid(_SIDE)
    tops = ndimage.maximum_filter(power, 3, mode="wrap")
    is_peak = (power == tops) & (np.abs(grid) > 2 / _SIDE)
    is_peak &= power > _PEAK * _ring_levels(power, 0.5)
    row, column = divmod(int((power * is_peak).argmax()), _SIDE)
    has_twin = _UNEQUAL * tops[column, -row] > power[row, column]
    is_fine = abs(grid[row, column]) > 1 / _LONGEST_PERIOD
    return complex(grid[row, column]) if is_fine and has_twin else None


def _draws_the_tones(tiles: Array, frequency: complex) -> bool:
    """Whether the pattern's amplitude peaks in the middle tones, as that of halftone dots does.

    The amplitude of a weave or a mesh is constant, or grows with the brightness.
    """
    down, across = np.indices(tiles.shape[1:])
    wave = np.exp(2j * np.pi * (frequency.real * across + frequency.imag * down))
    width = 0.7 / abs(frequency)
    inner = np.s_[:, *[slice(round(2 * width), -round(2 * width), 3)] * 2]
    tones = ndimage.gaussian_filter(tiles, (0, width, width))
    depths = np.abs(ndimage.gaussian_filter((tiles - tones) * wave, (0, width, width)))
    tones, depths = (each[inner].ravel() / np.ptp(tiles) for each in (tones - tiles.min(), depths))
    if np.median(depths) < _LEAST_DEPTH or tones.std() < 0.03:
        return False
    line, arch = (np.polyfit(tones, depths, degree) for degree in (1, 2))
    straight, bent = (np.var(depths - np.polyval(fit, tones)) for fit in (line, arch))
    rising, falling = np.polyval(np.polyder(arch), _MIDDLE_TONES)
    return bool(rising > 0 > falling and bent < (1 - _LEAST_ARCH) * straight)


def _notches(power: Array, fundamental: float) -> Array:
    """A Wiener filter's kernel, which takes each ring's weaker frequencies for the scene."""
    radius = np.abs(frequency_grid(_SIDE))
    scene = _ABOVE_SCENE * _ring_levels(power, 0.2)
    gain = np.minimum(1, scene / (ndimage.gaussian_filter(power, 0.7, mode="wrap") + 1e-30))
    gain += (1 - gain) * np.interp(radius / fundamental, (0.45, 0.7), (1, 0))
    kernel = scipy.fft.fftshift(scipy.fft.ifft2(gain).real)[1:, 1:]
    kernel *= np.outer(*[np.hanning(len(kernel)) ** 0.25] * 2)
    whole: Array = kernel / kernel.sum()
    return whole
