"""Fitting one camera path, with roll, to evidence about the kernels at many places.

A path is a cubic spline, whose knots are rows of (roll, down, right). Unlike a density over poses,
it always gives thin kernels. Many paths are fitted at once, by gradient ascent.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels

KNOTS, _SAMPLES = 11, 44
_THIN = 0.5  # pixels: the width that a path is drawn with
_JERK = np.diff(np.eye(KNOTS), 3, axis=0)


class Evidence(NamedTuple):
    """The objective that paths are fitted to.

    Attributes:
        levers: How far a unit of roll moves each place.
        radius: The radius of the kernels.
        evaluate: From kernels of shape (paths, places, side, side) to each path's score, which is
            to be maximised, and that score's gradient with respect to the kernels.
        width: The Gaussian width of the line that a kernel is drawn with.
    """

    levers: Array
    radius: int
    evaluate: Callable[[Array], tuple[Array, Array]]
    width: float = _THIN


def poses_of(knots: Array, count: int = _SAMPLES) -> Array:
    """The poses at equal times along a path, relative to their mean."""
    poses: Array = _spline(count) @ knots
    return poses


def random_paths(count: int, size: float, rng: np.random.Generator) -> Array:
    """The knots of smooth random paths, whose kernels have a standard deviation near `size`."""
    knots = ndimage.gaussian_filter1d(rng.standard_normal((count, KNOTS, 3)), 1.5, 1).cumsum(1)
    knots -= knots.mean(axis=1, keepdims=True)
    sizes = size * np.array([1.2, 0.9, 0.9]) * rng.lognormal(0, 0.3, (count, 1, 3))
    scaled: Array = knots * sizes / knots.std(axis=1, keepdims=True)
    return scaled


def mutated(knots: Array, rng: np.random.Generator) -> Array:
    """A random variation of a path, mostly in ways that a spectrum can hardly tell apart."""
    moves = np.diff(knots[:: rng.choice((-1, 1))], axis=0)
    cut, other = rng.integers(2, KNOTS - 3), np.diff(random_paths(1, knots.std(), rng)[0], axis=0)
    match rng.integers(6):
        case 0:
            moves[cut:] = moves[cut:][::-1].copy()
        case 1:
            moves[cut:] *= -1
        case 2:
            moves[max(cut, 5) :] = other[max(cut, 5) :]
        case 3:
            moves[:, 0] = other[:, 0]
        case 4:
            moves *= rng.lognormal(0.2, 0.3, 3)
        case _:
            moves += 0.5 * other
    path = np.vstack([np.zeros(3), moves.cumsum(axis=0)])
    centred: Array = path - path.mean(axis=0)
    return centred


def ascend(
    knots: Array,
    evidence: Evidence,
    steps: int,
    stride: float,
    stiffness: float,
    tick: Callable[[], None],
) -> tuple[Array, Array]:
    """The paths and scores, best first, after steps of Adam that begin at `stride` pixels."""
    levers, radius, evaluate, width = evidence
    mean, square = np.zeros_like(knots), np.zeros((len(knots), 1, 1))
    for step in range(1, steps + 1):
        (rows, row_slopes), (columns, column_slopes) = _footprints(knots, levers, radius, width)
        scores, gradient = evaluate(rows.swapaxes(2, 3) @ columns)
        down = np.einsum("pnsi,pnsi->pns", row_slopes, columns @ gradient.swapaxes(2, 3))
        right = np.einsum("pnsi,pnsi->pns", column_slopes, rows @ gradient)
        roll = down * levers[:, :1] + right * levers[:, 1:]
        slope = _spline(_SAMPLES).T @ np.stack([roll, down, right], axis=3).sum(axis=1)
        mean += 0.3 * (slope - mean)
        square += (np.mean(slope**2, axis=(1, 2), keepdims=True) - square) / min(step, 10)
        pace = 1.15 - step / steps
        knots = knots + pace * stride * mean / (np.sqrt(square) + 1e-30)
        knots -= pace * stiffness * (_JERK.T @ _JERK @ knots)
        tick()
    order = np.argsort(-scores)
    return knots[order], scores[order]


def similarity_to(found: Sequence[Array], levers: Array, width: float) -> Evidence:
    """Score a path by its mean squared correlation with these kernels, smoothed to `width`."""
    radius = max(max(each.shape) for each in found) // 2 + 3
    goals = np.array([kernels.reframed(each, radius, 1 + 1e-9) for each in found], np.float32)
    goals = ndimage.gaussian_filter(goals, (0, *[max(width**2 - 0.6, 0) ** 0.5] * 2))
    goals /= np.linalg.norm(goals, axis=(1, 2), keepdims=True)

    def evaluate(drawn: Array) -> tuple[Array, Array]:
        along, size = (np.sum(drawn * x, (2, 3), keepdims=True) for x in (goals, drawn))
        return np.mean(along**2 / size, (1, 2, 3)), along / size * (goals - along / size * drawn)

    return Evidence(levers, radius, evaluate, width)


def _footprints(
    knots: Array, levers: Array, radius: int, width: float
) -> list[tuple[Array, Array]]:
    """For each axis, each pose's Gaussian and its slope, of shape (paths, places, poses, side)."""
    poses = poses_of(knots)[:, np.newaxis] / width
    lags = np.arange(-radius, radius + 1, dtype=np.float32) / np.float32(width)
    share, profiles = float(np.log(2 * np.pi * width**2 * _SAMPLES)) / 2, []
    for axis in (0, 1):
        offsets = poses[..., 1 + axis] + poses[..., 0] * levers[:, axis, np.newaxis]
        apart = lags - offsets[..., np.newaxis].astype(np.float32)
        bell = np.minimum(apart * apart, 30)
        bell *= -0.5
        bell -= share
        profiles.append((np.exp(bell, out=bell), np.multiply(apart, bell, out=apart)))
    return profiles


@cache
def _spline(count: int) -> Array:
    """The uniform cubic B-spline's basis, less its mean, so that no path shifts the picture."""
    apart = abs(np.linspace(1, KNOTS - 2, count)[:, np.newaxis] - np.arange(KNOTS))
    basis = ((2 - apart).clip(0) ** 3 - 4 * (1 - apart).clip(0) ** 3) / 6
    centred: Array = basis - basis.mean(axis=0)
    return centred
