"""Small simulated photographs, each with its TV restoration, for the network to improve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Layout
from solver.admm.loop import Loop
from solver.admm.models.base import Scales
from solver.admm.parameters import BRISK_DELTA, signal_sigma
from solver.arrays import Array, to_planes
from solver.blur.operator import uniform
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.penalties import parse_penalty
from solver.runtime.fourier import transfer_function
from solver.settings import Settings
from solver.training.simulator import Simulator, busyness

SIDE = 80
_LEVELS = Levels(0, 0.45, 1, 1)
_TV = parse_penalty("tv-iso")


class Example(NamedTuple):
    """Planes of (3, SIDE, SIDE), in which a grey picture is repeated. The blur wraps round.

    Attributes:
        sharp: The truth, in the file's values.
        start: The TV restoration, in values that may pass white.
        light: What was observed.
        share: How much of its misfit each pixel may correct: negated if clipped, 0 if unseen.
        spread: The noise that a correction brings to each pixel, in light, over `noise`.
        kernel: As the solver was told it, centred on the corner.
    """

    sharp: Array
    start: Array
    light: Array
    share: Array
    spread: Array
    kernel: Array
    noise: Array
    gamma: Array


class Brief(NamedTuple):
    """What a studio makes: the share of examples that are each thing, and their TV runs."""

    straight: float
    grey: float
    jpeg: float
    mistaken: float
    iterations: tuple[int, int]
    brisk: bool


ANY_PICTURE = Brief(0.55, 0.4, 0.3, 0.3, (10, 25), brisk=False)
LARGE_PHOTOGRAPH = Brief(0.25, 0.12, 0.6, 0.5, (4, 9), brisk=True)


class Studio:
    def __init__(self, simulator: Simulator, brief: Brief = ANY_PICTURE) -> None:
        self._simulator, self._rng, self._brief = simulator, simulator.rng, brief
        self._loops: dict[int, Loop[CameraCanvas]] = {}

    def example(self) -> Example:
        rng, brief = self._rng, self._brief
        gamma = 1.0 if rng.random() < brief.straight else rng.uniform(1.6, 2.3)
        # The busier of two, since much of a photograph is blank and teaches little.
        light = max(self._scene(), self._scene(), key=busyness) ** gamma
        if gamma > 1 and rng.random() < 0.25:
            light = self._simulator.at_night(light)
        kernel = self._simulator.kernel()
        spectrum = scipy.fft.rfft2(light, axes=(0, 1))
        spectrum *= transfer_function(kernel, (SIDE, SIDE))[..., None]
        blurred = scipy.fft.irfft2(spectrum, (SIDE, SIDE), axes=(0, 1)).clip(0, 1) ** (1 / gamma)
        most_noise = 0.012 if brief.brisk and rng.random() < 0.6 else 0.045
        image = self._simulator.recorded(blurred, most_noise, 60 + 15 * brief.brisk, brief.jpeg)

        noise, error = float(np.std((image - blurred).mean(axis=2))), 0.0
        if rng.random() < brief.mistaken:
            kernel, error = self._simulator.mistaken(kernel)
            noise = max(noise, rng.uniform(0.003, 0.007))
        noise = max(noise, 0.001) * rng.lognormal(0.05, 0.12)
        image = self._with_gap(image, max(kernel.shape))
        signal = Signal(_LEVELS, noise, kernel_error=error, activity=0.06)
        loop = self._restored(image.squeeze(), kernel, gamma, signal)
        return _example(loop, to_planes(light.clip(0, 1) ** (1 / gamma)), noise)

    def _scene(self) -> Array:
        rng = self._rng
        shrinkage = rng.choice([1, rng.uniform(1, 3), rng.uniform(0.4, 1)], p=[0.5, 0.4, 0.1])
        scene = self._simulator.crop(SIDE, shrinkage)
        return self._simulator.regraded(scene, self._brief.grey, bold_share=0.25)

    def _with_gap(self, image: Array, kernel_side: int) -> Array:
        """An unseen band stands for a picture's border. One pixel makes the solver weigh them."""
        if self._rng.random() < 0.2:
            image[: min(kernel_side, SIDE // 4)] = np.nan
        image[0, 0] = np.nan
        return image

    def _restored(
        self, image: Array, kernel: Array, gamma: float, signal: Signal
    ) -> Loop[CameraCanvas]:
        channels = 1 if image.ndim == 2 else 3
        response = Response(ToneCurve(gamma), (1.0,) * channels, (signal,))
        layout = Layout(padded=False, luma_chroma=True, tone=None, double=False, camera=True)
        layout = replace(layout, brisk=self._brief.brisk)
        canvas = CameraCanvas(image, uniform(kernel), layout, response, hurried=True)
        scale = LUMA_PER_GREY if channels == 3 else 1
        sigma = scale * signal_sigma(kernel, signal, _TV) * self._rng.lognormal(0, 0.3)
        settings = Settings(
            delta=(BRISK_DELTA if layout.brisk else 30) / (scale * canvas.typical_slope**2),
            epsilon=0,
            max_iterations=int(self._rng.integers(*self._brief.iterations)),
        )
        loop = Loop(canvas, settings, Scales(sigma, 1, 500), recycle=self._loops.get(channels))
        self._loops[channels] = loop
        loop.finish()
        return loop


def _example(loop: Loop[CameraCanvas], sharp: Array, noise: float) -> Example:
    canvas = loop.canvas
    evidence = canvas.evidence(halos=1)
    spread = evidence.spread()
    planes = sharp, to_planes(loop.image()), evidence.light, evidence.share, spread
    kernel = scipy.fft.irfft2(canvas.transfer.T, (SIDE, SIDE))[None]
    full = [np.broadcast_to(each, (3, SIDE, SIDE)) for each in planes]
    numbers = [np.full((1, 1, 1), each) for each in (noise, canvas.tone.gamma)]
    return Example(*(np.array(each, np.float32) for each in (*full, kernel, *numbers)))
