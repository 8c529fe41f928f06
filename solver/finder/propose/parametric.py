"""Search a power spectrum for the Gaussian, disc and straight motion that explain it best."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur.kernels import likeness
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.finder.score.spectrum import Fit, Spectrum

MAX_WIDTH, MAX_RADIUS, MAX_LENGTH = 10.5, 42.0, 63.0
CEPSTRAL_DIPS = 10
_ALIKE = 0.75


class ParametricSearch:
    """Remembers the fit of every blur it tries. `tick` is called after each.

    Unless the scale is the `finest`, the smallest blurs are left for a finer one to find.
    """

    def __init__(self, spectrum: Spectrum, tick: Callable[[], None], *, finest: bool) -> None:
        self._spectrum = spectrum
        self._tick = tick
        self._span = min(spectrum.shape) / (2.5 if finest else 4)  # of the largest blur to try
        self._least = 1 if finest else 4
        self.fits: dict[Blur, Fit] = {}

    def gaussian(self) -> GaussianBlur:
        widths = _ladder(0.3, min(MAX_WIDTH, self._span / 5), 1.25)
        width = min(widths, key=lambda width: self._cost(GaussianBlur(width)))
        return GaussianBlur(self._polish(GaussianBlur, width, 0.1))

    def disc(self, most: float = MAX_RADIUS) -> DiscBlur:
        radii = _ladder(self._least, min(most, self._span / 2), 1.06)
        self._sweep(map(DiscBlur, radii))
        radius = min(radii, key=lambda radius: self._cost(DiscBlur(radius)))
        return DiscBlur(self._polish(DiscBlur, radius, 0.03))

    def motion(self) -> MotionBlur:
        guesses = self._cepstral_motions()
        guesses += [MotionBlur(length, angle) for length in (4, 9) for angle in range(0, 180, 30)]
        best = min(guesses, key=self._cost)
        # The envelope gives the direction even when noise hides the ripples that give the length.
        lengths = _ladder(2 * self._least, min(MAX_LENGTH, self._span), 1.12)
        line = [MotionBlur(length, best.angle) for length in lengths]
        self._sweep(line)
        finalists = sorted(dict.fromkeys(guesses + line), key=self._cost)[:2]
        if finalists[0].length < 5:  # next to no motion, whose direction hardly matters
            del finalists[1:]
        return min(map(self._polish_motion, finalists), key=self._cost)

    def polish(self, blur: Blur) -> Blur:
        match blur:
            case GaussianBlur(width):
                return GaussianBlur(self._polish(GaussianBlur, width, 0.1))
            case DiscBlur(radius):
                radii = _ladder(radius / 1.13, radius * 1.1, 1.04)
                radius = min(radii, key=lambda radius: self._cost(DiscBlur(radius)))
                return DiscBlur(self._polish(DiscBlur, radius, 0.015))
            case MotionBlur():
                return self._polish_motion(blur)
        return blur

    def _cost(self, blur: Blur, near: Blur | None = None) -> float:
        if blur not in self.fits:
            start = self.fits.get(near) if near else None
            kin = (fit.cost for each, fit in self.fits.items() if type(each) is type(blur))
            rival = min(kin, default=math.inf)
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

    def _cepstral_motions(self) -> list[MotionBlur]:
        """Straight motion leaves a dip in the cepstrum at the lag between its two ends."""
        smooth = self.gaussian()
        lags = self._spectrum.cepstrum(smooth.kernel(), self.fits[smooth])
        down, right = np.indices(lags.shape) - np.array(lags.shape)[:, None, None] // 2
        length = np.hypot(down, right)
        dips = (lags == ndimage.minimum_filter(lags, 3)) & (down <= 0) & (length >= 3)
        dips &= length <= min(MAX_LENGTH, self._span)
        angle = np.degrees(np.arctan2(-down, right)) % 180
        deepest = np.argsort(lags[dips])[:CEPSTRAL_DIPS]
        return [MotionBlur(float(length[dips][i]), float(angle[dips][i])) for i in deepest]


def shapes_like(kernel: Array) -> list[Blur]:
    """The shapes with this kernel's second moments that also look like it."""
    used = kernel > 0
    variances, axes = np.linalg.eigh(np.cov(np.nonzero(used), aweights=kernel[used], ddof=0))
    width, (down, right) = math.sqrt(max(variances.mean(), 0.1)), axes[:, 1]
    length = math.sqrt(max(12 * (variances[1] - variances[0]), 1))
    motion = MotionBlur(length, math.degrees(math.atan2(-down, right)) % 180)
    shapes: list[Blur] = [GaussianBlur(width), DiscBlur(2 * width), motion]
    return [shape for shape in shapes if likeness(shape.kernel(), kernel) > _ALIKE]


def scaled(blur: Blur, zoom: float) -> Blur:
    """The same shape on a picture `zoom` times as large."""
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(width * zoom)
        case DiscBlur(radius):
            return DiscBlur(radius * zoom)
        case MotionBlur(length, angle):
            return MotionBlur(length * zoom, angle)
    return blur


def rounded(blur: Blur) -> Blur:
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(round(width, 2))
        case DiscBlur(radius):
            return DiscBlur(round(radius, 2 if radius < 10 else 1))
        case MotionBlur(length, angle):
            return MotionBlur(round(length, 1), round(angle, 1) % 180)
    return blur


def _ladder(low: float, high: float, ratio: float) -> list[float]:
    return [low * ratio**rung for rung in range(max(1, int(math.log(high / low, ratio)) + 2))]
