"""Light trails: a small lamp draws the kernel itself (Hu, Cho, Wang and Yang, 2014)."""

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.scene import LEAST_SIDE, NIGHT, Patch, Scene

_BACKGROUND = 11  # pixels; anything wider than this is not a trail
_LEAST_BRIGHTNESS, _LEAST_LENGTH = 0.12, 5
_MOST_TRAILS = 16
_LAMP = 0.7  # the least brightness of one
_CLICK_REACH, _CLICK_SLACK = 100, 6
_CUTS = (0.06, 0.15, 0.35)  # shares of a clicked trail's peak at which it may end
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
        kernel, clutter = _cut_out(glow[box], labels[box] == number)
        if light.seen[box].all() and kernel.max() > _LEAST_BRIGHTNESS:
            found.append((kernel.max() / (clutter + 0.005), kernels.centred(kernel)))
    return [kernel for _, kernel in sorted(found, key=lambda each: -each[0])[:_MOST_TRAILS]]


def repeated_trail(scene: Scene) -> Array | None:
    """A long trail that several lamps of a night scene drew alike, at the picture's own scale.

    Trails have sharp edges, so the judge can take such a picture for sharp. This proves it is not.
    """
    if scene.middle > NIGHT:
        return None
    for zoom in scene.zooms:
        found = find_trails(scene.view(zoom, 800, scene.gammas[-1]), 80, _LAMP)
        trails = [each for each in found if kernels.extent(each) >= _LONG]
        for trail in trails:
            if sum(kernels.likeness(trail, other) > _ALIKE for other in trails) >= _LEAST_COPIES:
                return kernels.rescaled(trail, 1 / zoom)
    return None


def trails_at(scene: Scene, row: int, column: int) -> list[Array]:
    """Ways to cut out the trail at a pixel, at the finest scale where it shows as a thin whole."""
    zoom = 1.0
    while scene.side * zoom >= LEAST_SIDE:
        reach = round(_CLICK_REACH / zoom)
        top, left = max(0, row - reach), max(0, column - reach)
        light = scene.cut((top, left, 2 * reach, 2 * reach), zoom, scene.gammas[-1])
        if cuts := _cuts_near(light.grey, (row - top) * zoom, (column - left) * zoom):
            return [kernels.rescaled(cut, 1 / zoom) for cut in cuts]
        zoom /= 2
    return []


def _cuts_near(light: Array, row: float, column: float) -> list[Array]:
    glow = ndimage.white_tophat(light, _BACKGROUND)
    smooth = ndimage.gaussian_filter(glow, 0.7)
    rows, columns = np.indices(light.shape)
    nearness = np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * _CLICK_SLACK**2))
    seed = np.unravel_index(np.argmax(smooth * nearness), light.shape)
    # A trail that is wider than the background's filter loses its light to the background.
    if smooth[seed] < max(_LEAST_BRIGHTNESS / 4, 0.4 * light[seed]) or nearness[seed] < 0.05:
        return []
    cuts = []
    for share in _CUTS:
        labels, _ = ndimage.label(smooth > share * smooth[seed], np.ones((3, 3)))
        body = labels == labels[seed]
        stands_alone = body[1:-1, 1:-1].sum() == body.sum()
        if stands_alone and kernels.extent(body) >= _LEAST_LENGTH:
            cuts.append(_cut_out(glow, body)[0])
    cuts = [kernels.centred(cut) for cut in cuts if cut.any()]
    lengths = [max(cut.shape) for cut in cuts]
    # A trail that fades along its length falls apart at a high cut.
    return [cut for cut in cuts if max(cut.shape) > 0.7 * np.median(lengths)]


def _cut_out(glow: Array, body: Array) -> tuple[Array, float]:
    """A trail less its background, and the mean glow round it."""
    trail = ndimage.binary_dilation(body)
    surroundings = glow[~trail]
    if not surroundings.size:
        return np.zeros_like(glow), 0.0
    return (glow - np.median(surroundings)).clip(0) * trail, float(surroundings.mean())
