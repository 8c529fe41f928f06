"""Light trails: the image of a point light is the PSF itself (Hu, Cho, Wang and Yang, 2014)."""

from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose import l0
from solver.finder.propose.protocol import ANY_KERNEL, PATCH_SIDE, Estimator, Job, Scale
from solver.finder.scene import LEAST_SIDE, Patch, Scene
from solver.finder.score.candidate import WORTH_OFFERING, Candidate

_BACKGROUND = 11  # pixels; anything wider than this is not a trail
_LEAST_BRIGHTNESS, _LEAST_LENGTH = 0.12, 5
_MOST_TRAILS = 16
_HIGHLIGHT = 0.7  # the least brightness of a trail that counts as proof of blur
_CLICK_RADIUS, _CLICK_SLACK = 100, 6
_CUTS = (0.06, 0.15, 0.35)  # shares of a clicked trail's peak at which it may end
_LONG, _SIMILAR, _LEAST_COPIES = 16, 0.7, 4


class LightTrails(Estimator):
    kinds = ("shake", *ANY_KERNEL)

    def at_scale(self, scale: Scale) -> list[Job]:
        return [] if scale.leader or scale.scorer.scene.is_paper else [partial(_candidates, scale)]


def _candidates(scale: Scale) -> list[Candidate]:
    """The trail that best explains the spectrum, as it was cut out and after an ℓ₀ fit."""
    scorer, zoom, gamma = scale.scorer, scale.zoom, scale.scorer.scene.gammas[-1]
    trails = find_trails(scorer.scene.view(zoom, 2.5 * PATCH_SIDE, gamma), 2 * scale.radius + 8)
    scores = [scorer.finest.spectral_score(trail, zoom) for trail in trails]
    if not trails or min(scores) > -WORTH_OFFERING:
        return []
    trail = trails[int(np.argmin(scores))]
    return [scorer.free_form(trail, zoom, gamma), l0.improved(scorer, trail, zoom, gamma)]


def find_trails(light: Patch, longest: int, brightness: float = _LEAST_BRIGHTNESS) -> list[Array]:
    """Thin bright shapes that stand alone, as kernels, the clearest first."""
    foreground = ndimage.white_tophat(light.grey, _BACKGROUND)
    smooth = ndimage.gaussian_filter(foreground, 0.7)
    peaks = ndimage.maximum_filter(smooth, longest // 2)
    labels, _ = ndimage.label((smooth > 0.2 * peaks) & (peaks > brightness), np.ones((3, 3)))
    found = []
    for number, spans in enumerate(ndimage.find_objects(labels), 1):
        if not _LEAST_LENGTH <= max(span.stop - span.start for span in spans) <= longest:
            continue
        box = tuple(slice(max(0, span.start - 4), span.stop + 4) for span in spans)
        kernel, clutter = _cut_out(foreground[box], labels[box] == number)
        if light.seen[box].all() and kernel.max() > _LEAST_BRIGHTNESS:
            found.append((kernel.max() / (clutter + 0.005), kernels.centred(kernel)))
    return [kernel for _, kernel in sorted(found, key=lambda each: -each[0])[:_MOST_TRAILS]]


def repeated_trail(scene: Scene) -> Array | None:
    """A long trail that several lights of a night scene have in common, at full size.

    Trails have sharp edges, so the networks can take such a picture for sharp. This proves blur.
    """
    if not scene.is_night:
        return None
    for zoom in scene.zooms:
        found = find_trails(scene.view(zoom, 800, scene.gammas[-1]), 80, _HIGHLIGHT)
        trails = [each for each in found if kernels.extent(each) >= _LONG]
        for trail in trails:
            if (
                sum(kernels.similarity(trail, other) > _SIMILAR for other in trails)
                >= _LEAST_COPIES
            ):
                return kernels.rescaled(trail, 1 / zoom)
    return None


def trails_at(scene: Scene, row: int, column: int) -> list[Array]:
    """The trail at a pixel, cut at several thresholds, at the finest scale where it is thin."""
    zoom = 1.0
    while scene.side * zoom >= LEAST_SIDE:
        radius = round(_CLICK_RADIUS / zoom)
        top, left = max(0, row - radius), max(0, column - radius)
        light = scene.cut((top, left, 2 * radius, 2 * radius), zoom, scene.gammas[-1])
        if cuts := _cuts_near(light.grey, (row - top) * zoom, (column - left) * zoom):
            return [kernels.rescaled(cut, 1 / zoom) for cut in cuts]
        zoom /= 2
    return []


def _cuts_near(light: Array, row: float, column: float) -> list[Array]:
    foreground = ndimage.white_tophat(light, _BACKGROUND)
    smooth = ndimage.gaussian_filter(foreground, 0.7)
    rows, columns = np.indices(light.shape)
    nearness = np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * _CLICK_SLACK**2))
    seed = np.unravel_index(np.argmax(smooth * nearness), light.shape)
    # A trail that is wider than the background's filter would be subtracted as background.
    if smooth[seed] < max(_LEAST_BRIGHTNESS / 4, 0.4 * light[seed]) or nearness[seed] < 0.05:
        return []
    cuts = []
    for share in _CUTS:
        labels, _ = ndimage.label(smooth > share * smooth[seed], np.ones((3, 3)))
        body = labels == labels[seed]
        stands_alone = body[1:-1, 1:-1].sum() == body.sum()
        if stands_alone and kernels.extent(body) >= _LEAST_LENGTH:
            cuts.append(_cut_out(foreground, body)[0])
    cuts = [kernels.centred(cut) for cut in cuts if cut.any()]
    lengths = [max(cut.shape) for cut in cuts]
    # A trail that fades along its length falls apart at a high threshold.
    return [cut for cut in cuts if max(cut.shape) > 0.7 * np.median(lengths)]


def _cut_out(foreground: Array, body: Array) -> tuple[Array, float]:
    """A trail less its background, and the mean light around it."""
    trail = ndimage.binary_dilation(body)
    surroundings = foreground[~trail]
    if not surroundings.size:
        return np.zeros_like(foreground), 0.0
    return (foreground - np.median(surroundings)).clip(0) * trail, float(surroundings.mean())
