"""Small simulated photographs, each with its TV restoration, for the network to improve."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
from PIL import Image
from scipy import ndimage, special

from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Layout
from solver.admm.loop import Loop
from solver.admm.models.base import Scales
from solver.admm.parameters import signal_sigma
from solver.arrays import Array, to_planes
from solver.blur.kinds import DiscBlur, GaussianBlur, MotionBlur
from solver.blur.operator import uniform
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.penalties import parse_penalty
from solver.runtime.fourier import transfer_function
from solver.settings import Settings
from solver.simulation import random_trail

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


class Studio:
    """Makes examples from the sharp pictures under `folder`."""

    def __init__(self, folder: Path, rng: np.random.Generator) -> None:
        paths = sorted(path for path in folder.rglob("*") if path.suffix in (".png", ".webp"))
        if not paths:
            raise SystemExit(f"{folder} holds no PNG or WebP pictures")
        self._pictures = [Image.open(path).convert("RGB") for path in paths]
        self._rng = rng
        self._loops: dict[int, Loop[CameraCanvas]] = {}

    def example(self) -> Example:
        rng = self._rng
        gamma = 1.0 if rng.random() < 0.55 else rng.uniform(1.6, 2.3)
        # The busier of two, since much of a photograph is blank and teaches little.
        light = max(self._scene(), self._scene(), key=_busyness) ** gamma
        if gamma > 1 and rng.random() < 0.25:
            light = self._at_night(light)
        kernel = self._kernel()
        spectrum = scipy.fft.rfft2(light, axes=(0, 1))
        spectrum *= transfer_function(kernel, (SIDE, SIDE))[..., None]
        blurred = scipy.fft.irfft2(spectrum, (SIDE, SIDE), axes=(0, 1)).clip(0, 1) ** (1 / gamma)
        image = self._recorded(blurred)

        noise, error = float(np.std((image - blurred).mean(axis=2))), 0.0
        if rng.random() < 0.3:
            kernel, error = self._mistaken(kernel)
            noise = max(noise, rng.uniform(0.003, 0.007))
        noise = max(noise, 0.001) * rng.lognormal(0.05, 0.12)
        image = self._with_gap(image, max(kernel.shape))
        signal = Signal(_LEVELS, noise, kernel_error=error, activity=0.06)
        loop = self._restored(image.squeeze(), kernel, gamma, signal)
        return _example(loop, to_planes(light.clip(0, 1) ** (1 / gamma)), noise)

    def _scene(self) -> Array:
        """A crop at some scale and exposure, with one channel or three."""
        rng = self._rng
        picture = self._pictures[rng.integers(len(self._pictures))]
        reach = SIDE * rng.choice([1, rng.uniform(1, 3), rng.uniform(0.4, 1)], p=[0.5, 0.4, 0.1])
        left, top = (int(rng.integers(side - reach)) for side in picture.size)
        box = left, top, left + reach, top + reach
        scene: Array = np.asarray(picture.resize((SIDE, SIDE), Image.Resampling.LANCZOS, box)) / 255
        if rng.random() < 0.2:
            scene = scene[..., rng.permutation(3)]
        if rng.random() < 0.4:
            scene = (scene @ rng.dirichlet([3, 5, 1]))[..., None]
        if rng.random() < 0.25:  # bold and flat, as signs, print and things against the sky are
            middle = scene.mean() + rng.uniform(-0.1, 0.1)
            low, high = rng.uniform(0, 0.15), rng.uniform(0.85, 1)
            scene = low + (high - low) * special.expit(rng.uniform(6, 20) * (scene - middle))
        elif rng.random() < 0.3:
            scene = (scene * rng.uniform(0.5, 1.4)).clip(0, 1)
        return scene

    def _at_night(self, light: Array) -> Array:
        """Dim the scene, and make lamps of its small bright spots."""
        glow = (8 * light.max(axis=2) - 6).clip(0, 1)
        lamps = self._rng.uniform(1, 10) * ndimage.white_tophat(glow, 7)
        night: Array = light * (self._rng.uniform(0.2, 1) + lamps)[..., None]
        return night

    def _kernel(self) -> Array:
        rng = self._rng
        match rng.choice(4, p=[0.47, 0.24, 0.17, 0.12]):
            case 0:
                trail = random_trail(int(rng.integers(3, 36)), rng)
                softened: Array = ndimage.gaussian_filter(np.pad(trail, 2), rng.uniform(0, 1) ** 2)
                return softened / softened.sum()
            case 1:
                return GaussianBlur(0.3 + 2.9 * rng.random() ** 1.3).kernel()
            case 2:
                return DiscBlur(rng.uniform(1.5, 9)).kernel()
        return MotionBlur(rng.uniform(4, 32), rng.uniform(0, 180)).kernel()

    def _recorded(self, blurred: Array) -> Array:
        """With a sensor's noise, in 8 bits, and perhaps through JPEG."""
        rng = self._rng
        grain = rng.standard_normal(blurred.shape)
        if rng.random() < 0.2:  # as demosaicing leaves it
            grain = ndimage.gaussian_filter(grain, (*[rng.uniform(0.4, 0.8)] * 2, 0.5))
            grain /= grain.std()
        level = np.exp(rng.uniform(np.log(0.001), np.log(0.045)))
        levels = np.round(255 * (blurred + level * grain).clip(0, 1)).astype(np.uint8)
        if rng.random() < 0.3:
            file = io.BytesIO()
            Image.fromarray(levels.squeeze()).save(file, "JPEG", quality=int(rng.integers(60, 97)))
            levels = np.asarray(Image.open(file)).reshape(blurred.shape)
        return levels / np.float32(255)

    def _mistaken(self, kernel: Array) -> tuple[Array, float]:
        """The kernel as a blind search might find it, in the same place, and its likely error."""
        rng, kernel = self._rng, np.pad(kernel, 2)
        doubt = rng.uniform(0.05, 0.4)
        lumps = ndimage.gaussian_filter(rng.standard_normal(kernel.shape), rng.uniform(0.5, 3))
        found = ndimage.gaussian_filter(kernel, 1.5 * doubt) * np.exp(doubt * lumps / lumps.std())
        drift = np.subtract(ndimage.center_of_mass(kernel), ndimage.center_of_mass(found))
        found = ndimage.shift(found, drift, order=3).clip(0)
        return found / found.sum(), 0.02 + 0.2 * doubt * rng.lognormal(0, 0.3)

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
        canvas = CameraCanvas(image, uniform(kernel), layout, response, hurried=True)
        scale = LUMA_PER_GREY if channels == 3 else 1
        sigma = scale * signal_sigma(kernel, signal, _TV) * self._rng.lognormal(0, 0.3)
        settings = Settings(
            delta=30 / (scale * canvas.typical_slope**2),
            epsilon=0,
            max_iterations=int(self._rng.integers(10, 25)),
        )
        loop = Loop(canvas, settings, Scales(sigma, 1, 500), recycle=self._loops.get(channels))
        self._loops[channels] = loop
        loop.finish()
        return loop


def _busyness(scene: Array) -> float:
    return float(np.abs(scene[3:, 3:] - scene[:-3, :-3]).mean())


def _example(loop: Loop[CameraCanvas], sharp: Array, noise: float) -> Example:
    canvas = loop.canvas
    evidence = canvas.evidence(halos=1)
    spread = evidence.spread()
    planes = sharp, to_planes(loop.image()), evidence.light, evidence.share, spread
    kernel = scipy.fft.irfft2(canvas.transfer.T, (SIDE, SIDE))[None]
    full = [np.broadcast_to(each, (3, SIDE, SIDE)) for each in planes]
    numbers = [np.full((1, 1, 1), each) for each in (noise, canvas.tone.gamma)]
    return Example(*(np.array(each, np.float32) for each in (*full, kernel, *numbers)))
