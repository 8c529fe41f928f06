"""Separating a kernel's weights from a table's row and column labels, or its coordinates."""

import re

import numpy as np

from solver import InputError
from solver.basics import MAX_KERNEL_SIDE, Array

HEADING_DROPPED = "read without its heading"
NAMES_DROPPED = "read without its first column, which names the rows"

_COLUMN_NAME = re.compile(r"(d?x|j|col|column)(\W.*|_.*)?", re.I)
_ROW_NAME = re.compile(r"(d?y|i|row)(\W.*|_.*)?", re.I)


def without_labels(table: Array, *, as_is: bool) -> tuple[Array, list[str]]:
    """Drop a first row or column that numbers the others. Empty cells are masked.

    Evenly spaced numbers are labels if they cannot be weights like the rest, or if the rest is
    square without them. Otherwise four or more are refused as ambiguous. With `as_is`, only those
    that cannot be weights are dropped.
    """
    if min(table.shape) < 2:
        return table, []
    top, left = table[0], table[:, 0]
    has_no_corner = bool(np.ma.is_masked(table[0, 0]))
    choices = (
        ((top[1:], left[1:]), table[1:, 1:], [HEADING_DROPPED, NAMES_DROPPED]),
        ((top,), table[1:], [HEADING_DROPPED]),
        ((left,), table[:, 1:], [NAMES_DROPPED]),
    )
    found = [each for each in choices if all(map(_is_axis, each[0]))]
    for axes, body, steps in found:
        is_long = max(map(len, axes)) > 2
        if has_no_corner and (is_long or not np.ma.is_masked(body)):
            return body, steps
        if is_long and all(_is_unlike(axis, body) for axis in axes):
            return body, steps
        if is_long and not as_is and len(axes) == 1 and len(body) == body.shape[1]:
            return body, steps
    for where, line in (("row", top), ("column", left)):
        axis = line if _is_axis(line) else line[1:]
        may_label = axis is line or has_no_corner or any(len(each[0]) == 2 for each in found)
        if may_label and len(axis) > 3 and _is_axis(axis) and not as_is:
            start = ", ".join(f"{each:g}" for each in axis[:3])
            raise InputError(
                f"its first {where} ({start}, …) may be labels or weights; delete the labels, "
                "or add #as-is to its name to use them as weights"
            )
    return table, []


def from_coordinates(table: Array, heading: list[str]) -> Array | None:
    """The kernel, if the table lists one weight a line with its x and y. Otherwise None.

    y runs downwards, and unlisted weights are zero. Negative coordinates count from the centre.
    """
    if table.shape[1] != 3:
        return None
    x, y = (
        [index for index, name in enumerate(heading[-3:]) if pattern.fullmatch(name)]
        for pattern in (_COLUMN_NAME, _ROW_NAME)
    )
    if not (len(heading) >= 3 and len(x) == len(y) == 1):
        if _lists_coordinates(table):
            raise InputError(
                "its first two columns seem to be coordinates; to say which is which, add a "
                "heading such as x,y,value"
            )
        return None
    (rows, height), (columns, width) = _grid_indices(table[:, y[0]]), _grid_indices(table[:, x[0]])
    if len(np.unique(rows * width + columns)) < len(table):
        raise InputError("it lists the same x and y more than once")
    kernel = np.zeros((height, width))
    kernel[rows, columns] = table[:, 3 - x[0] - y[0]]
    return kernel


def _is_axis(values: Array) -> bool:
    """Whether they count in ones, or are evenly spaced and start from zero or below."""
    if len(values) < 2 or np.ma.is_masked(values) or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    is_even = steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0)
    return bool(is_even and (values.min() <= 0 or (abs(steps[0]) == 1 and _is_whole(values))))


def _is_unlike(axis: Array, body: Array) -> bool:
    """Whole numbers beside fractions, or negative ones beside none, are not weights."""
    weights = np.ma.filled(body, 0)
    return (_is_whole(axis) and not _is_whole(weights)) or bool(axis.min() < 0 <= weights.min())


def _is_whole(values: Array) -> bool:
    return bool(np.all(values == np.round(values)))


def _lists_coordinates(table: Array) -> bool:
    """Whether its first two columns name distinct points: a full grid, or pixels with fractions."""
    points = table[:, :2]
    if len(table) < 4 or len(np.unique(points, axis=0)) < len(table):
        return False
    across, down = np.unique(points[:, 0]), np.unique(points[:, 1])
    is_grid = len(across) * len(down) == len(table) and _is_axis(across) and _is_axis(down)
    return is_grid or (_is_whole(points) and not _is_whole(table[:, 2]))


def _grid_indices(coordinates: Array) -> tuple[Array, int]:
    """Each coordinate's index along its axis, and the length of that axis."""
    uneven = InputError(f"its x and y are not on a grid of up to {MAX_KERNEL_SIDE} pixels a side")
    if not np.all(np.abs(coordinates) < 1e9):
        raise uneven
    distinct = np.unique(coordinates)
    gaps = np.diff(distinct)
    # Whole numbers are pixels. Others are in a physical unit, whose step is the closest spacing.
    if _is_whole(distinct) or not gaps.size:
        step = 1.0
    else:
        step = np.ptp(distinct) / min(np.rint(np.ptp(distinct) / gaps.min()), 1e9)
    half = np.abs(distinct).max()
    start, end = (-half, half) if distinct[0] < 0 else (distinct[0], distinct[-1])
    places, length = (coordinates - start) / step, np.rint((end - start) / step) + 1
    if length > MAX_KERNEL_SIDE or np.abs(places - np.rint(places)).max() > 0.1:
        raise uneven
    return np.rint(places).astype(int), int(length)
