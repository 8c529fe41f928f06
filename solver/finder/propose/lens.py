"""The everyday faults of a lens: slight softness, soft corners, and a zoom during the exposure."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, replace
from functools import partial

import numpy as np
from scipy import optimize

from solver.arrays import Array
from solver.blur.kinds import GaussianBlur
from solver.blur.varying_kinds import RadialBlur
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.propose.width import without_own_softness
from solver.finder.scene import Scene
from solver.finder.score.composition import NEAREST_SHARE
from solver.finder.score.local_spectra import LEAST_SIDE, LocalSpectra
from solver.finder.score.survey import Assessment
from solver.finder.workers import Tick

# The guard predicts much the same gain for any smooth blur of about the right size.
_CREDIT = 2.0
_UNDERRATED = 1.5  # dB. It saw few radial kernels, which gain far more than it predicts
_LEAST_ZOOM, _LEAST_WIDTH = 5.0, 1.2  # pixels. Less is a uniform blur's chance unevenness
_SLIGHT_RADII = 1.0, 2.6  # between what sharp photographs read as, and what a spectrum shows well
_USUAL_RADIUS = 4.0  # in pixels, at the scale of the fit
_ROUND_WIDTHS = 0, 0.5, 0.75, 1, 1.3, 1.7, 2.2, 3, 4
_LEAST_EVIDENCE, _HOPELESS = 0.04, -0.03  # leads in the log-likelihood of a frequency

# For soft corners and for a zoom: where the fit may start, and the first step in what it changes.
_FAMILIES = (
    (
        [RadialBlur(x, x * y, 0, 0.4, 1.5) for x in (1, 1.6, 2.5, 4, 6) for y in (0.4, 0.8)],
        {"along": 0.8, "across": 0.5, "middle": 0.4, "growth": 0.5},
    ),
    (
        [RadialBlur(0, 0, length, 0.6) for length in (5, 7, 9, 12, 15, 19, 24)],
        {"zoom": 1.5, "middle": 0.3, "down": 0.05, "right": 0.05},
    ),
)
_LIMITS = {"growth": (1, 3), "down": (0.3, 0.7), "right": (0.3, 0.7)}


class SlightSoftness(Estimator):
    """A Gaussian of about a pixel, which the blur map reads better than a spectrum can."""

    kinds = ("gaussian", "uniform")

    def for_frame(self, frame: Frame) -> list[Assessment]:
        # Depth only ever adds blur, so the lens's own is that of the sharpest places.
        found, (least, most) = frame.overview.blur_map, _SLIGHT_RADII
        if not least < found.quantile(NEAREST_SHARE) < most:
            return []
        is_confirmed = frame.kernel is not None and isinstance(frame.kernel[0], GaussianBlur)
        if not is_confirmed and frame.kernel and frame.scorer.assess(*frame.kernel).is_sure:
            return []
        best = frame.scorer.assess_any_curve(GaussianBlur(round(found.quantile(0.2) / 2, 2)))
        return [best._replace(credit=_CREDIT if is_confirmed else _CREDIT**-0.5)]


class RadialField(Estimator):
    """A blur that grows away from the middle, and is longest along the radius."""

    def for_frame(self, frame: Frame) -> list[Assessment]:
        scorer, scene = frame.scorer, frame.scorer.scene
        if scene.side < LEAST_SIDE or not frame.overview.composition.has_any_blur:
            return []
        zoom = _USUAL_RADIUS / frame.overview.blur_map.quantile(0.5)
        zoom = min(1, max(zoom, LEAST_SIDE / scene.side))
        [blur] = scorer.workers.run([partial(_fitted, scene, zoom, scorer.workers.tick)], 0)
        if blur is None or (blur.zoom < _LEAST_ZOOM and blur.along < _LEAST_WIDTH):
            return []
        if blur.zoom and frame.overview.composition.is_defocus:  # streaks have a direction
            return []
        found = scorer.assess_any_curve(blur)
        return [found._replace(gain=found.gain + _UNDERRATED)]


def _fitted(scene: Scene, zoom: float, tick: Tick) -> RadialBlur | None:
    """The likeliest radial blur, unless the picture is explained as well by a round one.

    That rival has a width of its own in every tile, as a sharp subject on a soft ground would need.
    """
    spectra = LocalSpectra(scene, zoom, 40, 48, gamma=1, steepest=-1)

    def scores(blurs: Iterable[RadialBlur]) -> Array:
        tick(None)
        where = spectra.places, scene.shape, spectra.down, spectra.right
        passed = np.array([each.transfers(*where) ** 2 for each in blurs], np.float32)
        return spectra.likelihood(1e-5)(passed)[0]

    round_ones = scores(RadialBlur(0, 0, 0, width) for width in _ROUND_WIDTHS)
    uniform, by_depth = round_ones.mean(axis=1).max(), round_ones.max(axis=0).mean()
    best, needed = None, max(by_depth, uniform + _LEAST_EVIDENCE)
    for starts, steps in _FAMILIES:
        if (first := scores(starts).mean(axis=1)).max() > uniform + _HOPELESS:
            blur, score = _climbed(starts[first.argmax()], steps, lambda x: scores([x]).mean())
            best, needed = (blur, score) if score > needed else (best, needed)
    if best is None:
        return None
    best = replace(best, middle=without_own_softness(best.middle))
    lengths, shape = astuple(best)[:4], astuple(best)[4:]
    return RadialBlur(*(round(x, 2) for x in (*(each / zoom for each in lengths), *shape)))


def _climbed(
    start: RadialBlur, steps: dict[str, float], score: Callable[[RadialBlur], float]
) -> tuple[RadialBlur, float]:
    def at(values: Array) -> RadialBlur:
        return replace(start, **dict(zip(steps, values.tolist(), strict=True)))

    first = np.array([getattr(start, name) for name in steps])
    simplex = np.vstack([first, first + np.diag(list(steps.values()))])
    fit = optimize.minimize(
        lambda values: -score(at(values)),
        first,
        method="Nelder-Mead",
        bounds=[_LIMITS.get(name, (0, 40)) for name in steps],
        options={"maxfev": 70, "initial_simplex": simplex},
    )
    return at(fit.x), -fit.fun
