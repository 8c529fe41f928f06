"""Automatic σ, δ and μ. The constants are fits to simulated blurs; see docs/method.md."""

from dataclasses import dataclass

import numpy as np

from solver.admm.forward_model import ForwardModel
from solver.admm.loop import DeltaSchedule
from solver.arrays import Array
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Signal
from solver.penalties import Penalty
from solver.runtime.fourier import difference_power, fast_length, transfer_function

# About what single precision leaves on a noiseless image.
_LEAST_NOISE = 1e-6
NOISE_POWER = 1.82
"""The automatic σ grows as this power of the noise."""
# The size of edge at which |t|^q is given the same weight as |t|.
_TYPICAL_EDGE = 0.06
# No kernel fits a colour photograph better than this much noise would.
_LEAST_COLOUR_NOISE = 0.006
_USUAL_KERNEL_ERROR = 0.035


@dataclass(frozen=True)
class Scales:
    """σ, and the contrast and shorter side of the whole picture, which all its tiles share."""

    sigma: float
    contrast: float
    side: int


def signal_sigma(kernel: Array, signal: Signal, penalty: Penalty) -> float:
    """The penalty's weight. A blur that lets more frequencies through lets more noise through."""
    contrast = signal.levels.contrast
    level, least_share, plainness = max(signal.noise / contrast, _LEAST_NOISE), 0.0, 1.0
    if signal.activity is not None:
        plainness = _plainness(signal.activity, contrast)
        # A photograph's kernel is never quite right. The error acts as extra noise, which matters
        # when the picture is very clean or the blur very wide.
        level, least_share = max(level, min(2 * level, 0.0026)), 0.15
    share = max(_passband_share(kernel, 0.7 * level**1.5), least_share)
    sigma = 8.8 * level**NOISE_POWER * share**0.62 * plainness**0.6
    return float(sigma * contrast * (_TYPICAL_EDGE * contrast) ** (1 - penalty.q))


def _plainness(activity: float, contrast: float) -> float:
    """A factor from 1 to 10. A scene with few edges tolerates more smoothing."""
    return 1 / min(max(activity / (0.08 * contrast), 0.1), 1)


def kernel_uncertainty(signal: Signal) -> float:
    """From 0 for an exact kernel, to 1 for one that fits as a real photograph's does."""
    return min(1, signal.kernel_error / _USUAL_KERNEL_ERROR)


def prior_noise(signal: Signal, *, in_colour: bool) -> float:
    """The noise level to give the prior, raised so that it does not sharpen a kernel's errors."""
    if signal.activity is None:
        return signal.noise
    contrast, uncertainty = signal.levels.contrast, kernel_uncertainty(signal)
    noise = max(signal.noise, in_colour * _LEAST_COLOUR_NOISE * contrast)
    return float(noise * _plainness(signal.activity, contrast) ** (0.4 * uncertainty))


def automatic_delta(
    model: ForwardModel, scales: Scales, penalty: Penalty, factor: float
) -> DeltaSchedule:
    """A δ that needs no tuning.

    Frequencies in the blur's passband converge sooner with a large δ, and the others with a small
    one, so a convex run's final δ grows with the passband's share. A nonconvex run oscillates
    between zero and non-zero differences unless δ grows. `factor` multiplies the δ of a convex run
    with unknown borders.
    """
    scale = scales.contrast ** (2 - penalty.q) * model.typical_slope**2
    if penalty.is_joint:
        scale *= LUMA_PER_GREY
    if not penalty.convex:
        return DeltaSchedule(20 / scale, 1e6 / scale, 0.08)
    if model.options.padded:  # the margins set the pace, whatever δ is
        delta = factor * (30 if model.options.camera else 15) / scale
        return DeltaSchedule(delta, delta)
    share = _passband_share(model.blur.typical, scales.sigma / scale)
    return DeltaSchedule(8.5 * share**-0.2 / scale, max(30 * share**1.6, 0.3) / scale, 0.1)


def denoiser_sigma(signal: Signal) -> float:
    """The noise's variance, with which a denoiser's prior is weighed as Bayes' rule would."""
    return max(signal.noise, _LEAST_NOISE * signal.levels.contrast) ** 2


def denoiser_delta(scales: Scales) -> DeltaSchedule:
    """The δ at which a denoiser is asked to remove noise of 5% of the contrast."""
    delta = (0.05 * scales.contrast) ** -2
    return DeltaSchedule(delta, delta)


def automatic_mu(model: ForwardModel, scales: Scales) -> float:
    """The penalty that ties the masked data term's w to Ku.

    A larger μ speeds up the middle and slows the edges, so it grows with the picture's size.
    """
    kernels_across = scales.side / max(model.blur.shape)
    mu = min(0.012 * max(kernels_across / 14, 1) ** 2, 0.1)
    return (mu + 50 * scales.sigma / scales.contrast) / model.typical_slope**2


def _passband_share(kernel: Array, sigma: float) -> float:
    """The share of all frequencies at which the data outweigh the penalty."""
    side = fast_length(max(128, 2 * max(kernel.shape)))
    passed = np.abs(transfer_function(kernel, (side, side))) ** 2
    smooth = difference_power(side)[:, None] + difference_power(side)[: side // 2 + 1]
    return float(np.mean(passed / (passed + 10 * sigma * smooth)))
