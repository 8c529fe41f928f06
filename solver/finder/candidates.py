"""Gather the best blur of each kind, and put a cost on each by one common measure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Array
from solver.blur import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.camera.survey import Survey
from solver.finder.parametric import ParametricSearch
from solver.finder.regions import Patch, cut_patch
from solver.finder.shake import trace_shake
from solver.finder.spectrum import Spectrum
from solver.finder.width import refine_width

Progress = Callable[[float, Array | None], None]

TILE_SIDE, TILES = 257, 9
REGION_SIDE = 384
SHAKE_REACH, WIDE_SHAKE_REACH = 24, 40
# A free-form kernel can copy any other, and some of the scene too, so it must win clearly.
FREE_FORM_CREDIT, FREE_FORM_PENALTY = 0.87, 60
CAUTION = 2.5  # of the second attempt at a shake; see `trace_shake`
SLIGHT_SPREAD = 1.2  # pixels; sharp photographs measure up to about 1
SLIGHT_LENGTH = 5  # fur and grass can pass for motion of up to about 4 pixels
TYPICAL_TICKS = 300


@dataclass(frozen=True, order=True)
class Candidate:
    """A negative `cost` means that the blur explains the picture better than no blur does."""

    blur: Blur = field(compare=False)
    cost: float

    @property
    def slight(self) -> bool:
        if isinstance(self.blur, MotionBlur):
            return self.blur.length < SLIGHT_LENGTH
        return _spread(self.blur.kernel()) < SLIGHT_SPREAD


class CandidateSearch:
    """The search of one picture, whose most telling part is `patch`."""

    def __init__(self, image: Array, survey: Survey, patch: Patch, progress: Progress) -> None:
        self._image, self._survey, self._patch, self._progress = image, survey, patch, progress
        self._ticks = 0
        self._parametric_share = 1.0
        self._spectra = [Spectrum(self._tiles(TILE_SIDE, TILES))]
        # Noise can bury all but the low frequencies, which larger tiles resolve better.
        self._roomy = min(image.shape[:2]) >= 1.25 * REGION_SIDE
        if self._roomy:
            self._spectra.append(Spectrum(self._tiles(2 * TILE_SIDE, 4, zoom=0.5), zoom=0.5))
        self._unblurred = self._misfit(np.ones((1, 1)))

    def run(self, kind: str | None) -> list[Candidate]:
        """Candidates of `kind`, or of every kind, best first. A slight Gaussian always enters."""
        self._parametric_share = {None: 0.25, "shake": 0.05}.get(kind, 1)
        search = ParametricSearch(self._spectra[0], self._tick)
        gaussian = self._weigh(search.gaussian())
        found = []
        if gaussian.slight:
            found.append(gaussian)
        elif kind in (None, "gaussian"):
            found.append(self._refined(gaussian, search))
        if kind in (None, "disc"):
            found.append(self._weigh(search.disc()))
        if kind in (None, "motion"):
            found.append(self._weigh(search.motion()))
        if kind in (None, "shake"):
            found.append(self._shake())
        return sorted(found)

    def _tiles(self, side: int, count: int, zoom: float = 1) -> list[Patch]:
        tiles = []
        for box in self._survey.best_boxes(side, count):
            tiles.append(cut_patch(self._image, box).shrunk(zoom))
            self._progress(0, None)
        return tiles

    def _tick(self) -> None:
        self._ticks += 1
        self._progress(self._parametric_share * min(1, self._ticks / TYPICAL_TICKS), None)

    def _misfit(self, kernel: Array) -> float:
        return sum(each.fit(kernel, steps=25).cost / each.weight for each in self._spectra)

    def _weigh(self, blur: Blur) -> Candidate:
        cost = self._misfit(blur.kernel()) - self._unblurred
        if isinstance(blur, KernelBlur):
            cost = FREE_FORM_CREDIT * cost + FREE_FORM_PENALTY
        return Candidate(_rounded(blur), cost)

    def _refined(self, gaussian: Candidate, search: ParametricSearch) -> Candidate:
        rough = search.gaussian()
        noise = self._spectra[0].noise_level(search.fits[rough])
        width = refine_width(self._patch, rough.width, noise, self._tick)
        return Candidate(_rounded(GaussianBlur(width)), gaussian.cost)

    def _shake(self) -> Candidate:
        """The fit has local optima, so try plainly, then cautiously, then polish the latter."""
        reach = min(SHAKE_REACH, min(self._patch.grey.shape) // 10)
        plain = self._follow(trace_shake(self._patch, reach), 0, 0.4)
        if self._roomy:
            wide = cut_patch(self._image, *self._survey.best_boxes(2 * REGION_SIDE))
            tracing = trace_shake(wide, WIDE_SHAKE_REACH, caution=CAUTION, halvings=1)
        else:
            tracing = trace_shake(self._patch, reach, caution=CAUTION)
        cautious = self._follow(tracing, 0.4, 0.8)
        start = cautious.blur.kernel()
        tracing = trace_shake(self._patch, max(start.shape) // 2 + 3, start=start)
        return min(plain, cautious, self._follow(tracing, 0.8, 1))

    def _follow(
        self, tracing: Iterator[tuple[float, Array]], first: float, last: float
    ) -> Candidate:
        for share, kernel in tracing:
            left = 1 - first - share * (last - first)
            self._progress(1 - (1 - self._parametric_share) * left, kernel)
        return self._weigh(KernelBlur(kernel))


def _rounded(blur: Blur) -> Blur:
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(round(width, 2))
        case DiscBlur(radius):
            return DiscBlur(round(radius, 2 if radius < 10 else 1))
        case MotionBlur(length, angle):
            return MotionBlur(round(length, 1), round(angle, 1) % 180)
    return blur


def _spread(kernel: Array) -> float:
    """The kernel's standard deviation along its longest direction."""
    positions = np.indices(kernel.shape).reshape(2, -1)
    covariance = np.cov(positions, aweights=kernel.ravel(), ddof=0)
    return math.sqrt(max(0, np.linalg.eigvalsh(covariance)[-1]))
