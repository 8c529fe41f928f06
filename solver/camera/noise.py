"""The noise level, intensity scale and busyness of a blurred image."""

import math
from itertools import combinations, pairwise, product

import numpy as np
import scipy.fft

from solver.arrays import Array, fill_gaps, to_planes
from solver.camera import colour
from solver.camera.response import Levels, Signal
from solver.runtime.fourier import transfer_function

_PATCH_SIDE = 256
_PATCHES_PER_AXIS = 3
# Upper limits of the bands to fit, in cycles per pixel.
_BANDS = (0.71, 0.5, 0.35, 0.25, 0.18, 0.125, 0.09)
_LEAST_FREQUENCIES = 800
_LEVEL = 1.8
_BLOCK = 16
_SCENE_SLOPES = np.array([0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5])  # stars have 0, most scenes about 2


def measure_signal(
    plane: Array, kernel: Array, ceiling: float, known_noise: float | None
) -> Signal:
    """A grey picture's levels, and the noise that its sensor added."""
    levels = Levels.of(plane, ceiling)
    noise = estimate_noise(plane, kernel) if known_noise is None else known_noise
    noise = max(noise, 1e-6 * levels.contrast)
    if known_noise is not None:
        return Signal(levels, noise)
    growth = _photon_noise(plane, levels) / noise**2
    return Signal(levels, noise, growth, activity=estimate_activity(plane))


def estimate_noise(image: Array, kernel: Array) -> float:
    """The noise's standard deviation, over all channels."""
    return math.sqrt(_quick_variances(image, kernel).mean())


def grey_noise(image: Array, kernel: Array) -> float:
    """That of the channels' mean."""
    scale = colour.LUMA_PER_GREY if image.ndim == 3 else 1
    return math.sqrt(_quick_variances(image, kernel)[0]) / scale


def _quick_variances(image: Array, kernel: Array) -> Array:
    """A wide kernel adds little to its time."""
    most = max(3 * _PATCH_SIDE, 5 * max(kernel.shape) // 4)
    if most > 3 * _PATCH_SIDE:  # one such patch is plenty
        top, left = (max(0, side - most) // 2 for side in image.shape[:2])
        image = image[top : top + most, left : left + most]
    return noise_variances(image, kernel, most)


def noise_variances(image: Array, kernel: Array, most_side: int = 10**9) -> Array:
    """The noise of the luminance, then of any chroma, where the blur lets it take over.

    Fits `|K|² × power law + noise` to the power spectrum, over ever lower bands for as long as
    noise still fills half the band. The lowest such band is the one that limits a restoration, and
    the one that compression has not emptied.
    """
    patches = _patches(image, max(_PATCH_SIDE, min(6 * max(kernel.shape), most_side)))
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


def _spread_starts(length: int, side: int) -> list[int]:
    count = max(1, min(_PATCHES_PER_AXIS, length // side))
    return [max(0, length * (2 * n + 1) // (2 * count) - side // 2) for n in range(count)]


def _photon_noise(plane: Array, levels: Levels) -> float:
    """How fast the noise's variance grows with brightness, from the detail that no blur leaves."""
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


def estimate_contrast(image: Array) -> float:
    """The scale of the intensities: 1 for a well-exposed image, less for a dim one."""
    stride = max(1, int(np.sqrt(image.size / 100_000)))
    sample = np.abs(image[::stride, ::stride])
    sample = sample[np.isfinite(sample)]
    peak = float(sample.max()) if sample.size else 0.0
    return 1.0 if peak == 0 else peak if peak > 1 else min(1.0, 2 * peak)


def estimate_activity(image: Array) -> float:
    """How busy the scene is: the mean step between 8×8 blocks, which a blur changes little."""
    width, steps = image.shape[1] // 8 * 8, []
    if min(image.shape[:2]) >= 16:
        for top in range(0, len(image) - 15, max(8, len(image) // 32)):
            blocks = image[top : top + 16, :width].reshape(2, 8, width // 8, -1).mean(axis=(1, 3))
            steps += [
                np.abs(blocks[1, 1:] - blocks[1, :-1]) + np.abs(blocks[1, 1:] - blocks[0, 1:])
            ]
    known = np.array(steps)[np.isfinite(steps)]
    return float(known.mean()) if known.size else math.inf


def _patches(image: Array, side: int) -> list[Array]:
    """Separate patches spread over the image, as planes with their means and NaNs removed."""
    patches = []
    for top, left in product(*(_spread_starts(length, side) for length in image.shape[:2])):
        patch = to_planes(image[top : top + side, left : left + side]).astype(np.float64, order="C")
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
