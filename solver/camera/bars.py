"""Bars, borders and masks: areas of one colour whose outline is sharper than the blur allows.

A black shadow or white paper is flat too, but its outline is blurred like the rest of the picture.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy import ndimage

from solver.arrays import EIGHT_CONNECTED, Array
from solver.runtime.compiled import compiled

_MOST_AREAS = 16
_LEAST_AREA, _LEAST_OUTLINE = 48, 24  # pixels
# An edge is sharp if its rise over two pixels is at least this share of its rise over seven.
_NEAR, _FAR, _LEAST_SHARPNESS = 2, 7, 0.8
_MOST_LETTERING = 0.25  # of a bar
_LEAST_STEP = 0.12  # of the contrast
# JPEG rings in the blocks that hold the outline, so the flat area may end this far short of it.
_RINGING_WIDTH = 17
_NEARLY = 3 / 255


def find_bars(
    grey: Array, contrast: float
) -> Iterator[tuple[tuple[slice, ...], Array, bool, Callable[[Array], bool]]]:
    """Each bar's box and mask, whether its outline rings, and a test of a kernel explaining it."""
    found = np.zeros(grey.shape, bool)
    least = _LEAST_STEP * contrast
    for box, core in _flat_areas(grey):
        if found[box][core].any():
            continue
        level = np.median(grey[box][core])
        offset = _offset(grey[box], level)
        area = _with_lettering(
            ndimage.binary_propagation(core, EIGHT_CONNECTED, core | (offset == 0))
        )
        rectangular = _is_rectangle(area)
        if not (rectangular or _lines_the_frame(area, box, grey.shape)):
            continue
        votes = _outline_votes(area, offset, least)
        if not _is_sharp(votes):
            continue
        exact = bool(votes[:, 2].sum() > 0.9 * votes[:, 1].sum())  # free of JPEG's ringing
        if not rectangular or not exact:
            seeds, offset = np.zeros(grey.shape, bool), _offset(grey, level)
            if not rectangular:
                # Matching areas in other corners may lie beside shadows, which hide their outline.
                for edge in (np.s_[[0, -1]], np.s_[:, [0, -1]]):
                    seeds[edge] = offset[edge] == 0
            seeds[box] |= area
            area = _grown(seeds, offset == 0 if exact else offset < 0.8 * least, exact=exact)
            if _lines_the_frame(area, box := np.s_[0 : len(grey), 0 : grey.shape[1]], grey.shape):
                area = _without_shadows(area, offset, least)
        found[box] |= area
        yield box, area, not exact, partial(_is_explained, votes)


def _with_lettering(area: Array) -> Array:
    """A data bar's area takes in what is written on it. A frame round the picture does not."""
    labels, count = ndimage.label(~area)
    is_hole = np.ones(count + 1, bool)
    is_hole[labels[[0, -1]]] = is_hole[labels[:, [0, -1]]] = False
    filled: Array = area | is_hole[labels]
    is_lettered = area.sum() > (1 - _MOST_LETTERING) * filled.sum() and _is_rectangle(filled)
    return filled if is_lettered else area


def _offset(grey: Array, level: float) -> Array:
    with np.errstate(invalid="ignore"):
        return np.abs(np.nan_to_num(grey - level, posinf=0, neginf=0)).astype(np.float32)


def _grown(seeds: Array, alike: Array, *, exact: bool) -> Array:
    """The `alike` pixels connected to the seeds. If not `exact`, only near ones, holes closed."""
    if not exact:
        alike = alike & ndimage.maximum_filter(seeds, 6 * _RINGING_WIDTH)
    labels, count = ndimage.label(alike | seeds, EIGHT_CONNECTED)
    joined = np.zeros(count + 1, bool)
    joined[labels[seeds]] = True
    area: Array = joined[labels]
    if not exact:
        area = ndimage.minimum_filter(ndimage.maximum_filter(area, 3), 3)
    return area


def _without_shadows(area: Array, offset: Array, least: float) -> Array:
    """Remove shadows from a border: its parts inside the picture's convex hull, unless sharp."""
    rest = ~area
    rows = np.flatnonzero(rest.any(axis=1))
    if not rows.size:
        return area
    lefts, rights = rest[rows].argmax(axis=1), rest[rows, ::-1].argmax(axis=1)
    within, columns = np.zeros_like(area), np.arange(area.shape[1])
    # Two pixels are spared, which a curved outline's steps may leave inside.
    inner = np.arange(rows[0] + 2, rows[-1] - 1)
    left, right = (np.interp(inner, *_lower_hull(rows, each)) + 2 for each in (lefts, rights))
    within[inner] = (columns >= left[:, None]) & (columns[::-1] >= right[:, None])
    dents = area & within
    return area if _is_sharp(_outline_votes(dents, offset, least)) else area & ~dents


def _lower_hull(xs: Array, ys: Array) -> tuple[Array, Array]:
    hull: list[tuple[int, int]] = []
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    corners = np.array(hull)
    return corners[:, 0], corners[:, 1]


def _outline_votes(area: Array, offset: Array, least: float) -> Array:
    """The counts of `_probe_outline`, for each axis."""
    votes = np.zeros((2, 3))
    for axis, direction in product((0, 1), (1, -1)):
        inside, values = (np.moveaxis(each, axis, 1)[:, ::direction] for each in (area, offset))
        votes[axis] += _probe_outline(inside, values, least)
    return votes


def _is_sharp(votes: Array) -> bool:
    gradual, sharp, _ = votes.sum(axis=0)
    return bool(sharp >= max(_LEAST_OUTLINE, gradual))


def _is_explained(votes: Array, kernel: Array) -> bool:
    """Whether a kernel explains the outline. Edges that it would leave sharp do not count."""
    return not _is_sharp(votes[[_rise(kernel, axis) < _LEAST_SHARPNESS for axis in (0, 1)]])


def _lines_the_frame(area: Array, box: tuple[slice, ...], shape: tuple[int, ...]) -> bool:
    for axis, span in enumerate(box):
        for end, reaches in ((0, span.start == 0), (-1, span.stop >= shape[axis])):
            if reaches and area.take(end, axis).sum() >= shape[1 - axis] / 10:
                return True
    return False


def _is_rectangle(area: Array) -> bool:
    rows, columns = (np.count_nonzero(area.any(axis=axis)) for axis in (1, 0))
    return bool(np.count_nonzero(area) > 0.9 * rows * columns and rows * columns >= 400)


def _flat_areas(grey: Array) -> list[tuple[tuple[slice, ...], Array]]:
    """The largest flat areas, each as a box and a mask. Near-black and near-white count as flat."""
    grey = np.where(np.isinf(grey), np.nan, grey)
    if np.nanmax(grey, initial=0) > 0.25:
        grey[(grey < _NEARLY) & (grey > 0)] = 0
        grey[(grey > 1 - _NEARLY) & (grey < 1)] = 1
    flat = np.ones(grey.shape, bool)
    down, across = grey[1:] == grey[:-1], grey[:, 1:] == grey[:, :-1]
    flat[1:] &= down
    flat[:-1] &= down
    flat[:, 1:] &= across
    flat[:, :-1] &= across
    if np.count_nonzero(flat) < _LEAST_AREA:
        return []
    labels, _ = ndimage.label(flat)
    sizes = np.bincount(labels[flat])
    largest = [n for n in np.argsort(-sizes)[:_MOST_AREAS] if sizes[n] >= _LEAST_AREA]
    ranks = np.zeros(len(sizes), np.uint8)
    ranks[largest] = np.arange(1, len(largest) + 1)
    labels, margin, areas = ranks[labels], _RINGING_WIDTH + _FAR + 3, []
    for rank, spans in enumerate(ndimage.find_objects(labels), 1):
        box = tuple(slice(max(0, span.start - margin), span.stop + margin) for span in spans)
        areas.append((box, labels[box] == rank))
    return areas


@compiled
def _probe_outline(area: Array, offset: Array, least: float) -> Array:
    """In each row, find the first edge to the right of the area.

    Returns how many were gradual, how many sharp, and how many of those touched the area.
    """
    counts, width = np.zeros(3), area.shape[1]
    for i in range(len(area)):
        inside, row = area[i], offset[i]
        for start in range(1, width - _FAR):
            if inside[start] or not inside[start - 1]:
                continue
            for j in range(start, min(start + _RINGING_WIDTH, width - _FAR)):
                if inside[j]:
                    break
                if row[j] > least:
                    near, before = max(row[j], row[j + 1]), row[max(j - 2, 0)]
                    beyond = row[j + _NEAR : j + _FAR]
                    sudden = near - before > max(least, _LEAST_SHARPNESS * (beyond.max() - before))
                    if sudden and beyond.min() > near / 2:
                        counts[1] += 1
                        counts[2] += j == start and row[j] > _LEAST_SHARPNESS * near
                    else:
                        counts[0] += 1
                    break
    return counts


def _rise(kernel: Array, axis: int) -> float:
    """The largest share of a blurred step edge's rise that falls within `_NEAR` pixels."""
    return float(np.convolve(kernel.sum(axis=1 - axis), np.ones(_NEAR)).max())
