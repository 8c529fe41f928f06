"""Keeps the learned prior from drawing tails on lamps in a night scene.

Saturated pixels carry no information, so the data term cannot correct the network near them. The
network takes some of a highlight's light for noise, and the next step spreads that along the trail.
"""

import numpy as np
from scipy import ndimage

from solver.learned.estimate import Estimate

# All on a scale where white is 1. A highlight's light is over this many times what was seen.
_HIGHLIGHT_RATIO, _HIGHLIGHT_LEAST = 2.5, 0.1
_GLARE, _AMBIENT = 0.03, 0.003  # the share of a place's light from which a highlight's would show


def remove_tails(estimate: Estimate, white: float) -> None:
    """Where a place shares its data with a highlight, it may not be brighter than ADMM made it."""
    data, values = estimate.data, estimate.values
    start, seen = (data.tone.to_values(each) for each in (estimate.start, data.light))
    light, glare = (seen / white) ** 2, data.blur.empty()
    gathered = (start / white) ** 2 - np.minimum(_HIGHLIGHT_RATIO * light + _HIGHLIGHT_LEAST, 1)
    glare[:] = gathered.clip(0).max(axis=0)
    data.blur.apply(data.blur.apply(glare, glare), glare, adjoint=True)
    ratio = (glare[:1] / (_GLARE * (light.mean(axis=0) + _AMBIENT))) ** 2
    limit = np.maximum(start, ndimage.uniform_filter(start.clip(max=white), (1, 3, 3)))
    values -= ratio / (1 + ratio) * (values - limit).clip(0)
