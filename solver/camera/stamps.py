"""Date stamps and captions: a row of marks in one ink, with edges that the blur cannot explain.

Light trails are sharp too, but they are copies of the kernel, and seldom stand in a neat row.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array, Slices, dilated, to_planes
from solver.camera import colour
from solver.runtime.convolution import convolved

_LEAST_JUMP = 0.15  # of the contrast, from one pixel to the next
_CELL = 4  # pixels; jumps are grouped on a grid this coarse
_MOST_GROUPS = 8
_LEAST_MARKS, _LEAST_HEIGHT, _LEAST_ASPECT = 4, 6, 2.0
_MOST_EXPLAINED = 0.6
_BAND = 32  # rows


def find_stamps(
    image: Array, grey: Array, contrast: float
) -> Iterator[tuple[Slices, Array, Callable[[Array], bool]]]:
    """Each stamp's box and mask, and a test of whether a kernel explains it."""
    for line, group, thickness in _groups_of_jumps(grey, contrast):
        stroke = max(5, thickness // 2) | 1
        for sign in (1, -1):
            standing = ndimage.white_tophat(np.nan_to_num(sign * grey[group]), stroke)
            inked = standing > max(0.7 * np.quantile(standing, 0.99), _LEAST_JUMP * contrast)
            if not inked.any():
                continue
            ink = np.quantile(image[group][inked], 0.5 + 0.25 * sign, axis=0)
            distance = _distance(image[line], ink) / contrast
            distance[~np.isfinite(distance)] = 1
            # The gaps between blurred letters stand in a row too, in the colour of the paper.
            if np.mean(distance < _LEAST_JUMP / 2) >= 0.5:
                continue
            paper = ndimage.grey_closing(distance, stroke)
            cover = np.where(paper > _LEAST_JUMP / 2, 1 - distance / (paper + 1e-9), 0)
            marks = _crisp_marks(cover > 0.4, distance)
            if _stand_in_a_row(marks):
                marks = dilated(_whole_row(marks, cover), 1) & (cover > 0.04)
                yield line, marks, partial(_explained, dilated(marks, 3) * cover)
                break


def _distance(pixels: Array, ink: Array) -> Array:
    """How far each pixel is from the ink. Colour counts for less, since JPEG smears it."""
    distance = np.empty(pixels.shape[:2], pixels.dtype)
    # Bands stay in the processor's cache.
    for top in range(0, len(pixels), _BAND):
        difference = pixels[top : top + _BAND] - ink
        luma, tint = colour.luma(difference), 0
        if difference.ndim == 3:
            tint = reduce(np.maximum, (np.abs(each - luma) for each in to_planes(difference)))
        distance[top : top + _BAND] = np.hypot(luma, tint / 2)
    return distance


def _groups_of_jumps(grey: Array, contrast: float) -> list[tuple[Slices, Slices, int]]:
    """Horizontal or vertical runs of sharp edges: each one's whole line, box and thickness."""
    rows, columns = ((side - 1) // _CELL for side in grey.shape)
    here = grey[: rows * _CELL, : columns * _CELL]
    cells = np.zeros((rows, columns), bool)
    for neighbour in (grey[1:], grey[:, 1:]):
        with np.errstate(invalid="ignore"):
            steps = np.abs(neighbour[: len(here), : here.shape[1]] - here)
        down, across = np.nonzero(steps > _LEAST_JUMP * contrast)
        cells[down // _CELL, across // _CELL] = True
    if not cells.any():
        return []
    gap = max(5, min(cells.shape) // 30) | 1  # between words, in a stamp of the usual size
    groups = []
    for axis in (0, 1):
        labels, _ = ndimage.label(ndimage.maximum_filter1d(cells, gap, 1 - axis), EIGHT_CONNECTED)
        for spans in ndimage.find_objects(labels * cells):
            sizes = [_CELL * (span.stop - span.start) for span in spans]
            thickness, length = sizes[axis], sizes[1 - axis]
            if length >= _LEAST_ASPECT * thickness and 2 * _CELL <= thickness < min(grey.shape) / 4:
                # The line may go on over a background that hides its jumps.
                margins = (thickness // 2, 6 * thickness)[:: 1 - 2 * axis]
                boxes = _widened(spans, margins), _widened(spans, (2, 2))
                groups.append((np.count_nonzero(cells[spans]), (*boxes, thickness)))
    groups.sort(key=lambda group: -group[0])
    return [group for _, group in groups[:_MOST_GROUPS]]


def _widened(cells: Slices, margins: tuple[int, ...]) -> Slices:
    rows, columns = (
        slice(max(0, _CELL * span.start - margin), _CELL * span.stop + margin)
        for span, margin in zip(cells, margins, strict=True)
    )
    return rows, columns


def _crisp_marks(shapes: Array, distance: Array) -> Array:
    """The shapes that are solid ink inside, and change to the background within one pixel."""
    labels, count = ndimage.label(shapes, EIGHT_CONNECTED)

    def mean(owners: Array, values: Array) -> Array:
        totals = np.bincount(owners, minlength=count + 1)
        means: Array = np.bincount(owners, values, count + 1) / (totals + 1e-9)
        return means

    grown, rings = labels.copy(), []
    for _ in range(4):
        nearby = dilated(grown, 1)
        ring = (grown == 0) & (nearby > 0)
        grown[ring] = owners = nearby[ring]
        rings.append(mean(owners, distance[ring]))
    paper, owners = np.maximum(rings[1], rings[3]), labels[shapes]
    solid = mean(owners, distance[shapes] < 0.25 * paper[owners]) > 0.3
    crisp = solid & (rings[0] > 0.8 * paper) & (rings[0] > 0.85 * rings[1])
    crisp[0] = False
    marks: Array = crisp[labels]
    return marks


def _whole_row(marks: Array, cover: Array) -> Array:
    """Add the ink in line with the marks, which a busy background kept from looking crisp."""
    along = int(len(marks) < marks.shape[1])
    height = np.count_nonzero(marks.any(axis=along))
    near = ndimage.maximum_filter1d(marks, 6 * height, along)
    inked = near & (cover > 0.4)
    whole: Array = ndimage.binary_propagation(
        marks | (near & (cover > 0.85)), EIGHT_CONNECTED, inked | marks
    )
    return whole


def _stand_in_a_row(marks: Array) -> bool:
    """Whether most of the marks start and end level with each other, as letters do."""
    labels, _ = ndimage.label(marks if len(marks) < marks.shape[1] else marks.T, EIGHT_CONNECTED)
    boxes = ndimage.find_objects(labels)
    spans = np.array([(rows.start, rows.stop) for rows, _ in boxes])
    if len(spans) < _LEAST_MARKS:
        return False
    sizes = np.bincount(labels.ravel())[1:]
    top, bottom = np.median(np.repeat(spans, sizes, axis=0), axis=0)
    slack = 1 + (bottom - top) / 10
    level = (np.abs(spans - (top, bottom)) <= slack).any(axis=1)
    level &= np.diff(spans)[:, 0] > 0.6 * (bottom - top)
    enough = level.sum() >= _LEAST_MARKS and sizes[level].sum() > 0.7 * sizes.sum()
    if not enough or bottom - top < _LEAST_HEIGHT:
        return False
    # Lights in a row are all alike, and letters are not.
    first, *others = (labels[boxes[n]] == n + 1 for n in np.flatnonzero(level))
    return sum(_overlap(first, each) < 0.5 for each in others) >= 2


def _overlap(one: Array, other: Array) -> float:
    """The intersection over union of two shapes, with their corners together."""
    rows, columns = np.minimum(one.shape, other.shape)
    common = np.count_nonzero(one[:rows, :columns] & other[:rows, :columns])
    return float(common / (np.count_nonzero(one) + np.count_nonzero(other) - common))


def _explained(light: Array, kernel: Array) -> bool:
    """Whether some non-negative image, blurred by the kernel, has this light's fine detail."""
    kernel = kernel.clip(0)
    sources = np.full(np.add(light.shape, kernel.shape) - 1, light.mean())
    margins = [(side - 1, side - 1) for side in kernel.shape]
    for _ in range(30):
        fit = convolved(sources, kernel)
        fit = np.where(light > 0.95, np.minimum(fit, light), fit)  # which may be clipped
        ratio = light / np.maximum(fit, 1e-3 * light.max()) - 1
        sources *= 1 + convolved(np.pad(ratio, margins), kernel[::-1, ::-1])
    left, detail = (np.sum(ndimage.laplace(each) ** 2) for each in (light - fit, light))
    return bool(left < (1 - _MOST_EXPLAINED) * detail)
