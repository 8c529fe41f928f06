"""Sharp scenes: crops of photographs, print, drawn shapes, and the same at night."""

import string
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, special

from solver.arrays import Array
from solver.errors import InputError
from solver.training.simulator.sampling import Rng, log_uniform, smooth_field, softened

SEAM = 12
"""The pixels over which a crop's opposite edges fade into each other, to make it periodic."""

_LETTERS = list(3 * string.ascii_lowercase + string.ascii_uppercase + string.digits + 20 * " ")


class Scenes:
    """Draws on sharp pictures: those listed, or those under a folder."""

    def __init__(self, source: Path | list[Path]) -> None:
        paths = source if isinstance(source, list) else sorted(source.rglob("*"))
        paths = [path for path in paths if path.suffix in (".png", ".webp", ".jpg")]
        if not paths:
            raise InputError(f"{source} holds no PNG, WebP or JPEG pictures")
        self._pictures = [Image.open(path).convert("RGB") for path in paths]

    def scene(self, rng: Rng, side: int, channels: int) -> Array:
        """Display values from 0 to 1."""
        size, choice = side + SEAM, rng.random()
        if choice < 0.06:
            planes = _print(rng, size)
        else:
            # The busier of two, since much of a photograph is blank and teaches little.
            crop = max((self._crop(rng, size) for _ in range(2)), key=_busyness)
            planes = _regraded(rng, _with_shapes(rng, crop) if choice < 0.16 else crop)
        if channels == 1:
            planes = np.tensordot(rng.dirichlet([3, 5, 1]), planes, 1)[np.newaxis]
        planes = np.array(planes, np.float32)
        fade = np.linspace(0, 1, SEAM + 2, dtype=np.float32)[1:-1, None]
        for _ in range(2):
            planes[:, :SEAM] = fade * planes[:, :SEAM] + (1 - fade) * planes[:, side:]
            planes = planes[:, :side].swapaxes(1, 2)
        return np.ascontiguousarray(planes)

    def _crop(self, rng: Rng, size: int) -> Image.Image:
        """Mostly shrunk, so that a picture's own soft parts are seldom taken for sharp."""
        picture = self._pictures[rng.integers(len(self._pictures))]
        shrinkage = rng.choice([1, rng.uniform(1.2, 2.6), rng.uniform(0.6, 1)], p=[0.33, 0.6, 0.07])
        span = min(size * shrinkage, min(picture.size) - 1)
        left, top = (int(rng.integers(int(length - span))) for length in picture.size)
        if span < 0.72 * min(picture.size) and rng.random() < 0.25:
            centre = left + span / 2, top + span / 2
            picture = picture.rotate(rng.uniform(-45, 45), Image.Resampling.BICUBIC, center=centre)
        box = left, top, left + span, top + span
        return picture.resize((size, size), Image.Resampling.LANCZOS, box)


def at_night(rng: Rng, light: Array) -> Array:
    """The scene darkened and tinted, with light sources of up to 50 times white, and their glow."""
    channels, side, _ = light.shape
    lighting = special.expit(rng.uniform(0, 3) * smooth_field(rng, side, side) + rng.uniform(0, 3))
    dusk = light ** rng.uniform(1, 1.5) * lighting * log_uniform(rng, 0.08, 1.2)
    dusk = dusk * _hue(rng, channels, 0.35)
    sources = np.zeros_like(light)
    if rng.random() < 0.45:  # the scene's own small bright details
        detail = ndimage.white_tophat(light.mean(axis=0), int(rng.integers(4, 10))) * lighting
        least = np.quantile(detail[::2, ::2], 1 - log_uniform(rng, 0.003, 0.14)) + 1e-3
        hues = ((light + 0.01) / (light.max(axis=0) + 0.01)) ** rng.uniform(0.3, 2)
        sources += rng.uniform(1, 5) * (detail / least - 0.7).clip(0, rng.uniform(0.6, 2)) * hues
    for _ in range(rng.choice(4, p=[0.36, 0.36, 0.18, 0.1])):
        shape = softened(_light_source(rng, side)[np.newaxis], rng.uniform(0.3, 0.9))
        sources += shape * _hue(rng, channels, 0.9) * (0.5 + 50 * rng.random() ** 4)
    glow = softened(sources, rng.uniform(1.5, 7)) * log_uniform(rng, 0.004, 0.12)
    return np.asarray(dusk + sources + glow + 0.002 * rng.random() ** 2, np.float32)


def silhouette(rng: Rng, side: int) -> Array:
    """The opacity of a nearer layer: blobs, or thin things such as twigs and wires."""
    field = smooth_field(rng, side, rng.uniform(15, 170), rng.uniform(0, 3e-4))
    field -= np.quantile(field[::4, ::4], rng.uniform(0.4, 0.8))
    inside = field / (np.hypot(*np.gradient(field)) + 1e-9)
    if rng.random() < 0.2:
        inside = rng.uniform(0.7, 4) - np.abs(inside)
    return np.asarray((inside + 0.5).clip(0, 1)[np.newaxis], np.float32)


def _busyness(crop: Image.Image) -> float:
    green = np.asarray(crop, np.float32)[..., 1]
    return float(np.abs(green[3:, 3:] - green[:-3, :-3]).mean())


def _regraded(rng: Rng, crop: Image.Image) -> Array:
    planes = np.moveaxis(np.asarray(crop, np.float32), 2, 0) / 255
    if rng.random() < 0.2:
        planes = planes[rng.permutation(3)]
    if rng.random() < 0.12:  # bold and flat, as signs and things against the sky are
        middle, low, high = (
            planes.mean() + rng.uniform(-0.1, 0.1),
            *rng.uniform((0, 0.85), (0.15, 1)),
        )
        return np.asarray(
            low + (high - low) * special.expit(rng.uniform(6, 20) * (planes - middle))
        )
    return np.asarray(planes * (rng.uniform(0.5, 1.3) if rng.random() < 0.3 else 1)).clip(0, 1)


def _with_shapes(rng: Rng, crop: Image.Image) -> Image.Image:
    """Railings, grilles and panels, which towns have more of than the training pictures do."""
    size = 2 * crop.width
    for _ in range(rng.integers(1, 5)):
        mask = Image.new("L", (size, size))
        draw, pitch = ImageDraw.Draw(mask), int(log_uniform(rng, 8, 80))
        left, top, width, height = rng.integers(size // 8, 3 * size // 4, 4).tolist()
        thickness = max(1, round(pitch * rng.uniform(0.08, 0.6)))
        for x in range(left, left + width, pitch):
            draw.line((x, top, x, top + height), 255, thickness)
        for y in range(top, top + height, int(pitch * log_uniform(rng, 0.7, 10))):
            draw.line((left, y, left + width, y), 255, thickness)
        mask = mask.rotate(90 * rng.integers(4) + rng.normal(0, 12), Image.Resampling.BILINEAR)
        colour = (255 * (rng.random() + rng.normal(0, 0.08, 3)).clip(0, 1)).astype(int).tolist()
        crop = Image.composite(Image.new("RGB", crop.size, tuple(colour)), crop, mask.reduce(2))
    return crop


def _print(rng: Rng, size: int) -> Array:
    """Lettering or a code, on unevenly lit paper."""
    ink = _lettering(rng, size)
    if rng.random() < 0.3:
        module, span = int(rng.integers(2, 9)), int(rng.integers(size // 2, size))
        marks = rng.random((size if rng.random() < 0.5 else 1, size)) < 0.5
        ink[:span, :span] = (
            np.broadcast_to(marks, (size, size))
            .repeat(module, 0)[:span]
            .repeat(module, 1)[:, :span]
        )
    paper, black = (rng.uniform(*ends) + rng.normal(0, 0.02, (3, 1, 1)) for ends in _PRINT_LEVELS)
    lighting = 1 + 0.1 * rng.random() ** 2 * smooth_field(rng, size, size)
    return np.asarray((paper + (black - paper) * ink) * lighting).clip(0, 1)


_PRINT_LEVELS = (0.65, 1.02), (0, 0.25)


def _lettering(rng: Rng, side: int) -> Array:
    page, size = Image.new("L", (side, side)), int(log_uniform(rng, 9, 50))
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


def _light_source(rng: Rng, side: int) -> Array:
    """A plane from 0 to 1, of points, tubes, lit windows or a sign."""
    plane = Image.new("L", (2 * side, 2 * side))
    draw, kind = ImageDraw.Draw(plane), rng.choice(4, p=[0.5, 0.17, 0.15, 0.18])
    for _ in range(int(log_uniform(rng, 1, (30, 4, 6, 3)[kind]))):
        (x, y), level = rng.uniform(0, 2 * side, 2), int(log_uniform(rng, 30, 255))
        if kind == 0:
            width, height = log_uniform(rng, 1, 14) * rng.lognormal(0, 0.25, 2)
            draw.ellipse((x, y, x + width, y + height), level)
        elif kind == 1:
            end = rng.normal((x, y), side / 2)
            draw.line((x, y, *end), level, int(log_uniform(rng, 2, 16)))
        elif kind == 2:
            draw.rectangle((x, y, x + log_uniform(rng, 6, 90), y + log_uniform(rng, 6, 60)), level)
        else:
            font = ImageFont.load_default(int(log_uniform(rng, 20, 110)))
            text = "".join(rng.choice(_LETTERS, 7))
            draw.text((x - side / 2, y), text, level, font, stroke_width=int(rng.integers(3)))
    plane = plane.rotate(rng.normal(0, 12), Image.Resampling.BILINEAR)
    return np.asarray(plane.reduce(2)) / np.float32(255)


def _hue(rng: Rng, channels: int, strength: float) -> Array:
    gains = np.exp(strength * rng.random() * rng.standard_normal((channels, 1, 1)))
    return np.asarray(gains / gains.max(), np.float32)
