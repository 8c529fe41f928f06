"""The penalties φ on the gradient: each one's value and prox, side by side.

The prox with weight w minimises `w·φ(x) + ½‖x − t‖²`. The routines work on one row of horizontal
and vertical differences, so that they fuse with the steps around them while the row is in cache.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Array
from solver.errors import InputError, parse_number
from solver.runtime.compiled import compiled, helper

_TV1, _TV_HALF, _TV_Q, _TV_ISO, _TV_JOINT = range(5)


@dataclass(frozen=True)
class Penalty:
    """A penalty as the routines take it: a `code`, and the exponent `q` of |t|^q."""

    code: int
    q: float
    label: str
    is_learned: bool = False
    """The learned prior has no φ. Its runs begin with ADMM under the φ that `code` names."""

    @property
    def convex(self) -> bool:
        return self.q == 1

    @property
    def is_joint(self) -> bool:
        return self.code == _TV_JOINT

    def across_channels(self) -> "Penalty":
        """Vectorial TV in place of isotropic TV, so that the channels share their edges."""
        return replace(self, code=_TV_JOINT) if self.code == _TV_ISO else self

    def value(self, gradient: Array) -> float:
        """Σφ over a (2, ...) array of horizontal and vertical differences."""
        return row_value(self.code, self.q, gradient[0].ravel(), gradient[1].ravel())


_NAMED = {
    "tv1": Penalty(_TV1, 1.0, "TV1"),
    "tv-half": Penalty(_TV_HALF, 0.5, "TV½"),
    "tv-iso": Penalty(_TV_ISO, 1.0, "TV-iso"),
    "learned": Penalty(_TV_ISO, 1.0, "learned", is_learned=True),
}


def parse_penalty(spec: str) -> Penalty:
    """Read `tv1`, `tv-half`, `tv-iso`, `tv-q:Q` or `learned`."""
    if isinstance(spec, str) and spec in _NAMED:
        return _NAMED[spec]
    if not isinstance(spec, str) or not spec.startswith("tv-q:"):
        raise InputError(
            f"the penalty must be tv1, tv-half, tv-iso, tv-q:Q or learned, not {spec!r}"
        )
    q = parse_number("the penalty's exponent", spec.removeprefix("tv-q:"))
    if not 0 < q < 1:
        raise InputError(f"the penalty's exponent must lie strictly between 0 and 1, not {q:g}")
    return Penalty(_TV_HALF if q == 0.5 else _TV_Q, q, f"TV q={q:g}")


@helper
def channels_value(code: int, q: float, weights: Array, rows: Array, spare: Array) -> float:
    """Σφ over one row of every channel, with their `weights`. `rows` is (channels, 2, width)."""
    if code == _TV_JOINT:
        _joint_lengths(weights, rows, spare)
        length = rows.dtype.type(0)
        for j in range(len(spare)):
            length += spare[j]
        return float(length)
    total = 0.0
    for channel in range(len(rows)):
        total += weights[channel] * row_value(code, q, rows[channel, 0], rows[channel, 1])
    return total


@helper
def channels_prox(
    code: int, q: float, weight: float, weights: Array, rows: Array, kept: Array
) -> None:
    """Replace one row of every channel by its prox. `kept` is a spare row.

    The joint prox is taken in the norm that `weights` define, which the u-step must use too.
    """
    if code == _TV_JOINT:
        w, one = rows.dtype.type(weight), rows.dtype.type(1)
        _joint_lengths(weights, rows, kept)
        for j in range(len(kept)):
            kept[j] = one - w / max(kept[j], w)
    for channel in range(len(rows)):
        if code == _TV_ISO:
            _shrink_length(rows[channel, 0], rows[channel, 1], weight)
            continue
        for axis in range(2):
            row = rows[channel, axis]
            if code == _TV_JOINT:
                for j in range(len(kept)):
                    row[j] *= kept[j]
            elif code == _TV1:
                _shrink(row, weight)
            elif code == _TV_HALF:
                _shrink_half(row, weight)
            else:
                _shrink_power(row, weight, q)


@helper
def _joint_lengths(weights: Array, rows: Array, lengths: Array) -> None:
    for j in range(len(lengths)):
        lengths[j] = 0
    for channel in range(len(rows)):
        share = rows.dtype.type(weights[channel] * weights[channel])
        across, down = rows[channel, 0], rows[channel, 1]
        for j in range(len(lengths)):
            lengths[j] += share * (across[j] * across[j] + down[j] * down[j])
    for j in range(len(lengths)):
        lengths[j] = np.sqrt(lengths[j])


@compiled
def row_value(code: int, q: float, across: Array, down: Array) -> float:
    """Σφ over one row."""
    total = across.dtype.type(0)
    if code == _TV1:
        for j in range(len(across)):
            total += abs(across[j]) + abs(down[j])
    elif code == _TV_HALF:
        for j in range(len(across)):
            total += np.sqrt(abs(across[j])) + np.sqrt(abs(down[j]))
    elif code == _TV_ISO:
        for j in range(len(across)):
            total += np.sqrt(across[j] * across[j] + down[j] * down[j])
    else:
        power = across.dtype.type(q)
        for j in range(len(across)):
            total += abs(across[j]) ** power + abs(down[j]) ** power
    return float(total)


@helper
def _shrink(row: Array, weight: float) -> None:
    w = row.dtype.type(weight)
    for j in range(len(row)):
        row[j] -= min(max(row[j], -w), w)


@helper
def _shrink_length(across: Array, down: Array, weight: float) -> None:
    w, one = across.dtype.type(weight), across.dtype.type(1)
    for j in range(len(across)):
        length = np.sqrt(across[j] * across[j] + down[j] * down[j])
        scale = one - w / max(length, w)
        across[j] *= scale
        down[j] *= scale


@helper
def _shrink_half(row: Array, weight: float) -> None:
    # Above the threshold x = t·z², where z³ − z + s = 0 and s = w / (2|t|^1.5). Three Newton steps
    # from a fitted start reach double precision and, unlike the cosine formula, vectorise.
    real = row.dtype.type
    threshold, half_weight = real(1.5 * weight ** (2 / 3)), real(weight / 2)
    for j in range(len(row)):
        size = max(abs(row[j]), threshold)
        s = half_weight / (size * np.sqrt(size))
        z = real(1) - s * (real(0.5) + real(0.62) * s)
        for _ in range(3):
            z = (real(2) * z * z * z - s) / (real(3) * z * z - real(1))
        row[j] = row[j] * z * z if size > threshold else real(0)


@helper
def _shrink_power(row: Array, weight: float, q: float) -> None:
    # The prox jumps from 0 to `least`. Beyond that, x + wq·x^(q−1) = |t| is convex and increasing
    # in x, so Newton's method descends to its root from |t|.
    least = (2 * weight * (1 - q)) ** (1 / (2 - q))
    threshold = least + weight * q * least ** (q - 1)
    for j in range(len(row)):
        size = np.float64(abs(row[j]))
        x = 0.0
        if size > threshold:
            x = size
            for _ in range(30):
                pull = weight * q * x ** (q - 1)
                step = (x + pull - size) / (1 - (1 - q) * pull / x)
                x -= step
                if step <= 1e-6 * x:  # the error left is about the square of this
                    break
        row[j] = math.copysign(x, row[j])
