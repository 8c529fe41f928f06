"""Painting and erasing a selection."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from solver import Region

_MOST_PIXELS = 1_500_000  # of a painted mask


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
