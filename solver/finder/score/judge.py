"""One measure for every proposal: how much better than leaving the picture alone it does.

The guard foretells the gain of a quick restoration. It can hardly tell a good kernel from an exact
one, so the picture's spectrum is asked too how well the kernel accounts for what is missing.
"""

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
from solver.learned.guard import Judgement, judge
from solver.scaling import resize_kernel
from solver.settings import Settings

_TILE_SIDE, _TILES = 257, 6
_VIEW_SIDE = 320
_QUICK = Settings(epsilon=0, max_iterations=10)
_LAYOUT = replace(Layout.of(_QUICK), reproducible=True)
_SPECTRUM_WEIGHT = 60.0
NO_BLUR = np.ones((1, 1))


class Score(NamedTuple):
    """Both are 0 for the untouched picture. A lower `spectrum` is better, and `gain` is in dB."""

    spectrum: float
    gain: float = 0.0


class Judge:
    """Scores kernels on the picture at one scale. Several threads may use it at once."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        self.zoom = zoom
        self.spectrum = Spectrum(scene.tiles(zoom, _TILE_SIDE, _TILES))
        self._trial = Trial(scene.view(zoom, _VIEW_SIDE))
        self._unblurred = self.spectrum.misfit(NO_BLUR)

    def evidence(self, kernel: Array, zoom: float) -> float:
        """The spectrum's part of the score, for a kernel that is given at `zoom`."""
        misfit = self.spectrum.misfit(resize_kernel(kernel, self.zoom / zoom))
        return _SPECTRUM_WEIGHT * (misfit - self._unblurred)

    def gain(self, kernel: Array, zoom: float, gamma: float) -> float:
        return self._trial.judged(resize_kernel(kernel, self.zoom / zoom), gamma).guarded_gain


class Trial:
    """Quick restorations of one patch."""

    def __init__(self, patch: Patch) -> None:
        self._picture = np.where(patch.seen, patch.grey, np.nan)
        self._levels = Levels(0, float(np.median(patch.grey)), 1, 1)
        self._noise = float(np.clip(patch.noise, 0.004, 0.03))

    def judged(self, kernel: Array, gamma: float) -> Judgement:
        return judge(self._picture, self.restored(kernel, gamma))

    def restored(self, kernel: Array, gamma: float) -> Array:
        response = Response(ToneCurve(gamma), (1.0,), (Signal(self._levels, self._noise),))
        blur = uniform(trimmed(kernel))
        canvas = CameraCanvas(self._picture, blur, _LAYOUT, response, hurried=True)
        loop = Loop(canvas, _QUICK, Scales(max(15 * self._noise**2, 3e-4), 1, side=10**6))
        loop.finish()
        return loop.image()
