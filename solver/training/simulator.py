"""The simulated scenes and camera that every network is trained on. All blurs wrap round."""

import io
import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, special

from solver.arrays import Array
from solver.simulation import random_trail

_LETTERS = list(3 * string.ascii_lowercase + string.ascii_uppercase + string.digits + 20 * " ")


class Simulator:
    """Draws on the sharp pictures under `folder`."""

    def __init__(self, folder: Path, rng: np.random.Generator) -> None:
        paths = sorted(path for path in folder.rglob("*") if path.suffix in (".png", ".webp"))
        if not paths:
            raise SystemExit(f"{folder} holds no PNG or WebP pictures")
        self._pictures = [Image.open(path).convert("RGB") for path in paths]
        self.rng = rng

    def crop(self, side: int, shrinkage: float) -> Array:
        picture = self._pictures[self.rng.integers(len(self._pictures))]
        reach = min(side * shrinkage, min(picture.size) - 1)
        left, top = (int(self.rng.integers(int(length - reach))) for length in picture.size)
        box = left, top, left + reach, top + reach
        shrunk = picture.resize((side, side), Image.Resampling.LANCZOS, box)
        return np.asarray(shrunk) / np.float32(255)

    def regraded(self, scene: Array, grey_share: float, bold_share: float) -> Array:
        """With other colours or exposure, and one channel or three."""
        rng = self.rng
        if rng.random() < 0.2:
            scene = scene[..., rng.permutation(3)]
        if rng.random() < grey_share:
            scene = (scene @ rng.dirichlet([3, 5, 1]))[..., None]
        if rng.random() < bold_share:  # and flat, as signs, print and things against the sky are
            middle = scene.mean() + rng.uniform(-0.1, 0.1)
            low, high = rng.uniform(0, 0.15), rng.uniform(0.85, 1)
            scene = low + (high - low) * special.expit(rng.uniform(6, 20) * (scene - middle))
        elif rng.random() < 0.3:
            scene = (scene * rng.uniform(0.5, 1.4)).clip(0, 1)
        return scene

    def lettering(self, side: int) -> Array:
        """The ink of lines of random letters, from 0 to 1."""
        rng, page = self.rng, Image.new("L", (side, side))
        size = int(rng.integers(11, 40))
        lines = ["".join(rng.choice(_LETTERS, 3 * side // size)) for _ in range(side // size + 1)]
        ImageDraw.Draw(page).multiline_text(
            (-3, -size // 2),
            "\n".join(lines),
            255,
            ImageFont.load_default(size),
            spacing=rng.uniform(0.1, 0.7) * size,
            stroke_width=int(rng.random() < 0.3 and size > 20),
        )
        return np.asarray(page) / np.float32(255)

    def at_night(self, light: Array) -> Array:
        """Dim the scene, and make lamps of its small bright spots."""
        glow = (8 * light.max(axis=2) - 6).clip(0, 1)
        lamps = self.rng.uniform(1, 10) * ndimage.white_tophat(glow, 7)
        night: Array = light * (self.rng.uniform(0.2, 1) + lamps)[..., None]
        return night

    def trail(self, side: int) -> Array:
        trail = np.pad(random_trail(side, self.rng), 2)
        softened: Array = ndimage.gaussian_filter(trail, self.rng.uniform(0, 1) ** 2)
        return softened / softened.sum()

    def recorded(self, blurred: Array, most_noise: float, least_quality: int) -> Array:
        """With a sensor's noise, in 8 bits, and perhaps through JPEG."""
        rng = self.rng
        grain = rng.standard_normal(blurred.shape, np.float32)
        if rng.random() < 0.2:  # as demosaicing leaves it
            grain = ndimage.gaussian_filter(grain, (*[rng.uniform(0.4, 0.8)] * 2, 0.5))
            grain /= grain.std()
        level = float(np.exp(rng.uniform(np.log(0.001), np.log(most_noise))))
        levels = np.round(255 * (blurred + level * grain).clip(0, 1)).astype(np.uint8)
        if rng.random() < 0.3:
            file, quality = io.BytesIO(), int(rng.integers(least_quality, 97))
            Image.fromarray(levels.squeeze()).save(file, "JPEG", quality=quality)
            levels = np.asarray(Image.open(file)).reshape(blurred.shape)
        return levels / np.float32(255)


def busyness(scene: Array) -> float:
    return float(np.abs(scene[3:, 3:] - scene[:-3, :-3]).mean())
