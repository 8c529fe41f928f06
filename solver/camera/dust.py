"""Dust and scratches on a print or a film: small, sharp marks that were never blurred."""

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array, dilated, sparse_sample
from solver.camera.noise import noise_in_flat_parts

_WIDEST = 6  # pixels
_OVER_NOISE, _LEAST_STEP = 8.0, 0.04  # a mark's edge: times the noise, plus a share of the range
_MOST_EDGES = 0.04  # of the pixels. More is a sharp picture's own detail
_LEAST_MARKS = 5
_SHARP = 0.5  # the share of the range nearby that a mark's edge climbs in one pixel
_SOLID = 0.4  # the share of a kernel that lies in parts wider than a mark
_BAND, _HALO = 128, 3 * _WIDEST  # rows


def find_dust(grey: Array) -> Array | None:
    """A mask of the marks with their fringes, if there are several and little else is as sharp."""
    sample = sparse_sample(grey, 100_000)
    if not (sample := sample[np.isfinite(sample)]).size:
        return None
    low, high = np.quantile(sample, (0.001, 0.999))
    grey = np.nan_to_num(grey, nan=low, posinf=high, neginf=low)
    part = grey[:512, :512]
    noise = noise_in_flat_parts(part, (part > low) & (part < high))
    least = _OVER_NOISE * noise + _LEAST_STEP * (high - low)
    dust, edges = np.zeros(grey.shape, bool), np.zeros(2)
    for top in range(0, len(grey), _BAND):
        first = max(0, top - _HALO)
        band, own = grey[first : top + _BAND + _HALO], np.s_[top - first : top - first + _BAND]
        if (is_edge := (steps := _steps(band)) > least).any():
            is_edge &= steps > _SHARP * (dilated(band, 4) + dilated(-band, 4))
            dust[top : top + _BAND] = marks = _marks(band, is_edge, least)[own]
            edges += np.count_nonzero(is_edge[own] & marks), np.count_nonzero(is_edge[own])
            if edges[1] > _MOST_EDGES * grey.size:
                return None
    is_dusty = edges[0] > 0.7 * edges[1] and ndimage.label(dust)[1] >= _LEAST_MARKS
    return dust if is_dusty else None


def leaves_marks(kernel: Array) -> bool:
    """Whether a blurred picture could still have such marks: the kernel is small, or thin."""
    solid = ndimage.grey_opening(np.pad(kernel, 1), _WIDEST).sum() / kernel.sum()
    steepest = max(kernel.sum(axis=axis).max() for axis in (0, 1))
    return bool(solid < _SOLID or steepest > 0.6 * _SHARP)


def _steps(plane: Array) -> Array:
    down, across = (np.abs(np.diff(plane, axis=n, prepend=plane.take([0], n))) for n in (0, 1))
    return np.maximum(down, across)


def _marks(plane: Array, is_edge: Array, least: float) -> Array:
    """What stands out, brighter or darker, from all round it, and has a sharp edge."""
    marks = np.zeros(plane.shape, bool)
    for signed in (plane, -plane):
        ground = ndimage.grey_opening(signed, _WIDEST)
        height = signed - ground
        # The rim of a defocused light is sharp too, but then so is the ground beside it.
        is_alone = dilated(_steps(ground), 3) < height / 3
        is_sharp = dilated(is_edge, 1) & (height > least) & is_alone
        near = (height > least / 2) & dilated(is_sharp, _WIDEST // 2)
        marks |= ndimage.binary_propagation(is_sharp, EIGHT_CONNECTED, near)
    return dilated(marks, 1)
