"""Fitting one camera path, with roll, to evidence about the kernels at many places.

A path is a cubic spline, whose knots are rows of (roll, down, right). Unlike a density over poses,
it always gives thin kernels. Many paths are fitted at once, by gradient ascent.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.score.local_spectra import LocalSpectra
from solver.runtime.fourier import power

_KNOTS, _SAMPLES = 8, 3  # of a random path, since more give more local optima; poses for a knot
_MOVES = 32  # that a path is cut into, to mutate it
_THIN = 0.5  # pixels: the width that a path is drawn with
_UNEVENNESS = 1e-3


class Evidence(NamedTuple):
    """The objective that paths are fitted to.

    Attributes:
        levers: How far a unit of roll moves each place.
        down, right: The frequencies at which it takes the kernels' transfer functions.
        evaluate: From those, of shape (paths, places, down, right), to each path's score, which is
            to be maximised, and that score's gradient.
    """

    levers: Array
    down: Array
    right: Array
    evaluate: Callable[[Array], tuple[Array, Array]]


def poses_of(knots: Array, count: int) -> Array:
    """The poses at equal times along a path, relative to their mean."""
    poses: Array = _spline(count, knots.shape[-2]) @ knots
    return poses


def knots_of(poses: Array, count: int) -> Array:
    """The smooth path that passes nearest to these poses."""
    basis = _spline(poses.shape[-2], count)
    normal = basis.T @ basis + 0.003 * _stiffness(count) + 1e-6 * np.eye(count)
    return np.asarray(np.linalg.solve(normal, basis.T @ poses))


def random_paths(count: int, size: float, rng: np.random.Generator) -> Array:
    """The knots of smooth random paths, whose kernels have a standard deviation near `size`."""
    knots = ndimage.gaussian_filter1d(rng.standard_normal((count, _KNOTS, 3)), 1, 1).cumsum(1)
    sizes = size * np.array([1, 0.75, 0.75]) * rng.lognormal(0, 0.35, (count, 1, 3))
    return np.asarray(knots * sizes / poses_of(knots, _MOVES).std(axis=1, keepdims=True))


def mutated(knots: Array, rng: np.random.Generator) -> Array:
    """A random variation of a path, mostly in ways that a spectrum can hardly tell apart."""
    poses = poses_of(knots, _MOVES + 1)[:: rng.choice((-1, 1))]
    other = np.diff(poses_of(random_paths(1, poses.std(), rng)[0], _MOVES + 1), axis=0)
    moves, cut, axis = np.diff(poses, axis=0), rng.integers(6, _MOVES - 6), rng.integers(3)
    match rng.integers(8):
        case 0 | 1:
            moves[cut:] = rng.choice((-1, 1)) * moves[cut:][::-1]
        case 2:
            moves[cut:] *= -1
        case 3:
            moves[:, axis] = rng.choice((-1, 1)) * moves[::-1, axis]
        case 4:
            moves[max(cut, 14) :] = other[max(cut, 14) :]
        case 5:
            moves[:, axis] = other[:, axis]
        case 6:
            moves *= rng.lognormal(0.2, 0.3, 3)
        case _:
            moves += 0.5 * other
    return knots_of(np.vstack([np.zeros(3), moves.cumsum(axis=0)]), len(knots))


def ascend(
    knots: Array,
    evidence: Evidence,
    steps: int,
    stride: float,
    stiffness: float,
    tick: Callable[[], None],
) -> tuple[Array, Array]:
    """The paths and scores, best first, after steps of Adam that begin at `stride` pixels."""
    levers, *frequencies, evaluate = evidence
    count, samples = knots.shape[1], _SAMPLES * knots.shape[1]
    mean, square = np.zeros_like(knots), np.zeros((len(knots), 1, 1))
    for step in range(1, steps + 1):
        rows, columns = _waves(poses_of(knots, samples), levers, frequencies)
        scores, gradient = evaluate(rows.swapaxes(2, 3) @ columns / np.float32(samples))
        gradient = gradient.conj()
        down = (rows * (columns @ gradient.swapaxes(2, 3))).imag @ frequencies[0]
        right = (columns * (rows @ gradient)).imag @ frequencies[1]
        roll = down * levers[:, :1] + right * levers[:, 1:]
        slope = _spline(samples, count).T @ np.stack([roll, down, right], axis=3).sum(axis=1)
        mean += 0.3 * (slope - mean)
        square += (np.mean(slope**2, axis=(1, 2), keepdims=True) - square) / min(step, 10)
        pace = 1.15 - step / steps
        knots = knots + pace * stride * mean / (np.sqrt(square) + 1e-30)
        knots -= pace * stiffness * (_stiffness(count) @ knots)
        tick()
    order = np.argsort(-scores)
    return knots[order], scores[order]


def likelihood_of(spectra: LocalSpectra, levers: Array) -> Evidence:
    """Score a path by the tiles' power spectra, for one ascent. A lone lever serves every tile."""
    likelihood = spectra.likelihood(_UNEVENNESS)
    drawn = _softness(spectra.down, spectra.right, _THIN) ** 2

    def evaluate(transfers: Array) -> tuple[Array, Array]:
        scores, slope = likelihood(power(transfers) * drawn)
        slope = slope if len(levers) > 1 else slope.sum(axis=1, keepdims=True)
        return scores.mean(axis=1), slope * drawn * transfers

    return Evidence(levers, spectra.down, spectra.right, evaluate)


def similarity_to(goals: Array, levers: Array, width: float) -> Evidence:
    """Score a path, drawn at this Gaussian width, by its squared correlation with these kernels."""
    side = goals.shape[-1] + 8
    down, right = np.fft.fftfreq(side).astype("f4"), np.fft.rfftfreq(side).astype("f4")
    halves, work = np.where(right > 0, 2, 1).astype("f4"), np.empty((side, side), np.float32)
    drawn = _softness(down, right, width)
    spectra = [fft.rfft2(kernels.at_origin(each / np.linalg.norm(each), work)) for each in goals]
    goal = halves * drawn * np.array(spectra)

    def evaluate(transfers: Array) -> tuple[Array, Array]:
        own = halves * drawn**2 * transfers
        along, size = (
            np.sum((transfers.conj() * x).real, (2, 3), keepdims=True) for x in (goal, own)
        )
        return np.mean(along**2 / size, (1, 2, 3)), along / size * (goal - along / size * own)

    return Evidence(levers, down, right, evaluate)


def _softness(down: Array, right: Array, width: float) -> Array:
    return np.asarray(np.exp(-2 * (np.pi * width) ** 2 * (down[:, None] ** 2 + right**2)), "f4")


def _waves(poses: Array, levers: Array, frequencies: list[Array]) -> list[Array]:
    """For each axis, each pose's transfer function, of shape (paths, places, poses, frequency)."""
    poses, waves = -2 * np.pi * poses[:, np.newaxis], []
    for axis, own in enumerate(frequencies):
        offsets = poses[..., 1 + axis] + poses[..., 0] * levers[:, axis, np.newaxis]
        phases = offsets[..., np.newaxis].astype(np.float32) * own
        waves.append(wave := np.empty(phases.shape, np.complex64))
        wave.real, wave.imag = np.cos(phases), np.sin(phases)
    return waves


@cache
def _stiffness(knots: int) -> Array:
    jerk = np.diff(np.eye(knots), 3, axis=0)
    return np.asarray(jerk.T @ jerk)


@cache
def _spline(count: int, knots: int) -> Array:
    """The uniform cubic B-spline's basis, less its mean, so that no path shifts the picture."""
    apart = abs(np.linspace(1, knots - 2, count)[:, np.newaxis] - np.arange(knots))
    basis = ((2 - apart).clip(0) ** 3 - 4 * (1 - apart).clip(0) ** 3) / 6
    centred: Array = basis - basis.mean(axis=0)
    return centred
