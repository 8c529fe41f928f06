"""The learned prior's unrolled iterations: a step c towards the data, then a denoising network.

u⁺ = u + c + network(u, c, the noise in c)
"""

import numpy as np

from solver.arrays import Array
from solver.learned.estimate import BRIGHTEST_SHOWN, ChannelGroup, Estimate
from solver.learned.night import held_to_start
from solver.learned.restoring_network import Cut, Network, as_rgb

FULL_PRIOR = Network("denoiser", 4)
LIGHT_PRIOR = Network("light_denoiser", 2, (440, 1000), skips_margin=True)
"""Thinner, and trained to follow fewer TV iterations. Its tile spans one of a large picture's."""

# The network never saw data this clean, and TV restores them better, so its effect fades out.
_FAINTEST_NOISE = 1e-4


def iterate(estimate: Estimate, group: ChannelGroup, network: Network, index: int) -> None:
    """Take one of the iterations on these channels' `values`."""
    data, values, noise = estimate.data, estimate.values[group.channels], group.relative_noise
    penalties = network.penalties(index, max(noise, _FAINTEST_NOISE))
    steps, gain = estimate.steps(group.channels, penalties)

    # The network has no biases, so its answer scales with the picture, whatever the contrast.
    def inputs(cut: Cut) -> dict[str, Array]:
        own, halved = cut(steps), cut(gain)[0, ::2, ::2]
        levels = np.zeros((2 * network.iterations, *halved.shape), np.float32)
        levels[2 * index], levels[2 * index + 1] = group.noise * halved, group.noise
        return {
            "picture": as_rgb(np.minimum(cut(values), BRIGHTEST_SHOWN * group.ceiling)),
            "corrections": own if len(values) == 3 else own[[0, 0, 0, 1]],
            "levels": levels,
        }

    frame = estimate.frame if network.skips_margin else ()
    framed = values[frame]
    framed += network.run(framed.shape, inputs)
    framed += steps[:-1][frame]
    if (strength := min(group.strength, noise / _FAINTEST_NOISE)) < 1:
        values += (1 - strength) * (data.tone.to_values(estimate.start[group.channels]) - values)
    if group.is_night and index == network.iterations - 1:
        white = group.levels.white
        start, seen = (data.tone.to_values(each) / white for each in (estimate.start, data.light))
        values[:] = white * held_to_start(values / white, start, seen, data.blur)
