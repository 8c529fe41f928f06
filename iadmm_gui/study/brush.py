"""Painting and erasing a selection, or a kernel."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from solver import InputError, KernelBlur, Region
from solver.basics import Array

_MOST_PIXELS = 1_500_000  # of a painted mask
_LEAST_CANVAS, _MOST_CANVAS = 21, 201  # pixels a side, for painting a kernel
_INK = 0.5  # of the kernel's peak


def brushed(
    region: Region | None,
    stroke: Sequence[tuple[float, float]],
    width: float,
    shape: tuple[int, ...],
    *,
    erases: bool = False,
) -> Region | None:
    """The region after a brush stroke through these (x, y) pixels, or None if nothing is left."""
    cell = math.ceil(math.sqrt(shape[0] * shape[1] / _MOST_PIXELS))
    rows, columns = (math.ceil(side / cell) for side in shape[:2])
    cover = np.zeros((rows, columns))
    if region is not None:
        cover = region.cover((0, 0, rows * cell, columns * cell), (rows, columns))
    sheet, ink = Image.fromarray(np.rint(255 * cover).astype(np.uint8)), 0 if erases else 255
    pen, points = ImageDraw.Draw(sheet), [(x / cell, y / cell) for x, y in stroke]
    radius = width / cell / 2
    pen.line(points, ink, round(2 * radius))
    for x, y in points:
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), ink)
    if not sheet.getbbox():
        return None
    painted = Region.of_mask(np.asarray(sheet), shape, cell)
    if region is None:
        return painted
    return replace(painted, everywhere=region.everywhere, strength=region.strength)


def paintable(kernel: Array) -> Array:
    """The kernel in the middle of an odd square with room to paint round it. Its peak is 1."""
    side = min(
        max(_LEAST_CANVAS, round(1.3 * max(kernel.shape))) | 1,
        max(max(kernel.shape) | 1, _MOST_CANVAS),
    )
    spare = side - np.array(kernel.shape)
    return np.pad(kernel.clip(0) / kernel.max(), np.stack([spare // 2, spare - spare // 2], axis=1))


def dabbed(canvas: Array, x: float, y: float, *, erases: bool) -> Array:
    """A `paintable` kernel after one soft dab, which is centred on this point in its pixels."""
    rows, columns = np.indices(canvas.shape) + 0.5
    width = max(0.6, len(canvas) / 60) * (2 if erases else 1)
    dab = np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * width**2))
    dab[dab < 0.05] = 0
    painted: Array = (
        canvas * (1 - (1.5 * dab).clip(0, 1)) if erases else np.maximum(canvas, _INK * dab)
    )
    return painted


def painted_blur(canvas: Array) -> KernelBlur:
    """The blur of a painted kernel. Margins are trimmed evenly, or the picture would shift."""
    if not canvas.any():
        raise InputError("some of the blur must be left: a blank one would describe no light")
    middle = len(canvas) // 2
    radius = int(np.abs(np.argwhere(canvas) - middle).max())
    span = slice(middle - radius, middle + radius + 1)
    return KernelBlur(canvas[span, span], estimated=True)
