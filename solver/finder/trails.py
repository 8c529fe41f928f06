"""Light trails: a small lamp draws the kernel itself (Hu, Cho, Wang and Yang, 2014)."""

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.finder import kernels
from solver.finder.scene import Patch, Scene

_BACKGROUND = 11  # pixels; anything wider than this is not a trail
_LEAST_BRIGHTNESS, _LEAST_LENGTH = 0.12, 5
_MOST_TRAILS = 16
_NIGHT, _LAMP = 0.3, 0.7  # the most that a night scene's middle level is, and the least for a lamp
_LONG, _ALIKE, _LEAST_COPIES = 16, 0.7, 4


def find_trails(light: Patch, longest: int, brightness: float = _LEAST_BRIGHTNESS) -> list[Array]:
    """Thin bright shapes that stand alone, as kernels, the clearest first."""
    glow = ndimage.white_tophat(light.grey, _BACKGROUND)
    smooth = ndimage.gaussian_filter(glow, 0.7)
    peaks = ndimage.maximum_filter(smooth, longest // 2)
    labels, _ = ndimage.label((smooth > 0.2 * peaks) & (peaks > brightness), np.ones((3, 3)))
    found = []
    for number, spans in enumerate(ndimage.find_objects(labels), 1):
        if not _LEAST_LENGTH <= max(span.stop - span.start for span in spans) <= longest:
            continue
        box = tuple(slice(max(0, span.start - 4), span.stop + 4) for span in spans)
        trail = ndimage.binary_dilation(labels[box] == number)
        surroundings = glow[box][~trail]
        if surroundings.size and light.seen[box].all():
            kernel = (glow[box] - np.median(surroundings)).clip(0) * trail
            clearness = kernel.max() / (surroundings.mean() + 0.005)
            if kernel.max() > _LEAST_BRIGHTNESS:
                found.append((clearness, kernels.centred(kernel)))
    return [kernel for _, kernel in sorted(found, key=lambda each: -each[0])[:_MOST_TRAILS]]


def repeated_trail(scene: Scene) -> Array | None:
    """A long trail that several lamps of a night scene drew alike, at the picture's own scale.

    Trails have sharp edges, so the judge can take such a picture for sharp. This proves it is not.
    """
    if scene.middle > _NIGHT:
        return None
    for zoom in scene.zooms:
        found = find_trails(scene.view(zoom, 800, scene.gammas[-1]), 80, _LAMP)
        trails = [each for each in found if kernels.extent(each) >= _LONG]
        for trail in trails:
            if sum(kernels.likeness(trail, other) > _ALIKE for other in trails) >= _LEAST_COPIES:
                return kernels.rescaled(trail, 1 / zoom)
    return None
