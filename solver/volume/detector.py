"""The detector's gain, offset and ceiling, measured from a stack's own noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solver.arrays import Array

_BINS, _LEAST_IN_BIN = 16, 300
_MEDIAN_SQUARE = 0.4549  # of a standard normal variable
# Noise cannot tell an offset from read noise, so that is taken to be a modern camera's.
_READ_VARIANCE = 3.0  # electrons squared
_LEAST_RISE = 0.2  # of the usual variance, over the range of the light, for photon noise
_FINEST = 1e-4  # the least noise, as a share of that range
_LEAST_CLIPPED = 8  # voxels


@dataclass(frozen=True)
class Detector:
    """The noise's variance is `gain` × (value − `offset`) + `dark_variance`.

    Values at the `ceiling` are saturated.
    """

    offset: float
    gain: float
    dark_variance: float
    ceiling: float = math.inf

    def variance(self, values: Array) -> Array:
        return np.asarray(
            self.gain * np.subtract(values, self.offset, dtype=float).clip(0) + self.dark_variance
        )


def measure_detector(sample: Array, offset: float | None = None) -> Detector:
    """Fit the variance of the finest detail, which no objective passes, to the local mean."""
    sample = sample.astype(float)
    peak = float(np.nanmax(sample))
    is_clipped = np.count_nonzero(sample == peak) >= _LEAST_CLIPPED and np.nanmin(sample) < peak
    ceiling = peak if is_clipped else math.inf
    detail = np.where(sample < ceiling, sample, np.nan)
    for axis in range(3):
        detail = np.diff(detail, 2, axis)
    means = ndimage.uniform_filter(np.nan_to_num(sample), 3)[1:-1, 1:-1, 1:-1]
    is_seen = np.isfinite(detail)
    means, squares = means[is_seen], detail[is_seen] ** 2 / 6**3
    darkest = float(np.quantile(means, 0.001) if means.size else np.nanmin(sample))
    least = (_FINEST * ((peak - darkest) or abs(peak) or 1)) ** 2
    gain, intercept, dimmest = _photon_transfer(means, squares, least)
    if offset is None:
        measured = _READ_VARIANCE * gain - intercept / gain if gain else 0.0
        offset = min(max(measured, 0), darkest)
    dark = max(gain * offset + intercept, min(_READ_VARIANCE * gain**2, dimmest), least)
    return Detector(offset, gain, float(dark), ceiling)


def _photon_transfer(means: Array, squares: Array, least: float) -> tuple[float, float, float]:
    """The slope and intercept of the variance against the mean, and its value where dimmest."""
    if not means.size:
        return 0.0, least, least
    bins = np.array_split(np.argsort(means), np.clip(means.size // _LEAST_IN_BIN, 1, _BINS))
    levels = np.array([np.median(means[each]) for each in bins], float)
    variances = np.array([np.median(squares[each]) / _MEDIAN_SQUARE for each in bins]).clip(least)
    usual = float(np.median(variances))
    if span := np.ptp(levels):
        slope, intercept = np.polyfit((levels - levels[0]) / span, variances, 1, w=1 / variances)
        if slope > _LEAST_RISE * usual:
            return float(slope / span), float(intercept - slope / span * levels[0]), variances[0]
    return 0.0, usual, usual
