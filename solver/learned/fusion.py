"""The fusion network, for a kernel that may be wrong. It weighs five changes, and adds its own.

The five lead from the estimate to the picture itself, to two Wiener filters of the picture
(in its values, and in light), and along two steps towards the data. The network also sees the
residual and the data weights, so it can tell where the kernel or the tone curve is wrong.
"""

import math

import numpy as np

from solver.arrays import Array
from solver.learned.estimate import ChannelGroup, Estimate
from solver.learned.restoring_network import Cut, Network, as_rgb
from solver.runtime.fourier import power

FUSION = Network("fusion", 1, grid=16)

WIENER_GAMMA = 2.0
"""The tone curve of the second Wiener filter, whichever the solver assumed."""

COARSE = 4
"""The pixels to a side of each value of the network's `levels`."""

_LEAST_NOISE = 1e-4  # that it was trained with


def fuse(estimate: Estimate, group: ChannelGroup) -> None:
    """Replace these channels' `values`. The network sees them from 0 at black to 1 at white."""
    data, channels = estimate.data, group.channels
    levels, noise = group.levels, max(group.relative_noise, _LEAST_NOISE)
    black, span = levels.black, max(levels.contrast, levels.high - levels.black)
    values, weights, residual = (
        x[channels] for x in (estimate.values, data.weights, estimate.residual)
    )

    # Where nothing was seen, the picture is what the estimate predicts.
    light = data.light[channels] - residual * (weights == 0)
    picture = ((data.tone.to_values(light) - black) / span).astype(np.float32, copy=False)
    np.clip(picture, 0, 1, out=picture, where=weights == 0)
    in_values, in_light, _ = FUSION.penalties(1, noise)
    filtered = _wiener(estimate, channels, picture, in_values)
    filtered_light = _wiener(estimate, channels, picture.clip(0) ** WIENER_GAMMA, in_light)
    steps, gain = estimate.steps(channels, FUSION.penalties(0, noise))
    facts = data.tone.gamma - 1, math.sqrt(4 * group.kernel_error), 1  # 1: estimated

    def inputs(cut: Cut) -> dict[str, Array]:
        own_steps, own_weights = cut(steps) / span, cut(weights)
        misfit = cut(residual) * (own_weights != 0) / (span * data.tone.slope(cut(light)))
        planes = [
            *map(as_rgb, [(cut(values) - black) / span, cut(picture), own_steps[:-1]]),
            own_steps[-1:],
            as_rgb(cut(filtered)),
            as_rgb((cut(filtered_light).clip(0) + 1e-4) ** (1 / WIENER_GAMMA)),
            *(each.mean(axis=0, keepdims=True, dtype="f4") for each in (misfit, own_weights)),
        ]
        step_noise = noise * cut(gain)[0, ::COARSE, ::COARSE]
        return {
            "planes": np.concatenate(planes, dtype=np.float32),
            "levels": np.array(np.broadcast_arrays(noise, step_noise, *facts), np.float32),
        }

    values += group.strength * (black + span * FUSION.run(values.shape, inputs) - values)


def _wiener(estimate: Estimate, channels: slice, planes: Array, penalty: float) -> Array:
    """Regularised towards the planes themselves, so that what the blur removed stays as it is."""

    def change(spectra: Array, transfer: Array) -> Array:
        transfer = transfer[channels] if len(transfer) > 1 else transfer
        spectra *= transfer.conj() * (1 - transfer) / (power(transfer) + penalty)
        return spectra

    filtered: Array = planes + estimate.data.blur.filtered(planes, change)
    return filtered
