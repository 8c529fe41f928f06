"""The defocus of print and barcodes, whose regular marks mislead the spectral score.

They have only two tones. So the right blur is the one under which a binary image, of ink and paper
alone, best reproduces the picture.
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
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.scene import Patch, Scene
from solver.finder.score.survey import Assessment
from solver.finder.shapes import rounded, scaled
from solver.finder.workers import Workers
from solver.runtime.fourier import difference_power, power, transfer_function
from solver.scaling import resize_kernel

_SIDE, _MARGIN = 200, 40
_RADII = 1.5 * 1.1 ** np.arange(24)
_ROUGH, _FINE = 8, 24  # iterations of ADMM
_COUPLING, _SMOOTHING = 0.01, 0.002
_STEEPNESS = 2.5  # of the step between the tones, since a pixel on an outline has some of each
_ROOM = 1.15  # the darkest value allowed, relative to the ink's mean tone
_BLANK, _LEAST_BLANK = 0.04, 0.2  # how near to the paper's light, and what share of the picture
_WORTH_POLISHING, _EXPLAINED = 0.4, 0.25
_PAPER_ROUNDS = 12
_GAMMA = 2.2


class _Fit(NamedTuple):
    """`misfit` is the residual of the two-tone image, relative to that with no blur."""

    misfit: float
    blur: Blur
    gamma: float


class TwoTonePrint(Estimator):
    """It scores its own proposal, because the guard takes a sharp barcode for ringing."""

    kinds = ("uniform",)

    def for_frame(self, frame: Frame) -> list[Assessment]:
        rival = frame.kernel[0] if frame.kernel else None
        found = _fit_print(frame.scorer.scene, rival, frame.scorer.workers)
        return [found] if found else []


def _fit_print(scene: Scene, rival: Blur | None, workers: Workers) -> Assessment | None:
    """The disc or Gaussian that explains print well, and better than a rival of another kind."""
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
    limits = [_EXPLAINED]
    if rival and not isinstance(rival, DiscBlur | GaussianBlur):
        limits += [sheet.misfit(resize_kernel(rival.kernel(), zoom), _FINE) for sheet in sheets]
    if best.misfit > min(limits):
        return None
    gain = -10 * math.log10(best.misfit)  # half of the fall in the residual, in dB
    blur = rounded(scaled(best.blur, 1 / zoom))
    return Assessment(blur, best.gamma, gain, 0, is_conclusive=True, is_print=True)


class _Sheet:
    """A patch of print, as the share of the paper's light that the ink absorbs."""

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
        self._unblurred = self._residual(self._framed, np.ones(1, np.float32))

    def misfit(self, kernel: Array, steps: int) -> float:
        """Deconvolve by ADMM within the range from paper to ink, binarise, and blur again."""
        self._tick()
        if np.greater(kernel.shape, self._shape).any():
            return math.inf
        transfer = transfer_function(kernel, self._shape).astype(np.complex64)
        inverse = 1 / (power(transfer) + self._penalty)
        data, pull = self._spectrum * transfer.conj() * inverse, _COUPLING * inverse
        ink, dual, darkest = self._framed, np.zeros_like(self._framed), 1.0
        for step in range(steps):
            if step == _ROUGH:
                darkest = min(1, _ROOM * self._ink_tone(ink))
            dual += scipy.fft.irfft2(data + pull * scipy.fft.rfft2(ink - dual), self._shape)
            ink = dual.clip(0, darkest)
            dual -= ink
        return math.sqrt(self._residual(ink, transfer) / self._unblurred)

    def polished(self, kind: Callable[[float], Blur], size: float) -> _Fit:
        misfits: dict[float, float] = {}
        for step in (1.06, 1.03, 1.015):
            for each in sorted({size, size * step, size / step} - set(misfits)):
                misfits[each] = self.misfit(kind(each).kernel(), _FINE)
            size = min(misfits, key=misfits.__getitem__)
        return _Fit(misfits[size], kind(size), self._gamma)

    def _ink_tone(self, ink: Array) -> float:
        """The ink's tone: the mean of all that is nearer to it than to the paper."""
        inside = ink[self._inner]
        tone = max(float(inside.max()), 0)
        for _ in range(4 * (tone > 0)):
            tone = float(inside[inside >= tone / 2].mean())
        return tone or 1.0

    def _residual(self, ink: Array, transfer: Array) -> float:
        binary = (_STEEPNESS * (ink / self._ink_tone(ink) - 0.5) + 0.5).clip(0, 1)
        seen = scipy.fft.irfft2(scipy.fft.rfft2(binary) * transfer, self._shape)
        # Smoothing leaves out most of the noise, which no blur could explain.
        pair = (ndimage.uniform_filter(x[self._inner], 3).ravel() for x in (seen, self._dark))
        (spread, shared), (_, whole) = np.cov(*pair)
        return float(max(whole - shared**2 / (spread + 1e-12), 1e-8))


def _blank_share(patch: Patch) -> float:
    return float(np.mean(np.abs(patch.grey / _paper(patch.grey) - 1) < _BLANK))


def _paper(light: Array) -> Array:
    """The sloping plane that the brighter pixels lie on."""
    places = np.dstack([*np.indices(light.shape), np.ones(light.shape)])
    sampled = places[::4, ::4].reshape(-1, 3)
    values = ndimage.uniform_filter(light)[::4, ::4].ravel()
    chosen = np.ones(len(values), bool)
    for _ in range(_PAPER_ROUNDS):
        slopes = np.linalg.lstsq(sampled[chosen], values[chosen])[0]
        above = values - sampled @ slopes
        chosen = above >= -1.2 * above[chosen].std() - 1e-6
    paper: Array = np.maximum(places @ slopes, 1e-3)
    return paper
