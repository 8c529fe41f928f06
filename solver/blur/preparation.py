"""Cleaning a measured or drawn image of a PSF, so that it can be used as a kernel."""

import math

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array
from solver.blur.kernels import centred, trimmed
from solver.errors import InputError

_LEAST_SIDE = 5  # anything smaller was typed in, and is taken as it is
_CRAMPED_SIDE, _PHOTOGRAPH_SIDE, _ROOMY_SIDE, _WASTEFUL_SIDE = 12, 32, 101, 255
_NEGLIGIBLE = 0.002  # of the kernel's weight
_LEAST_PEAK, _LEAST_BODY = 6, 2.5  # in deviations of the noise
_MOST_MARKS = 12
_SMOOTHING = 1.0


def prepare_kernel(values: Array) -> tuple[Array, list[str]]:
    """The kernel, with a phrase for each thing that was done to it. A clean one is left alone."""
    steps: list[str] = []
    peak = np.abs(values).max(initial=0)
    if min(values.shape) < _LEAST_SIDE or not 0 < peak < math.inf:
        return values, steps
    prepared = _prepared(values / peak, steps)  # scaled so that no square overflows
    return (prepared if steps else values), steps


def _prepared(values: Array, steps: list[str]) -> Array:
    if _is_centred_at_its_corner(values):
        values = np.fft.fftshift(values)
        steps.append("moved from the corners to the middle")
    level, noise = _background(values)
    is_flat = np.mean(np.abs(values - level) <= max(3.5 * noise, 0.02 * abs(level))) > 0.5
    if min(values.shape) < _CRAMPED_SIDE:
        is_flat &= _has_uniform_background(values)
    if not np.ptp(values) or not is_flat:
        _refuse_a_picture(values)
        return values
    clutter = abs(level) * values.size + noise * math.sqrt(values.size)
    if clutter > _NEGLIGIBLE * np.abs(values - level).sum():
        return _without_background(values, level, noise, steps)
    if values.sum() ** 2 > _ROOMY_SIDE**2 * np.sum(values**2):
        _refuse_a_picture(values)
    if max(values.shape) > max(_WASTEFUL_SIDE, 2 * max((small := trimmed(values)).shape)):
        steps.append(f"trimmed of its empty margin to {_size(small)}")
        return small
    return values


def sharpness(plane: Array) -> float:
    """A measure that peaks at a stack's plane of focus, and that a hot pixel hardly changes."""
    steady = ndimage.median_filter(plane, footprint=ndimage.generate_binary_structure(2, 1))
    known = plane[np.isfinite(plane)]
    if not known.size:
        return 0.0
    return float(np.abs(steady - np.median(known)).max(initial=0, where=np.isfinite(steady)))


def displacement(kernel: Array) -> tuple[int, int]:
    """The (down, right) offset of a kernel's centre of mass, or zeros if it is under a pixel."""
    offset = np.subtract(ndimage.center_of_mass(kernel), np.array(kernel.shape) // 2)
    down, right = np.round(offset) * (np.abs(offset).max() >= 1)
    return int(down), int(right)


def _is_centred_at_its_corner(values: Array) -> bool:
    """Whether the kernel wraps around the edges, as programs that convolve by FFT store it."""
    weight = values - np.median(values)
    weight *= weight > 0.2 * weight.max()
    if np.count_nonzero(weight) < 4 or not weight[[-1, 0, 1]][:, [-1, 0, 1]].any():
        return False
    return _scatter(np.fft.fftshift(weight)) < 0.2 * _scatter(weight)


def _scatter(weight: Array) -> float:
    return float(np.trace(np.cov(np.nonzero(weight), aweights=weight[weight > 0], ddof=0)))


def _border(values: Array) -> Array:
    return np.concatenate([values[0], values[-1], values[1:-1, 0], values[1:-1, -1]])


def _has_uniform_background(values: Array) -> bool:
    """A stricter test for a small image, where a kernel's tails could pass for a background."""
    border = _border(values)
    if not np.ptp(border):  # without noise, a background goes on inside the border
        return bool(np.mean(_border(values[1:-1, 1:-1]) == border[0]) > 0.7)
    return bool(border.std() < min(0.2 * abs(border.mean()), 0.025 * np.ptp(values)))


def _background(values: Array) -> tuple[float, float]:
    """The level at the border, and the noise's deviation."""
    level = np.median(_border(values))
    roughness = np.median(np.abs(ndimage.laplace(values))) / math.sqrt(20)
    # The rings of a computed kernel are rough too, but no noise is symmetric.
    odd = values[1 - len(values) % 2 :, 1 - values.shape[1] % 2 :]
    asymmetry = min(np.median(np.abs(each - each[::-1, ::-1])) for each in (values, odd))
    return float(level), 1.4826 * float(min(roughness, asymmetry / math.sqrt(2)))


def _without_background(values: Array, level: float, noise: float, steps: list[str]) -> Array:
    """The kernel without its background and noise. What was done is added to `steps`."""
    signal = values - level
    if -signal.min() > signal.max():
        signal = -signal
        steps.append("inverted, since it is dark on a light background")
    elif abs(level) > noise / 2:
        share = f" at {level / values.max():.0%} of its peak" if level > 0 else " below zero"
        steps.append(f"cleared of a background{share}")
    body = signal > 0.02 * abs(level)
    if noise:
        if signal.max() < _LEAST_PEAK * noise:
            raise InputError("it holds only noise: nothing stands out of its background")
        smooth_noise = noise / (2 * _SMOOTHING * math.sqrt(math.pi))
        body = ndimage.gaussian_filter(signal, _SMOOTHING) > _LEAST_BODY * smooth_noise
        steps.append("cleared of noise")
    labels, _ = ndimage.label(body, EIGHT_CONNECTED)
    weights = np.bincount(labels.ravel(), (signal * body).ravel())
    marks = np.count_nonzero(weights > 0.1 * weights.max())
    if marks > _MOST_MARKS:
        raise InputError(
            f"it holds {marks} separate marks, so it is no kernel; crop it to one of them"
        )
    if noise:  # a measurement, in which other spots are other beads
        signal = signal * ndimage.binary_dilation(labels == weights.argmax())
        steps += [f"cut down to the brightest of {marks} spots"] * bool(marks > 1)
    if not (signal > 0).any():
        raise InputError("nothing stands out of its background")
    kernel = centred(signal.clip(0))
    steps.append(f"centred and trimmed to {_size(kernel)}")
    return kernel


def _refuse_a_picture(values: Array) -> None:
    """Refuse a blank or a photograph. A real kernel that fills its frame is symmetric or small."""
    if not np.ptp(values):
        if min(values.shape) > _ROOMY_SIDE:
            raise InputError("it is blank: every pixel has the same value")
        return
    asymmetry = np.std(values - values[::-1, ::-1]) / np.std(values)
    fills_frame = values.sum() ** 2 > 0.15 * values.size * np.sum(values**2)
    if min(values.shape) >= _PHOTOGRAPH_SIDE and asymmetry > 0.6 and fills_frame:
        raise InputError(
            "it looks like a photograph, where a kernel is one small spot or trail on a plain "
            "background"
        )


def _size(kernel: Array) -> str:
    return f"{kernel.shape[1]}×{kernel.shape[0]}"
