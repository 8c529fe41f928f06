"""One measure for every proposal: how much better than leaving the picture alone it does.

A restoration with the wrong kernel rings, and dips below black. One with too small a kernel is
clean, so the picture's spectrum is asked too how well the kernel accounts for what is missing.
The weights are a fit that ranks proposals by their true gain, on simulated and real blurs.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Layout
from solver.admm.loop import Loop
from solver.admm.models.base import Scales
from solver.arrays import Array
from solver.blur.kernels import trimmed
from solver.blur.operator import uniform
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.finder.scene import Patch, Scene
from solver.finder.score.spectrum import Spectrum
from solver.scaling import resize_kernel
from solver.settings import Settings

TILE_SIDE, _TILES = 257, 6
_VIEW_SIDE, _BORDER = 320, 12
_QUICK = Settings(epsilon=0, max_iterations=10)
_LAYOUT = replace(Layout.of(_QUICK), reproducible=True)
SPECTRUM_WEIGHT, _VARIATION_WEIGHT, _UNDERSHOOT_WEIGHT = 60.0, 3.5, 0.8
NO_BLUR = np.ones((1, 1))


class Score(NamedTuple):
    """The first two are 0 for the untouched picture, and lower is better.

    `undershoot` estimates the kernel's relative error.
    """

    spectrum: float
    ringing: float
    undershoot: float

    @property
    def total(self) -> float:
        return self.spectrum + self.ringing

    @property
    def promise(self) -> float:
        """For setting a winner against no blur, where detail that comes back is no fault."""
        return max(self.spectrum, -8) + 0.35 * self.ringing + 25 * max(self.undershoot - 0.1, 0)

    @property
    def is_harmless(self) -> bool:
        """Whether the restoration is clean enough to offer on little evidence."""
        return self.undershoot < 0.25

    @property
    def is_hopeless(self) -> bool:
        """Whether the restoration is ruined, however well a pattern's spectrum mimics the blur."""
        return self.undershoot > 0.5 or self.ringing > 9


class Judge:
    """Scores kernels on the picture at one scale. Several threads may use it at once."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        self.zoom = zoom
        self.spectrum = Spectrum(scene.tiles(zoom, TILE_SIDE, _TILES))
        self._trial = Trial(scene.view(zoom, _VIEW_SIDE))
        self._unblurred = self.spectrum.misfit(NO_BLUR), self._trial.ringing(NO_BLUR, 1)[0]

    def evidence(self, kernel: Array, zoom: float) -> float:
        """The spectrum's part of the score, for a kernel that is given at `zoom`."""
        misfit = self.spectrum.misfit(resize_kernel(kernel, self.zoom / zoom))
        return SPECTRUM_WEIGHT * (misfit - self._unblurred[0])

    def ringing(self, kernel: Array, zoom: float, gamma: float) -> tuple[float, float]:
        """The restoration's part of the score, and its undershoot."""
        ringing, dips = self._trial.ringing(trimmed(resize_kernel(kernel, self.zoom / zoom)), gamma)
        return ringing - self._unblurred[1], dips


class Trial:
    """Quick restorations of one patch."""

    def __init__(self, patch: Patch) -> None:
        self._picture = np.where(patch.seen, patch.grey, np.nan)
        self._levels = Levels(0, float(np.median(patch.grey)), 1, 1)
        self._noise = float(np.clip(patch.noise, 0.004, 0.03))

    def ringing(self, kernel: Array, gamma: float) -> tuple[float, float]:
        """With the undershoot."""
        response = Response(ToneCurve(gamma), (1.0,), (Signal(self._levels, self._noise),))
        canvas = CameraCanvas(self._picture, uniform(kernel), _LAYOUT, response, hurried=True)
        loop = Loop(canvas, _QUICK, Scales(max(15 * self._noise**2, 3e-4), 1, side=10**6))
        loop.finish()
        return _ringing(loop), loop.canvas.undershoot(loop.planes)


def _ringing(loop: Loop[CameraCanvas]) -> float:
    inner = np.s_[_BORDER:-_BORDER, _BORDER:-_BORDER]
    shown = loop.image()[inner].clip(0, 1)
    steps = np.hypot(np.diff(shown, axis=0)[:, 1:], np.diff(shown, axis=1)[1:])
    dips = np.minimum(loop.planes[loop.canvas.frame][0][inner], 0)
    variation = float(np.log1p((steps / 0.01) ** 2).mean())
    depth = math.log1p(math.sqrt(np.mean(dips**2)) / 0.003)
    return _VARIATION_WEIGHT * variation + _UNDERSHOOT_WEIGHT * depth
