"""The learned prior's unrolled iterations: a step c towards the data, then a denoising network.

u⁺ = u + c + network(u, c, the noise in c)
"""

import math

import numpy as np

from solver.arrays import Array
from solver.learned.estimate import BRIGHTEST_SHOWN, FAINTEST_NOISE, ChannelGroup, Estimate
from solver.learned.restoring_network import Cut, Network, as_rgb

PRIOR = Network("denoiser")

ALL_ITERATIONS, FEW_ITERATIONS = (0, 1, 2, 3), (0, 3)
"""Each was trained for its place in the sequence. The first and the last do most of the work."""

CUES, DOUBT_PER_ERROR = 3, 30
"""The network is told each place's brightness, its lack of data weight, and the kernel's error."""


def iterate(estimate: Estimate, group: ChannelGroup, index: int) -> None:
    """Take one of the iterations on these channels' `values`."""
    data, values, noise = estimate.data, estimate.values[group.channels], group.relative_noise
    penalties = PRIOR.schedules[index].at(max(noise, FAINTEST_NOISE))
    steps, gain = estimate.steps(group.channels, penalties)

    black, span = group.black_and_span
    doubt = math.sqrt(DOUBT_PER_ERROR * group.kernel_error)

    # The network has no biases, so its answer scales with the picture, whatever the contrast.
    def inputs(cut: Cut) -> dict[str, Array]:
        own, shown = cut(steps), np.minimum(cut(values), BRIGHTEST_SHOWN * group.ceiling)
        brightness, weights, halved = (
            x[:, ::2, ::2].mean(axis=0)
            for x in (shown, cut(data.weights[group.channels]), cut(gain))
        )
        brightness = np.minimum((brightness - black) / span, BRIGHTEST_SHOWN)
        levels = np.zeros((2 * len(ALL_ITERATIONS) + CUES, *halved.shape), np.float32)
        levels[2 * index], levels[2 * index + 1] = halved, 1
        levels[-3], levels[-2], levels[-1] = 2 * brightness - 1, 2 - 2 * weights, doubt
        return {
            "picture": as_rgb(shown),
            "corrections": own if len(values) == 3 else own[[0, 0, 0, 1]],
            "levels": np.multiply(levels, group.noise, out=levels),
        }

    values += PRIOR.run(values.shape, inputs)
    values += steps[:-1]
    if (share := group.share) < 1:
        values += (1 - share) * (data.tone.to_values(estimate.start[group.channels]) - values)
