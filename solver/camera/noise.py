"""The noise level and the amount of detail of a blurred image.

Under a known blur, the noise is the floor of the power spectrum. Without one, it is measured in the
flattest parts.
"""

import math
from functools import partial
from itertools import combinations, pairwise, product

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array, cut, fill_gaps, to_planes
from solver.camera import colour
from solver.camera.response import Levels, Signal
from solver.runtime.fourier import transfer_function

IMPULSE = np.pad([[1.0]], 16)

_PATCH_SIDE = 256
_PATCHES_PER_AXIS = 3
# Upper limits of the bands to fit, in cycles per pixel.
_BANDS = (0.71, 0.5, 0.35, 0.25, 0.18, 0.125, 0.09)
_LEAST_FREQUENCIES = 800
_LEVEL = 1.8
_BLOCK = 16
_SCENE_SLOPES = np.array([0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5])  # stars have 0, most scenes about 2


def measure_signal(plane: Array, ceiling: float, noise: float, *, is_simulated: bool) -> Signal:
    """A grey picture's levels, and how its sensor's `noise` varies with them."""
    levels = Levels.of(plane, ceiling)
    noise = max(noise, 1e-6 * levels.contrast)
    if is_simulated:
        return Signal(levels, noise)
    growth = _photon_noise(plane, levels) / noise**2
    return Signal(levels, noise, growth, activity=estimate_activity(plane))


def noise_in_flat_parts(plane: Array, usable: Array) -> float:
    """The noise among the `usable` pixels, at the middle frequencies that compression keeps."""
    band = partial(ndimage.gaussian_filter, sigma=0.9, order=1)
    powers = ndimage.uniform_filter(band(plane) ** 2, 15)[usable]
    quiet = float(np.quantile(powers, 0.05)) if powers.size else 0.0
    return math.sqrt(max(0, quiet) / np.sum(band(IMPULSE) ** 2))


def estimate_noise(image: Array, kernel: Array) -> float:
    """The noise's standard deviation, over all channels."""
    return math.sqrt(noise_variances(image, kernel).mean())


def noise_variances(image: Array, kernel: Array, left_out: Array | None = None) -> Array:
    """The noise variance of the luminance and of any chroma, from the power spectrum's floor.

    Fits `|K|² × power law + noise` to the power spectrum, over ever lower bands for as long as
    noise still fills half the band. The lowest such band is the one that limits a restoration, and
    the one that compression has not emptied.
    """
    patches = _patches(image, max(kernel.shape), left_out)
    if len(patches[0]) == 3:
        patches = [colour.mix(colour.LUMA_CHROMA, patch) for patch in patches]
    height, width = patches[0].shape[1:]
    window = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1])
    spectra = scipy.fft.rfft2(np.multiply(patches, window, dtype=np.float32))
    power = np.mean(np.abs(spectra) ** 2, axis=0).astype(np.float64) / np.sum(window**2)

    passed = np.abs(transfer_function(kernel, (height, width))) ** 2
    # The window blends neighbouring frequencies, which fills in the blur's zeros.
    passed = (np.roll(passed, 1, axis=0) + 4 * passed + np.roll(passed, -1, axis=0)) / 6
    passed[:, 1:-1] = (passed[:, :-2] + 4 * passed[:, 1:-1] + passed[:, 2:]) / 6
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    # Upright edges in the scene pile their power on the axes.
    usable = np.ones(frequency.shape, bool)
    if min(height, width) >= 32:
        usable[:2] = usable[-1:] = usable[:, :2] = False
    usable[0, 0] = False
    variances = [_fit_floor(each[usable], passed[usable], frequency[usable]) for each in power]
    # The logarithm of a mean of n periodograms is low by about this much.
    bias = 1 / (2 * len(patches)) + 1 / (13 * len(patches) ** 2)
    return np.array([variance * math.exp(bias) for variance in variances])


def block_powers(plane: Array, band: Array, used: Array) -> Array:
    """In each block that is mostly `used`, the variance of white noise with its power in `band`."""
    filtered = scipy.fft.irfft2(scipy.fft.rfft2(plane) * np.sqrt(band / band.mean()), plane.shape)
    rows, columns = (side // _BLOCK for side in plane.shape)
    powers, shares = (
        each[: rows * _BLOCK, : columns * _BLOCK]
        .reshape(rows, _BLOCK, -1, _BLOCK)
        .mean(axis=(1, 3))
        for each in (filtered**2 * used, used)
    )
    variances: Array = powers[shares > 0.5] / shares[shares > 0.5]
    return variances


def _spread_starts(length: int, side: int, most: int) -> list[int]:
    count = max(1, min(most, length // side))
    return [max(0, length * (2 * n + 1) // (2 * count) - side // 2) for n in range(count)]


def _photon_noise(plane: Array, levels: Levels) -> float:
    """The slope of the noise's variance against brightness, measured with a 3×3 high-pass."""
    rows = np.linspace(0, len(plane) - 3, min(len(plane) - 2, 200)).astype(int)
    above, middle, below = (plane[rows + n].astype(np.float64) for n in range(3))
    detail = np.abs(np.diff(above - 2 * middle + below, 2)) / 6
    total = above + middle + below
    level = (total[:, :-2] + total[:, 1:-1] + total[:, 2:]) / 9
    edges = levels.low + (levels.high - levels.low) * np.linspace(0, 0.95, 12) ** 2
    groups = [(level >= low) & (level < high) for low, high in pairwise(edges)]
    points = [
        (level[group].mean(), (1.48 * np.median(detail[group])) ** 2)
        for group in groups
        if np.count_nonzero(group) >= 100
    ]
    # The median of all pairs' slopes, which a textured or a clipped level does not sway.
    slopes = [(v2 - v1) / (x2 - x1) for (x1, v1), (x2, v2) in combinations(points, 2)]
    return max(float(np.median(slopes)), 0.0) if len(points) >= 3 else 0.0


def estimate_activity(image: Array) -> float:
    """The amount of detail: the mean difference between 8×8 blocks, which a blur changes little."""
    width, steps = image.shape[1] // 8 * 8, []
    if min(image.shape[:2]) >= 16:
        for top in range(0, len(image) - 15, max(8, len(image) // 32)):
            blocks = image[top : top + 16, :width].reshape(2, 8, width // 8, -1).mean(axis=(1, 3))
            above, row = blocks
            steps.append(np.abs(np.diff(row)) + np.abs(row - above)[1:])
    known = np.array(steps)[np.isfinite(steps)]
    return float(known.mean()) if known.size else math.inf


def _patches(image: Array, kernel_side: int, left_out: Array | None) -> list[Array]:
    """Separate patches spread over the image, as planes with their means and NaNs removed."""
    side = max(_PATCH_SIDE, min(6 * kernel_side, 3 * _PATCH_SIDE), 5 * kernel_side // 4)
    most, patches = _PATCHES_PER_AXIS if side <= 3 * _PATCH_SIDE else 1, []
    for top, left in product(*(_spread_starts(length, side, most) for length in image.shape[:2])):
        patch = to_planes(cut(image, box := (top, left, side, side))).astype(np.float64, order="C")
        if left_out is not None:
            patch[:, cut(left_out, box)] = np.nan
        fill_gaps(patch)
        patches.append(patch - patch.mean(axis=(1, 2), keepdims=True))
    return patches


def _fit_floor(power: Array, passed: Array, frequency: Array) -> float:
    """The geometric mean of the noise's power, in the lowest band that it still fills half of."""
    if not power.any():
        return 0.0
    logs = np.log([frequency, passed + 1e-20, power + 1e-30])
    # Fitting bins of like frequency and like attenuation is as good, and a hundred times cheaper.
    ring, level = np.floor(logs[0] * 6), np.floor(logs[1])
    bins = ((ring - ring.min()) * 64 + level - level.min()).astype(np.intp)
    counts = np.bincount(bins)
    filled = counts > 0
    counts = counts[filled]
    log_f, log_passed, log_power = (np.bincount(bins, row)[filled] / counts for row in logs)

    floors: list[float] = []
    for limit in _BANDS:
        band = log_f <= math.log(limit)
        if floors and counts[band].sum() < _LEAST_FREQUENCIES:
            break
        signal = log_passed[band] - _SCENE_SLOPES[:, None] * log_f[band]
        # Candidates for the noise, from just under the weakest signal to the strongest.
        noise = np.linspace(signal.min(axis=1) - 1, signal.max(axis=1), 160)[:, :, None]
        gaps = log_power[band] - np.log(np.exp(signal) + np.exp(noise))
        shares = counts[band] / counts[band].sum()
        offsets = np.einsum("nsb,b->ns", gaps, shares)
        costs = np.einsum("nsb,nsb,b->ns", gaps, gaps, shares) - offsets**2
        step, slope = np.unravel_index(costs.argmin(), costs.shape)
        drowned = shares[signal[slope] < noise[step, slope]].sum()
        if floors and drowned < 0.5:
            break
        floors.append(math.exp(noise[step, slope, 0] + offsets[step, slope]))
    # Noise levels off. A floor that keeps rising is detail which a wrong kernel cannot explain.
    return [floors[0], *(low for high, low in pairwise(floors) if low < _LEVEL * high)][-1]
