"""The learned prior's unrolled iterations: a step c towards the data, then a denoising network.

u⁺ = u + c + network(u, c, the noise in c)
"""

import numpy as np

from solver.arrays import Array
from solver.learned.estimate import BRIGHTEST_SHOWN, FAINTEST_NOISE, ChannelGroup, Estimate
from solver.learned.restoring_network import Cut, Network, as_rgb

PRIOR = Network("denoiser")

ALL_ITERATIONS, FEW_ITERATIONS = (0, 1, 2, 3), (0, 3)
"""Each was trained for its place in the sequence. The first and the last do most of the work."""


def iterate(estimate: Estimate, group: ChannelGroup, index: int) -> None:
    """Take one of the iterations on these channels' `values`."""
    data, values, noise = estimate.data, estimate.values[group.channels], group.relative_noise
    penalties = PRIOR.schedules[index].at(max(noise, FAINTEST_NOISE))
    steps, gain = estimate.steps(group.channels, penalties)

    # The network has no biases, so its answer scales with the picture, whatever the contrast.
    def inputs(cut: Cut) -> dict[str, Array]:
        own, halved = cut(steps), cut(gain)[0, ::2, ::2]
        levels = np.zeros((2 * len(ALL_ITERATIONS), *halved.shape), np.float32)
        levels[2 * index], levels[2 * index + 1] = group.noise * halved, group.noise
        return {
            "picture": as_rgb(np.minimum(cut(values), BRIGHTEST_SHOWN * group.ceiling)),
            "corrections": own if len(values) == 3 else own[[0, 0, 0, 1]],
            "levels": levels,
        }

    values += PRIOR.run(values.shape, inputs)
    values += steps[:-1]
    if (share := group.share) < 1:
        values += (1 - share) * (data.tone.to_values(estimate.start[group.channels]) - values)
