"""The defocus of print and codes, whose regular marks mislead a spectrum.

They have only two tones. So the right blur is the one under which a drawing in ink and paper alone
gives the picture back.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array, bridged, cut
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur
from solver.camera.edge_map import EdgeMap
from solver.finder.propose.parametric import rounded, scaled
from solver.finder.scene import Patch, Scene
from solver.finder.score.survey import Outlook
from solver.finder.workers import Workers
from solver.runtime.fourier import difference_power, power, transfer_function
from solver.scaling import resize_kernel

_SIDE, _MARGIN = 200, 40
_RADII = 1.5 * 1.1 ** np.arange(24)
_ROUGH, _FINE = 8, 24  # steps
_COUPLING, _SMOOTHING = 0.01, 0.002
_STEEPNESS = 2.5  # of the step between the tones, since a pixel on an outline has some of each
_ROOM = 1.15  # times the ink's mean depth
_BLANK, _LEAST_BLANK = 0.04, 0.2  # how near to the paper's light, and what share of the picture
_WORTH_POLISHING, _EXPLAINED = 0.4, 0.25
_PAPER_ROUNDS = 12
_GAMMA = 2.2


class _Reading(NamedTuple):
    """`misfit` is what the drawing leaves unexplained, over what one with no blur does."""

    misfit: float
    blur: Blur
    gamma: float


def read_print(scene: Scene, rivals: list[tuple[Blur, float]], workers: Workers) -> Outlook | None:
    """The disc or Gaussian that explains print well, and better than any rival of another kind."""
    if not scene.is_paper or _blank_share(scene.view(scene.zooms[0], 2 * _SIDE)) < _LEAST_BLANK:
        return None
    gammas, tick = [1.0, _GAMMA][: len(scene.gammas)], workers.tick

    def sweep(zoom: float) -> tuple[float, float, float]:
        sheet = _Sheet(scene, zoom, gammas[-1], tick)
        return min((sheet.misfit(DiscBlur(x).kernel(), _ROUGH), x, zoom) for x in _RADII)

    misfit, radius, zoom = min(workers.run([partial(sweep, zoom) for zoom in scene.zooms], 0))
    if misfit > _WORTH_POLISHING:
        return None
    sheets = [_Sheet(scene, zoom, gamma, tick) for gamma in gammas]
    starts = (DiscBlur, float(radius)), (GaussianBlur, float(radius) / 2)
    jobs = [partial(sheet.polished, *start) for sheet in sheets for start in starts]
    best = min(workers.run(jobs, 0), key=lambda each: each.misfit)
    others = [
        resize_kernel(blur.kernel(), zoom)
        for blur, _ in rivals
        if not isinstance(blur, DiscBlur | GaussianBlur)
    ]
    bars = [sheet.misfit(kernel, _FINE) for sheet in sheets for kernel in others]
    if best.misfit > min([_EXPLAINED, *bars]):
        return None
    gain = -10 * math.log10(best.misfit)  # half of what the drawing gains in the blurred picture
    return Outlook(rounded(scaled(best.blur, 1 / zoom)), best.gamma, gain, 0, is_print=True)


class _Sheet:
    """A patch, as the share of the paper's light that is missing."""

    def __init__(self, scene: Scene, zoom: float, gamma: float, tick: Callable[[], None]) -> None:
        # A code may fill the patch, so the paper is sought further out.
        self._gamma, self._tick, light = gamma, tick, scene.view(zoom, 2 * _SIDE, gamma).grey
        dark = (1 - light / _paper(light)).astype(np.float32)
        self._dark = dark = cut(dark, EdgeMap(dark).best_boxes(_SIDE)[0])
        self._shape = height, width = tuple(
            scipy.fft.next_fast_len(side + _MARGIN, real=True) for side in dark.shape
        )
        self._framed = bridged(dark[np.newaxis], self._shape)[0]
        self._spectrum = scipy.fft.rfft2(self._framed)
        steps = difference_power(height)[:, None] + difference_power(width)[: width // 2 + 1]
        self._penalty = (_COUPLING + _SMOOTHING * steps).astype(np.float32)
        self._inner = tuple(slice(side // 12, side - side // 12) for side in dark.shape)
        self._unblurred = self._left(self._framed, np.ones(1, np.float32))

    def misfit(self, kernel: Array, steps: int) -> float:
        """Restore between paper and ink, by ADMM, and blur its two tones again."""
        self._tick()
        if np.greater(kernel.shape, self._shape).any():
            return math.inf
        transfer = transfer_function(kernel, self._shape).astype(np.complex64)
        inverse = 1 / (power(transfer) + self._penalty)
        data, pull = self._spectrum * transfer.conj() * inverse, _COUPLING * inverse
        ink, dual, deepest = self._framed, np.zeros_like(self._framed), 1.0
        for step in range(steps):
            if step == _ROUGH:
                deepest = min(1, _ROOM * self._depth(ink))
            dual += scipy.fft.irfft2(data + pull * scipy.fft.rfft2(ink - dual), self._shape)
            ink = dual.clip(0, deepest)
            dual -= ink
        return math.sqrt(self._left(ink, transfer) / self._unblurred)

    def polished(self, kind: Callable[[float], Blur], size: float) -> _Reading:
        misfits: dict[float, float] = {}
        for step in (1.06, 1.03, 1.015):
            for each in sorted({size, size * step, size / step} - set(misfits)):
                misfits[each] = self.misfit(kind(each).kernel(), _FINE)
            size = min(misfits, key=misfits.__getitem__)
        return _Reading(misfits[size], kind(size), self._gamma)

    def _depth(self, ink: Array) -> float:
        """The ink's tone: the mean of all that is nearer to it than to the paper."""
        inside = ink[self._inner]
        depth = max(float(inside.max()), 0)
        for _ in range(4 * (depth > 0)):
            depth = float(inside[inside >= depth / 2].mean())
        return depth or 1.0

    def _left(self, ink: Array, transfer: Array) -> float:
        drawing = (_STEEPNESS * (ink / self._depth(ink) - 0.5) + 0.5).clip(0, 1)
        seen = scipy.fft.irfft2(scipy.fft.rfft2(drawing) * transfer, self._shape)
        # Smoothing leaves out most of the noise, which no blur could explain.
        pair = (ndimage.uniform_filter(x[self._inner], 3).ravel() for x in (seen, self._dark))
        (spread, shared), (_, whole) = np.cov(*pair)
        return float(max(whole - shared**2 / (spread + 1e-12), 1e-8))


def _blank_share(patch: Patch) -> float:
    return float(np.mean(np.abs(patch.grey / _paper(patch.grey) - 1) < _BLANK))


def _paper(light: Array) -> Array:
    """The sloping plane that the brighter pixels lie on."""
    places = np.dstack([*np.indices(light.shape), np.ones(light.shape)])
    sampled, values = (
        places[::4, ::4].reshape(-1, 3),
        ndimage.uniform_filter(light)[::4, ::4].ravel(),
    )
    chosen = np.ones(len(values), bool)
    for _ in range(_PAPER_ROUNDS):
        slopes = np.linalg.lstsq(sampled[chosen], values[chosen])[0]
        above = values - sampled @ slopes
        chosen = above >= -1.2 * above[chosen].std() - 1e-6
    paper: Array = np.maximum(places @ slopes, 1e-3)
    return paper
