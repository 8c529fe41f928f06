"""The two measures of a kernel at one scale, each relative to leaving the picture alone.

The guard network predicts the gain of a quick deconvolution. It can hardly tell a good kernel from
an exact one, so a second score says how well the kernel explains the picture's power spectrum.
"""

from dataclasses import replace

import numpy as np

from solver.admm.assembly import trial_restoration
from solver.admm.camera_model import CameraModel
from solver.admm.forward_model import ModelOptions
from solver.admm.richardson_lucy import InitialSteps
from solver.arrays import Array
from solver.blur.kernels import trimmed
from solver.blur.kinds import UNBLURRED
from solver.blur.operator import uniform
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.finder.scene import Patch, Scene
from solver.finder.score.spectrum import Spectrum
from solver.learned.guard import Judgement, judge
from solver.scaling import resize_kernel
from solver.settings import Settings

_TILE_SIDE, _TILES = 257, 6
_VIEW_SIDE = 256
_ITERATIONS, _INITIAL = 10, InitialSteps(most=10)
_OPTIONS = replace(ModelOptions.of(Settings()), reproducible=True)
_SPECTRUM_WEIGHT = 60.0


class Judge:
    """Scores kernels on the picture at one scale. Several threads may use it at once."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        self.zoom = zoom
        self.spectrum = Spectrum(scene.tiles(zoom, _TILE_SIDE, _TILES))
        self._trial = Trial(scene.view(zoom, _VIEW_SIDE))
        self._unblurred = self.spectrum.misfit(UNBLURRED.kernel())
        self._spectral_scores: dict[tuple[object, ...], float] = {}

    def spectral_score(self, kernel: Array, zoom: float) -> float:
        """Below 0 if a kernel that is given at `zoom` explains the spectrum better than no blur."""
        key = kernel.shape, kernel.tobytes(), zoom
        if key not in self._spectral_scores:
            misfit = self.spectrum.misfit(resize_kernel(kernel, self.zoom / zoom))
            self._spectral_scores[key] = _SPECTRUM_WEIGHT * (misfit - self._unblurred)
        return self._spectral_scores[key]

    def gain(self, kernel: Array, zoom: float, gamma: float) -> float:
        """The predicted gain of deconvolving with the kernel, in dB."""
        restored = self._trial.restored(resize_kernel(kernel, self.zoom / zoom), gamma)
        return self._trial.judged(restored).guarded_gain


class Trial:
    """Quick deconvolutions of one patch."""

    def __init__(self, patch: Patch) -> None:
        self._picture = np.where(patch.seen, patch.grey, np.nan)
        self._levels = Levels(0, float(np.median(patch.grey)), 1, 1)
        self._noise = float(np.clip(patch.noise, 0.004, 0.03))

    def judged(self, restored: Array) -> Judgement:
        """Every predicted gain in the finder comes from this call to the network."""
        return judge(self._picture, restored)

    def restored(self, kernel: Array, gamma: float) -> Array:
        response = Response(ToneCurve(gamma), (1.0,), (Signal(self._levels, self._noise),))
        blur = uniform(trimmed(kernel))
        model = CameraModel(self._picture, blur, _OPTIONS, response, initial=_INITIAL)
        sigma = max(15 * self._noise**2, 3e-4)
        return model.picture(trial_restoration(model, sigma, 1, _ITERATIONS))
