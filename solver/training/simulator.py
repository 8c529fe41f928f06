"""The simulated scenes and camera that every network is trained on. All blurs wrap round."""

import io
import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, special

from solver.arrays import Array
from solver.blur.kinds import DiscBlur, GaussianBlur, MotionBlur
from solver.simulation import random_trail

_LETTERS = list(3 * string.ascii_lowercase + string.ascii_uppercase + string.digits + 20 * " ")


class Simulator:
    """Draws on sharp pictures: these, or those under a folder."""

    def __init__(self, paths: Path | list[Path], rng: np.random.Generator) -> None:
        if isinstance(folder := paths, Path):
            paths = sorted(path for path in folder.rglob("*") if path.suffix in (".png", ".webp"))
        if isinstance(paths, Path) or not paths:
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

    def after_dark(self, light: Array) -> Array:
        """A town at night: little but lamps, which crowd where the scene has fine detail."""
        rng, grey = self.rng, light.mean(axis=2)
        districts = ndimage.gaussian_filter(rng.standard_normal(grey.shape), 25, mode="wrap")
        is_lit = special.expit(3 * (districts / districts.std() + rng.uniform(-0.5, 2)))
        detail = ndimage.white_tophat(grey, int(rng.integers(4, 10))) * is_lit
        bar = np.quantile(detail, 1 - np.exp(rng.uniform(np.log(0.005), np.log(0.16)))) + 1e-3
        lamps = rng.uniform(1.2, 4.5) * (detail / bar - 0.7).clip(0, rng.uniform(0.6, 2))
        points = (rng.random(grey.shape) < 3e-4 * rng.random() ** 2) * rng.lognormal(
            3, 0.8, grey.shape
        )
        lamps += ndimage.gaussian_filter(3 * points, rng.uniform(0.6, 1.6), mode="wrap")
        hues = ((light + 0.01) / (light.max(axis=2, keepdims=True) + 0.01)) ** rng.uniform(0.3, 2)
        dusk = (light * is_lit[..., None]) ** rng.uniform(1, 2) * rng.uniform(0.05, 0.7)
        night: Array = dusk + 0.004 * rng.random() + lamps[..., None] * hues
        return night

    def trail(self, side: int) -> Array:
        trail = np.pad(random_trail(side, self.rng), 2)
        softened: Array = ndimage.gaussian_filter(trail, self.rng.uniform(0, 1) ** 2)
        return softened / softened.sum()

    def kernel(self, size: float = 1) -> Array:
        """Of any kind, and up to 36 × `size` pixels across."""
        rng = self.rng
        match rng.choice(4, p=[0.47, 0.24, 0.17, 0.12]):
            case 0:
                return self.trail(round(size * rng.integers(3, 36)))
            case 1:
                return GaussianBlur(size * (0.3 + 2.9 * rng.random() ** 1.3)).kernel()
            case 2:
                return DiscBlur(size * rng.uniform(1.5, 9)).kernel()
        return MotionBlur(size * rng.uniform(4, 32), rng.uniform(0, 180)).kernel()

    def mistaken(self, kernel: Array) -> tuple[Array, float]:
        """The kernel as a blind search might find it, in the same place, and its likely error."""
        rng, kernel = self.rng, np.pad(kernel, 2)
        doubt = rng.uniform(0.05, 0.4)
        lumps = ndimage.gaussian_filter(rng.standard_normal(kernel.shape), rng.uniform(0.5, 3))
        found = ndimage.gaussian_filter(kernel, 1.5 * doubt) * np.exp(doubt * lumps / lumps.std())
        drift = np.subtract(ndimage.center_of_mass(kernel), ndimage.center_of_mass(found))
        found = ndimage.shift(found, drift, order=3).clip(0)
        return found / found.sum(), 0.02 + 0.2 * doubt * rng.lognormal(0, 0.3)

    def recorded(
        self, blurred: Array, most_noise: float, least_quality: int, jpeg_share: float = 0.3
    ) -> Array:
        """With a sensor's noise, in 8 bits, and perhaps through JPEG."""
        rng = self.rng
        grain = rng.standard_normal(blurred.shape, np.float32)
        if rng.random() < 0.2:  # as demosaicing leaves it
            grain = ndimage.gaussian_filter(grain, (*[rng.uniform(0.4, 0.8)] * 2, 0.5))
            grain /= grain.std()
        level = float(np.exp(rng.uniform(np.log(0.001), np.log(most_noise))))
        levels = np.round(255 * (blurred + level * grain).clip(0, 1)).astype(np.uint8)
        if rng.random() < jpeg_share:
            file, quality = io.BytesIO(), int(rng.integers(least_quality, 97))
            Image.fromarray(levels.squeeze()).save(file, "JPEG", quality=quality)
            levels = np.asarray(Image.open(file)).reshape(blurred.shape)
        return levels / np.float32(255)


def busyness(scene: Array) -> float:
    return float(np.abs(scene[3:, 3:] - scene[:-3, :-3]).mean())
