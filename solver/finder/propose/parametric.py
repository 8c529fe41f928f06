"""Parametric blurs: the Gaussian, disc and straight motion that best explain a power spectrum."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur.kernels import similarity
from solver.blur.kinds import Blur, DiscBlur, EllipticalBlur, GaussianBlur, MotionBlur
from solver.finder.propose.protocol import ANY_KERNEL, Estimator, Job, Scale
from solver.finder.score.candidate import Candidate
from solver.finder.score.scorer import Scorer
from solver.finder.score.spectrum import Fit, Spectrum

_MAX_WIDTH, _MAX_RADIUS, _MAX_LENGTH = 10.5, 42.0, 63.0
_CEPSTRAL_DIPS = 10
_SIMILAR = 0.75  # a correlation of two kernels
_THINNEST, _ROUND = 0.8, 1.25  # an ellipse's least width in pixels, and least elongation
_POLISHES = 3  # each moves a shape's size by up to a tenth


class ParametricShapes(Estimator):
    kinds = ("gaussian", "disc", "motion", *ANY_KERNEL)

    def at_scale(self, scale: Scale) -> list[Job]:
        # One search spans the sizes of two scales, so every other scale is enough.
        zooms = scale.scorer.scene.zooms
        is_due = scale.skipped or scale.zoom in (zooms[0], *zooms[::-2])
        return [partial(_candidates, scale)] if is_due else []


def _candidates(scale: Scale) -> list[Candidate]:
    scorer, zoom, search = scale.scorer, scale.zoom, search_at_finest(scale.scorer)
    fits: dict[str | None, Callable[[], Blur]] = {
        "gaussian": search.gaussian,
        "disc": search.disc,
        "motion": search.motion,
    }
    blurs = [fits[scale.kind]()] if scale.kind in fits else [fit() for fit in fits.values()]
    if scale.kind not in fits and scorer.scene.picture.image.ndim == 2:  # perhaps an instrument's
        blurs += search.ellipses()
    # The spectrum tells shapes apart best, so only one that may win gets a trial deconvolution.
    found = sorted((scorer.untried(x, zoom) for x in blurs), key=lambda each: each.score.spectrum)
    if not (serious := [each for each in found if not each.is_slight]):
        return found
    best = scorer.candidate(serious[0].blur, zoom, scorer.scene.gammas)
    return [each for each in found if each.is_slight] + [
        replace(best, blur=each.blur, score=each.score._replace(gain=best.score.gain))
        for each in serious
    ]


def search_at_finest(scorer: Scorer) -> "ParametricSearch":
    judge = scorer.finest
    return ParametricSearch(judge.spectrum, scorer.workers.tick, finest=judge.zoom == 1)


def settled(scorer: Scorer, shape: Blur, gammas: tuple[float, ...]) -> Candidate:
    """Fit a shape at the finest scale in use, from a size that may be well out."""
    search = search_at_finest(scorer)
    for _ in range(_POLISHES):
        shape = search.polish(shape)
    return scorer.candidate(shape, scorer.finest.zoom, gammas)


class ParametricSearch:
    """Fits shapes to a spectrum, and remembers every fit. `tick` is called after each.

    Unless the scale is the `finest`, the smallest blurs are left for a finer one to find.
    """

    def __init__(self, spectrum: Spectrum, tick: Callable[[], None], *, finest: bool) -> None:
        self._spectrum = spectrum
        self._tick = tick
        self._span = min(spectrum.shape) / (2.5 if finest else 4)  # of the largest blur to try
        self._least = 1 if finest else 4
        self.fits: dict[Blur, Fit] = {}

    def gaussian(self) -> GaussianBlur:
        widths = _geometric_steps(0.3, min(_MAX_WIDTH, self._span / 5), 1.25)
        width = min(widths, key=lambda width: self._cost(GaussianBlur(width)))
        return GaussianBlur(self._polish(GaussianBlur, width, 0.1))

    def disc(self, most: float = _MAX_RADIUS) -> DiscBlur:
        radii = _geometric_steps(self._least, min(most, self._span / 2), 1.06)
        self._sweep(map(DiscBlur, radii))
        radius = min(radii, key=lambda radius: self._cost(DiscBlur(radius)))
        return DiscBlur(self._polish(DiscBlur, radius, 0.03))

    def motion(self) -> MotionBlur:
        guesses = self._cepstral_motions()
        guesses += [MotionBlur(length, angle) for length in (4, 9) for angle in range(0, 180, 30)]
        best = min(guesses, key=self._cost)
        # The envelope gives the direction even when noise hides the ripples that give the length.
        lengths = _geometric_steps(2 * self._least, min(_MAX_LENGTH, self._span), 1.12)
        line = [MotionBlur(length, best.angle) for length in lengths]
        self._sweep(line)
        finalists = sorted(dict.fromkeys(guesses + line), key=self._cost)[:2]
        if finalists[0].length < 5:  # next to no motion, whose direction hardly matters
            del finalists[1:]
        return min(map(self._polish_motion, finalists), key=self._cost)

    def ellipses(self) -> list[EllipticalBlur]:
        """The best one, unless it is as good as round or as good as a line."""
        width = self.gaussian().width
        starts = (EllipticalBlur(1.3 * width, 0.75 * width, angle) for angle in range(0, 180, 30))
        best = min(starts, key=self._cost)
        for _ in range(_POLISHES):
            best = self._polish_ellipse(best)
        return [best] * (best.across > _THINNEST and best.along > _ROUND * best.across)

    def polish(self, blur: Blur) -> Blur:
        """The best shape of the same kind and nearly the same size."""
        match blur:
            case GaussianBlur(width):
                return GaussianBlur(self._polish(GaussianBlur, width, 0.1))
            case DiscBlur(radius):
                radii = _geometric_steps(radius / 1.13, radius * 1.1, 1.04)
                radius = min(radii, key=lambda radius: self._cost(DiscBlur(radius)))
                return DiscBlur(self._polish(DiscBlur, radius, 0.015))
            case MotionBlur():
                return self._polish_motion(blur)
            case EllipticalBlur():
                return self._polish_ellipse(blur)
        return blur

    def _cost(self, blur: Blur, near: Blur | None = None) -> float:
        if blur not in self.fits:
            start = self.fits.get(near) if near else None
            costs = (fit.cost for each, fit in self.fits.items() if type(each) is type(blur))
            rival = min(costs, default=math.inf)
            self.fits[blur] = self._spectrum.fit(blur.kernel(), start, 4 if start else 12, rival)
            self._tick()
        return self.fits[blur].cost

    def _sweep(self, blurs: Iterable[Blur]) -> None:
        previous = None
        for blur in blurs:
            self._cost(blur, previous)
            previous = blur

    def _polish(self, kind: Callable[[float], Blur], size: float, step: float) -> float:
        for _ in range(4):
            centre = kind(size)
            sizes = size, size * (1 - step), size * (1 + step)
            size = min(sizes, key=lambda size: self._cost(kind(size), centre))
            step /= 2
        return size

    def _polish_motion(self, best: MotionBlur) -> MotionBlur:
        step = 1.0  # pixels by which the far end moves
        for _ in range(12):
            length, angle, centre = best.length, best.angle, best
            turn = math.degrees(step / length)
            around = [MotionBlur(max(1, length + sign * step), angle) for sign in (-1, 1)]
            around += [MotionBlur(length, (angle + sign * turn) % 180) for sign in (-1, 1)]
            best = min(centre, *around, key=lambda blur: self._cost(blur, centre))
            if best is centre:
                step /= 2
                if step < 0.1:
                    break
        return best

    def _polish_ellipse(self, best: EllipticalBlur) -> EllipticalBlur:
        for step in (0.12, 0.05):
            for name in ("along", "across", "angle"):
                value, centre = getattr(best, name), best
                more = 60 * step if name == "angle" else step * value
                around = (replace(centre, **{name: value + x}) for x in (-more, more))
                best = min(centre, *around, key=lambda blur: self._cost(blur, centre))
        return best

    def _cepstral_motions(self) -> list[MotionBlur]:
        """Straight motion leaves a dip in the cepstrum at the lag between its two ends."""
        smooth = self.gaussian()
        lags = self._spectrum.cepstrum(smooth.kernel(), self.fits[smooth])
        down, right = np.indices(lags.shape) - np.array(lags.shape)[:, None, None] // 2
        length = np.hypot(down, right)
        dips = (lags == ndimage.minimum_filter(lags, 3)) & (down <= 0) & (length >= 3)
        dips &= length <= min(_MAX_LENGTH, self._span)
        angle = np.degrees(np.arctan2(-down, right)) % 180
        deepest = np.argsort(lags[dips])[:_CEPSTRAL_DIPS]
        return [MotionBlur(float(length[dips][i]), float(angle[dips][i])) for i in deepest]


def shapes_like(kernel: Array) -> list[Blur]:
    """The shapes with this kernel's second moments that also look like it."""
    used = kernel > 0
    variances, axes = np.linalg.eigh(np.cov(np.nonzero(used), aweights=kernel[used], ddof=0))
    width, (down, right) = math.sqrt(max(variances.mean(), 0.1)), axes[:, 1]
    length = math.sqrt(max(12 * (variances[1] - variances[0]), 1))
    motion = MotionBlur(length, math.degrees(math.atan2(-down, right)) % 180)
    shapes: list[Blur] = [GaussianBlur(width), DiscBlur(2 * width), motion]
    return [shape for shape in shapes if similarity(shape.kernel(), kernel) > _SIMILAR]


def _geometric_steps(low: float, high: float, ratio: float) -> list[float]:
    return [low * ratio**step for step in range(max(1, int(math.log(high / low, ratio)) + 2))]
