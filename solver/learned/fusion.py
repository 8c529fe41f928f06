"""The fusion network, which ends Best. It weighs five changes to an estimate, and adds its own.

The five lead from the estimate to the picture itself, to two Wiener filters of the picture
(in its values, and in light), and along two steps towards the data. The network also sees the
residual and the data weights, so it can tell where the kernel or the tone curve is wrong.
It predicts the errors of the picture and of its result, and so its own gain.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.learned.estimate import FAINTEST_NOISE, ChannelGroup, Estimate
from solver.learned.guard import CELL
from solver.learned.restoring_network import Cut, Network, Schedule, as_rgb
from solver.runtime.fourier import power

FUSION = Network("fusion", grid=16)

COARSE = 4
"""The pixels to a side of each value of the network's `levels`."""

_WIENER_GAMMA = 2.0  # the tone curve of the second Wiener filter, whichever the solver assumed
_GRAIN_SHARE, _MOST_GRAIN = 0.6, 0.01
_STEPS = Schedule((0.128, 0.131, 0.003), (1.11, 0.99, 1.6))
_WIENERS = Schedule((0.0165, 0.0418), (0.94, 0.78))


def fuse(estimate: Estimate, group: ChannelGroup) -> Array:
    """Replace these channels' `values`. Returns the squared errors to expect: before, and now."""
    values, (black, span) = estimate.values[group.channels], group.black_and_span
    is_seen = estimate.data.weights[group.channels][0, ::CELL, ::CELL] != 0
    errors = np.empty((2, *is_seen.shape), np.float32)
    fused = black + span * FUSION.run(values.shape, network_inputs(estimate, group), errors)
    fused += _grain(estimate, group.channels, span)
    values += group.share * (fused - values)
    return np.asarray(span**2 * np.exp(errors[:, is_seen].clip(max=0), dtype=float).sum(axis=1))


def network_inputs(estimate: Estimate, group: ChannelGroup) -> Callable[[Cut], dict[str, Array]]:
    """A function from a tile to its inputs, which run from 0 at black to 1 at white."""
    data, channels, (black, span) = estimate.data, group.channels, group.black_and_span
    noise = max(group.relative_noise, FAINTEST_NOISE)
    values, weights, residual = (
        x[channels] for x in (estimate.values, data.weights, estimate.residual)
    )

    # Where nothing was seen, the picture is what the estimate predicts.
    light = data.light[channels] - residual * (weights == 0)
    picture = ((data.tone.to_values(light) - black) / span).astype(np.float32, copy=False)
    np.clip(picture, 0, 1, out=picture, where=weights == 0)
    in_values, in_light = _WIENERS.at(noise)
    filtered = _wiener(estimate, channels, picture, in_values)
    filtered_light = _wiener(estimate, channels, picture.clip(0) ** _WIENER_GAMMA, in_light)
    steps, gain = estimate.steps(channels, _STEPS.at(noise))
    # The logarithm of the number of pixels that the blur spreads a point over, scaled to about 1.
    area = np.broadcast_to(data.blur.figure(lambda x: -math.log(power(x).mean()) / 4), gain.shape)
    facts = data.tone.gamma - 1, math.sqrt(4 * group.kernel_error)

    def inputs(cut: Cut) -> dict[str, Array]:
        own_steps, own_weights = cut(steps) / span, cut(weights)
        misfit = cut(residual) * (own_weights != 0) / (span * data.tone.slope(cut(light)))
        planes = [
            *map(as_rgb, [(cut(values) - black) / span, cut(picture), own_steps[:-1]]),
            own_steps[-1:],
            as_rgb(cut(filtered)),
            as_rgb((cut(filtered_light).clip(0) + 1e-4) ** (1 / _WIENER_GAMMA)),
            *(each.mean(axis=0, keepdims=True, dtype="f4") for each in (misfit, own_weights)),
        ]
        own_gain, own_area = (cut(each)[0, ::COARSE, ::COARSE] for each in (gain, area))
        levels = noise, noise * own_gain, *facts, own_area
        return {
            "planes": np.concatenate(planes, dtype=np.float32),
            "levels": np.array(np.broadcast_arrays(*levels), np.float32),
        }

    return inputs


def _grain(estimate: Estimate, channels: slice, span: float) -> Array:
    """The fine, faint part of what the estimate leaves unexplained. Without it, skin looks waxy."""
    data = estimate.data
    residual = estimate.residual[channels] * (data.weights[channels] > 0)
    grey = (residual / data.tone.slope(data.light[channels])).mean(axis=0)
    grey -= ndimage.uniform_filter(grey, 5)
    return np.asarray(_GRAIN_SHARE * grey.clip(-_MOST_GRAIN * span, _MOST_GRAIN * span))


def _wiener(estimate: Estimate, channels: slice, planes: Array, penalty: float) -> Array:
    """Regularised towards the planes themselves, so that what the blur removed stays as it is."""

    def change(spectra: Array, transfer: Array) -> Array:
        transfer = transfer[channels] if len(transfer) > 1 else transfer
        spectra *= transfer.conj() * (1 - transfer) / (power(transfer) + penalty)
        return spectra

    filtered: Array = planes + estimate.data.blur.filtered(planes, change)
    return filtered
