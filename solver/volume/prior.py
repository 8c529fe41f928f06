"""The prior for a volume: σ Σ φ(∇u) + λ Σ |∇u|² / 2(u + u₀), with u ≥ 0.

The second term is Good's roughness. It smooths dim regions more than bright ones, so one weight
suits a nucleus and a filament. The split is v = Du = (∇u, u), and one prox takes all three parts.
Gradient-like arrays have the shape (4, 1, Z, H, W), in the order x, y, z and u itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from solver.admm.loop import Prior, Sums, Variables
from solver.admm.steps import tally
from solver.arrays import Array
from solver.penalties import Penalty, channels_prox, channels_value
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled, helper
from solver.volume.grid import Shape, gradient_powers

FLOOR = 0.02
"""u₀, where the mean light is 1."""


class _Terms(NamedTuple):
    """φ's `code` and exponent, λ/σ, and what the differences are multiplied by."""

    code: int
    q: float
    roughness: float
    deep: float
    down: float
    across: float


class VolumePrior(Prior):
    """`scales` are a pixel's side over the voxel's sides."""

    components = 4

    def __init__(
        self,
        shape: Shape,
        dtype: DTypeLike,
        scales: tuple[float, ...],
        penalty: Penalty,
        sigma: float,
        roughness: float,
    ) -> None:
        self.sigmas, (x, y, z) = np.array([sigma]), gradient_powers(shape, scales)
        self.gram_spectrum = tuple(each.astype(dtype) for each in (x + 1, y, z))
        penalty = penalty.across_channels()  # whose length is taken over four rows
        self._terms = _Terms(penalty.code, penalty.q, roughness / sigma, *map(float, scales))

    def adjoint(self, field: Array, out: Array) -> None:
        over_rows(_adjoint, out[0], field, self._terms)

    def v_step(self, u: Array, state: Variables, delta: float, relaxation: float) -> None:
        over_rows(_v_step, u[0, 0], state, self._terms, delta, relaxation)

    def p_step(self, u_new: Array, u: Array, state: Variables, delta: float, alpha: float) -> Sums:
        bands = over_rows(_p_step, u_new[0, 0], u[0, 0], state, self._terms, delta, alpha)
        value, *norms = np.sum(bands, axis=0).tolist()
        return Sums(float(self.sigmas[0]) * value, *norms)


@helper
def _split_row(u: Array, z: int, i: int, terms: _Terms, rows: Array) -> None:
    """Write one row of Du."""
    real, (depth, height, width) = u.dtype.type, u.shape
    deep, down, across = real(terms.deep), real(terms.down), real(terms.across)
    row, below, behind = u[z, i], u[z, (i + 1) % height], u[(z + 1) % depth, i]
    x, y, axial, own = rows[0], rows[1], rows[2], rows[3]
    for j in range(width - 1):
        x[j] = across * (row[j + 1] - row[j])
    x[width - 1] = across * (row[0] - row[width - 1])
    for j in range(width):
        y[j], axial[j], own[j] = down * (below[j] - row[j]), deep * (behind[j] - row[j]), row[j]


@helper
def _set_light_aside(rows: Array, light: Array) -> Array:
    """The penalties take pairs of rows, so the three differences are joined by a row of zeros."""
    own = rows[3]
    for j in range(len(light)):
        light[j], own[j] = own[j], 0
    return rows.reshape(2, 2, len(light))


@helper
def _roughness_prox(rows: Array, light: Array, weight: float) -> None:
    """Minimise weight × |v|² / 2(z + u₀) + ½|v − t|² + ½(z − s)² over z ≥ 0, into `rows`.

    Then v = t (z + u₀) / (z + u₀ + weight), and z solves a cubic, here by Newton's method.
    """
    real = rows.dtype.type
    zero, one, half_weight = real(0), real(1), real(weight / 2)
    floor, shift = real(FLOOR), real(FLOOR + weight)
    x, y, axial, own = rows[0], rows[1], rows[2], rows[3]
    for j in range(len(light)):
        s, push = light[j], half_weight * (x[j] * x[j] + y[j] * y[j] + axial[j] * axial[j])
        z, quartic_root = max(s, zero), np.sqrt(np.sqrt(push))
        near_cube_root = quartic_root * np.sqrt(np.sqrt(quartic_root))
        z += min(push / ((z + shift) * (z + shift)), near_cube_root)
        for _ in range(3):
            total = z + shift
            cube = total * total * total
            z = max(z - ((z - s) * cube - push * total) / (cube + push + push), zero)
        kept = (z + floor) * (one / (z + shift))
        x[j], y[j], axial[j], own[j] = kept * x[j], kept * y[j], kept * axial[j], z


@compiled
def _v_step(
    u: Array, state: Variables, terms: _Terms, delta: float, rho: float, start: int, stop: int
) -> None:
    """A convex φ is homogeneous, so the roughness's prox after φ's is the prox of their sum."""
    real, width = u.dtype.type, u.shape[2]
    weight, of_v, of_split = real(1 / delta), real(delta * rho), real(delta * (1 - rho))
    rows, spare, ones = np.empty((4, width), u.dtype), np.empty((2, width), u.dtype), np.ones(2)
    for z in range(len(u)):
        for i in range(start, stop):
            _split_row(u, z, i, terms, rows)
            for part in range(4):
                row, hat, out = rows[part], state.p_hat[part, 0, z, i], state.pull[part, 0, z, i]
                for j in range(width):
                    out[j] = of_split * row[j] + hat[j]
                    row[j] -= weight * hat[j]
            pairs = _set_light_aside(rows, spare[0])
            channels_prox(terms.code, terms.q, 1 / delta, ones, pairs, spare[1])
            _roughness_prox(rows, spare[0], terms.roughness / delta)
            for part in range(4):
                row, out = rows[part], state.pull[part, 0, z, i]
                for j in range(width):
                    out[j] += of_v * row[j]


@compiled
def _adjoint(out: Array, field: Array, terms: _Terms, start: int, stop: int) -> None:
    real, (depth, height, width) = out.dtype.type, out.shape
    deep, down, across = real(terms.deep), real(terms.down), real(terms.across)
    for z in range(depth):
        for i in range(start, stop):
            x, y, axial = field[0, 0, z, i], field[1, 0, z, i], field[2, 0, z, i]
            above, before = field[1, 0, z, (i - 1) % height], field[2, 0, (z - 1) % depth, i]
            row, own = out[z, i], field[3, 0, z, i]
            for j in range(width):
                row[j] = down * (above[j] - y[j]) + deep * (before[j] - axial[j]) + own[j]
            row[0] += across * (x[width - 1] - x[0])
            for j in range(width - 1):
                row[j + 1] += across * (x[j] - x[j + 1])


@helper
def _roughness(rows: Array, light: Array) -> float:
    real = rows.dtype.type
    total, zero, floor, x, y, axial = real(0), real(0), real(FLOOR), rows[0], rows[1], rows[2]
    for j in range(len(light)):
        total += (x[j] * x[j] + y[j] * y[j] + axial[j] * axial[j]) / (max(light[j], zero) + floor)
    return float(total) / 2


@compiled
def _p_step(
    u_new: Array,
    u: Array,
    state: Variables,
    terms: _Terms,
    delta: float,
    alpha: float,
    start: int,
    stop: int,
) -> tuple[float, float, float, float, float, float]:
    """p⁺ = p̂ − δ(Du⁺ − v), and the inertial step. Returns the prior over σ, and then the norms."""
    u_hat, p, p_hat, pull = state
    real, width = u.dtype.type, u.shape[2]
    step, inertia, zero = real(delta), real(alpha), real(0)
    rows, spare, ones = np.empty((4, width), u.dtype), np.empty((2, width), u.dtype), np.ones(2)
    value = moved = size = plain_moved = plain_size = p_moved = 0.0
    for z in range(len(u)):
        for i in range(start, stop):
            _split_row(u_new, z, i, terms, rows)
            sums = (zero, zero, zero, zero)
            for part in range(4):
                place = part, 0, z, i
                pulled, split, old, hat = pull[place], rows[part], p[place], p_hat[place]
                for j in range(width):
                    new = pulled[j] - step * split[j]
                    sums = tally(sums, new, old[j], hat[j])
                    old[j], hat[j] = new, new + inertia * (new - old[j])
            p_moved += float(sums[0])
            fresh, old, hat = u_new[z, i], u[z, i], u_hat[0, 0, z, i]
            for j in range(width):
                sums = tally(sums, fresh[j], old[j], hat[j])
                hat[j] = fresh[j] + inertia * (fresh[j] - old[j])
            moved, size = moved + float(sums[0]), size + float(sums[1])
            plain_moved, plain_size = plain_moved + float(sums[2]), plain_size + float(sums[3])
            pairs = _set_light_aside(rows, spare[0])
            value += channels_value(terms.code, terms.q, ones, pairs, spare[1])
            value += terms.roughness * _roughness(rows, spare[0])
    return value, moved, size, plain_moved, plain_size, p_moved
