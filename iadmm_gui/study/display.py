"""Images made ready to paint, away from the GUI thread."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from iadmm_gui.files.picture import Metadata
from solver.basics import Array, Box, sparse_sample
from solver.lab.colours import DIVERGING, SEQUENTIAL, Colours, ColourScale, colour_table
from solver.pipeline import GuardMap

_SMALLEST_LEVEL = 384
_CHUNK_PIXELS = 2**17  # stays in cache


@dataclass(frozen=True, eq=False)
class Layer:
    """An image whose corner lies at (`top`, `left`) of the picture. Nobody writes to it.

    Each of its pixels stands for `step` × `step` of the picture's. `levels` are 8-bit grey, RGB or
    RGBA versions at full size, half size and so on, so that a pane never has to shrink by more than
    two, which would alias. `metadata` says what their colours mean, and
    `guard_map` where the guard held a result back.
    """

    values: Array = field(repr=False)
    levels: tuple[Array, ...] = field(repr=False)
    top: int = 0
    left: int = 0
    step: int = 1
    metadata: Metadata | None = None
    guard_map: GuardMap | None = None

    @property
    def box(self) -> Box:
        height, width = self.values.shape[:2]
        return self.top, self.left, height * self.step, width * self.step

    def value_at(self, row: int, column: int) -> Array | None:
        row, column = (row - self.top) // self.step, (column - self.left) // self.step
        inside = 0 <= row < self.values.shape[0] and 0 <= column < self.values.shape[1]
        return np.atleast_1d(self.values[row, column]) if inside else None

    def values_at(self, rows: Array, columns: Array) -> Array:
        """The mean of the channels at each of these pixels, or NaN beyond the layer."""
        rows, columns = (rows - self.top) // self.step, (columns - self.left) // self.step
        height, width = self.values.shape[:2]
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        found = np.atleast_3d(self.values)[rows * inside, columns * inside].mean(axis=1)
        return np.where(inside, found, np.nan)


def make_layer(
    values: Array,
    limits: tuple[float, float],
    *,
    colours: Colours | None = None,
    opacity: Array | None = None,
    develop: Callable[[Array], Array] = np.asarray,
) -> Layer:
    """Map `limits` to black and white, or to the ends of `colours`, after `develop`."""
    level = _levelled(values, *limits, develop)
    if colours is not None:
        level = colour_table(colours).take(level, axis=0)
    if opacity is not None:
        colour = np.broadcast_to(np.atleast_3d(level), (*opacity.shape, 3))
        level = np.dstack([colour, _levelled(opacity, 0, 1)])
    levels = [np.ascontiguousarray(level)]
    while max(levels[-1].shape[:2]) > _SMALLEST_LEVEL and min(levels[-1].shape[:2]) > 1:
        levels.append(_halve(levels[-1]))
    return Layer(values, tuple(levels))


def _levelled(
    values: Array, low: float, high: float, develop: Callable[[Array], Array] = np.asarray
) -> Array:
    level = np.empty(values.shape, np.uint8)
    rows = max(1, _CHUNK_PIXELS // values.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        for top in range(0, len(values), rows):
            chunk = develop(values[top : top + rows]) * np.float32(255 / (high - low))
            chunk += np.float32(0.5 - 255 * low / (high - low))
            level[top : top + rows] = chunk.clip(0, 255, out=chunk)
    return level


def difference(image: Array, other: Array) -> Array:
    """The signed difference; for colour, the mean over the channels."""
    gap: Array = image - other
    return gap if gap.ndim == 2 else gap.mean(axis=2)


def gradient_magnitude(image: Array) -> Array:
    grey = image if image.ndim == 2 else image.mean(axis=2)
    across, down = (
        np.diff(grey, axis=1, append=grey[:, -1:]),
        np.diff(grey, axis=0, append=grey[-1:]),
    )
    magnitude: Array = np.sqrt(across * across + down * down)
    return magnitude


def shared_scale(maps: list[Array], *, signed: bool) -> ColourScale:
    """One scale for maps that are to be compared, set so that a few outliers do not pale them."""
    high = 0.0
    for values in maps:
        sample = np.abs(sparse_sample(values, 20_000))
        if (sample := sample[np.isfinite(sample)]).size:
            high = max(high, float(np.quantile(sample, 0.99)) or float(sample.max()))
    high = float(f"{high:.2g}") or 1.0
    return ColourScale(-high, high, DIVERGING) if signed else ColourScale(0, high, SEQUENTIAL)


def _halve(level: Array) -> Array:
    height, width = level.shape[0] // 2 * 2, level.shape[1] // 2 * 2
    rows = np.add(level[0:height:2], level[1:height:2], dtype=np.uint16)
    half = np.empty((height // 2, width // 2, *level.shape[2:]), np.uint8)
    # A channel at a time: NumPy is slow over an innermost axis of three.
    for channel in range(np.atleast_3d(level).shape[2]):
        line = np.atleast_3d(rows)[..., channel]
        np.atleast_3d(half)[..., channel] = (line[:, 0:width:2] + line[:, 1:width:2] + 2) >> 2
    return half
