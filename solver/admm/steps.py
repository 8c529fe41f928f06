"""The pointwise steps of total variation, fused so that each sweeps through memory once.

Images `u` have shape (copies, channels, H, W). Horizontal differences come from the first copy and
vertical ones from the last. With one copy they wrap round; with the split model's two they do not,
and the differences that would wrap are zero. Gradient-like arrays have shape (2, channels, H, W).
The last two arguments of every routine give the band of rows to work on.
"""

from typing import NamedTuple

import numpy as np

from solver.admm.loop import Variables
from solver.arrays import Array
from solver.penalties import Penalty, channels_prox, channels_value
from solver.runtime.compiled import compiled, helper

_Sums = tuple[float, float, float, float]


class PenaltyTerms(NamedTuple):
    """Σφ(∇u / slopes), with φ's `code` and exponent `q`, and each channel's weight.

    Every φ is homogeneous, so in the prox the slopes are only a change of `units`.
    """

    code: int
    q: float
    weights: Array
    slopes: Array
    units: Array


def penalty_terms(penalty: Penalty, weights: Array, slopes: Array) -> PenaltyTerms:
    # In these units a pixel's weight, slope^−q, drops out of the prox.
    units = slopes ** (penalty.q / (2 - penalty.q)) if penalty.q < 1 else slopes
    return PenaltyTerms(penalty.code, penalty.q, weights, slopes, units)


@helper
def _gradient_row(u: Array, channel: int, i: int, across: Array, down: Array) -> None:
    copies, _, height, width = u.shape
    row = u[0, channel, i]
    for j in range(width - 1):
        across[j] = row[j + 1] - row[j]
    across[width - 1] = row[0] - row[width - 1] if copies == 1 else 0
    next_i = i + 1 if i + 1 < height else (0 if copies == 1 else i)
    row, below = u[copies - 1, channel, i], u[copies - 1, channel, next_i]
    for j in range(width):
        down[j] = below[j] - row[j]


@compiled
def v_step(
    u: Array, state: Variables, terms: PenaltyTerms, delta: float, rho: float, start: int, stop: int
) -> None:
    """v = prox of φ with weight 1/δ, at ∇u − p̂/δ; and then ρv + (1 − ρ)∇u in its place."""
    p_hat, pull, units = state.p_hat, state.pull, terms.units
    _, channels, _, width = u.shape
    real = u.dtype.type
    weight, of_v, of_gradient = real(1 / delta), real(delta * rho), real(delta * (1 - rho))
    rows = np.empty((channels + 1, 2, width), u.dtype)
    rows, spare = rows[:channels], rows[channels, 0]
    for i in range(start, stop):
        for channel in range(channels):
            _gradient_row(u, channel, i, rows[channel, 0], rows[channel, 1])
            for axis in range(2):
                row, hat, out = rows[channel, axis], p_hat[axis, channel, i], pull[axis, channel, i]
                for j in range(width):
                    out[j] = of_gradient * row[j] + hat[j]
                    row[j] -= weight * hat[j]
        _rescale(rows, units, i, True)
        channels_prox(terms.code, terms.q, 1 / delta, terms.weights, rows, spare)
        _rescale(rows, units, i, False)
        for channel in range(channels):
            for axis in range(2):
                row, out = rows[channel, axis], pull[axis, channel, i]
                for j in range(width):
                    out[j] += of_v * row[j]


@helper
def _rescale(rows: Array, factors: Array, i: int, multiply: bool) -> None:
    """Apply row `i` of `factors`, which has a plane for each channel, one for all, or none."""
    for channel in range(len(rows) if len(factors) else 0):
        factor = factors[channel % len(factors), i]
        across, down = rows[channel, 0], rows[channel, 1]
        for j in range(len(factor)):
            scale = factor[j] if multiply else rows.dtype.type(1) / factor[j]
            across[j] *= scale
            down[j] *= scale


@compiled
def gradient_adjoint(out: Array, field: Array, start: int, stop: int) -> None:
    """out = ∇ᵀ field, for the periodic forward difference."""
    channels, height, width = out.shape
    for channel in range(channels):
        for i in range(start, stop):
            across, down = field[0, channel, i], field[1, channel, i]
            above, row = field[1, channel, (i - 1) % height], out[channel, i]
            row[0] = (across[width - 1] - across[0]) + (above[0] - down[0])
            for j in range(width - 1):
                row[j + 1] = (across[j] - across[j + 1]) + (above[j + 1] - down[j + 1])


@helper
def tally(sums: _Sums, new: float, old: float, hat: float) -> _Sums:
    """Add one value's terms to the numerators and denominators of the two residuals."""
    moved, size, plain_moved, plain_size = sums
    return (
        moved + (new - hat) * (new - hat),
        size + hat * hat,
        plain_moved + (new - old) * (new - old),
        plain_size + old * old,
    )


@helper
def _squared_change(rows: Array, before: Array) -> float:
    total = rows.dtype.type(0)
    for axis in range(2):
        new, old = rows[axis], before[axis]
        for j in range(len(new)):
            total += (new[j] - old[j]) * (new[j] - old[j])
    return float(total)


@compiled
def p_step_and_inertia(
    u_new: Array,
    u: Array,
    state: Variables,
    terms: PenaltyTerms,
    delta: float,
    alpha: float,
    measures_dual: bool,
    start: int,
    stop: int,
) -> tuple[float, float, float, float, float, float, float]:
    """p⁺ = p̂ − δ(∇u⁺ − v), then the inertial step to the next û and p̂.

    Returns Σφ(∇u⁺ / slopes) with each channel's weight, ‖(u⁺, p⁺) − (û, p̂)‖², ‖(û, p̂)‖², the
    same two from (u, p), ‖p⁺ − p̂‖² and, if it `measures_dual`, ‖∇(u⁺ − u)‖².
    """
    u_hat, p, p_hat, pull = state
    code, q, weights, slopes, _ = terms
    real, width = u.dtype.type, u.shape[3]
    step, inertia, zero = real(delta), real(alpha), real(0)
    rows = np.empty((u.shape[1] + 1, 2, width), u.dtype)
    rows, before, spare = rows[:-1], rows[-1], rows[-1, 0]
    variation = moved = size = plain_moved = plain_size = p_moved = gradient_moved = 0.0
    for i in range(start, stop):
        for channel in range(u.shape[1]):
            gradient = rows[channel]
            _gradient_row(u_new, channel, i, gradient[0], gradient[1])
            if measures_dual:
                _gradient_row(u, channel, i, before[0], before[1])
                gradient_moved += _squared_change(gradient, before)
            sums = (zero, zero, zero, zero)
            for axis in range(2):
                row = axis, channel, i
                pulled, slope, old, hat = pull[row], gradient[axis], p[row], p_hat[row]
                for j in range(width):
                    new = pulled[j] - step * slope[j]
                    sums = tally(sums, new, old[j], hat[j])
                    old[j], hat[j] = new, new + inertia * (new - old[j])
            p_moved += float(sums[0])
            for copy in range(len(u)):
                row = copy, channel, i
                fresh, old, hat = u_new[row], u[row], u_hat[row]
                for j in range(width):
                    sums = tally(sums, fresh[j], old[j], hat[j])
                    hat[j] = fresh[j] + inertia * (fresh[j] - old[j])
            moved, size = moved + float(sums[0]), size + float(sums[1])
            plain_moved, plain_size = plain_moved + float(sums[2]), plain_size + float(sums[3])
        _rescale(rows, slopes, i, False)
        variation += channels_value(code, q, weights, rows, spare)
    return variation, moved, size, plain_moved, plain_size, p_moved, gradient_moved


@compiled
def field_prox(field: Array, terms: PenaltyTerms, weight: float, start: int, stop: int) -> float:
    """Replace a gradient-like array by its prox, or with no weight return its Σφ."""
    _, channels, _, width = field.shape
    rows, total = np.empty((channels + 1, 2, width), field.dtype), 0.0
    rows, spare = rows[:channels], rows[channels, 0]
    for i in range(start, stop):
        _copy_row(field, rows, i, True)
        if weight == 0:
            _rescale(rows, terms.slopes, i, False)
            total += channels_value(terms.code, terms.q, terms.weights, rows, spare)
            continue
        _rescale(rows, terms.units, i, True)
        channels_prox(terms.code, terms.q, weight, terms.weights, rows, spare)
        _rescale(rows, terms.units, i, False)
        _copy_row(field, rows, i, False)
    return total


@helper
def _copy_row(field: Array, rows: Array, i: int, outwards: bool) -> None:
    for channel in range(len(rows)):
        for axis in range(2):
            there, here = field[axis, channel, i], rows[channel, axis]
            source, target = (there, here) if outwards else (here, there)
            for j in range(len(source)):
                target[j] = source[j]


@compiled
def squared_distance(reference: Array, planes: Array, start: int, stop: int) -> float:
    """‖planes − reference‖² over the reference's extent, leaving out its NaNs."""
    total, zero = 0.0, planes.dtype.type(0)
    for channel in range(len(reference)):
        for i in range(start, stop):
            truth, row = reference[channel, i], planes[channel, i]
            row_total = zero
            for j in range(len(truth)):
                gap = row[j] - truth[j]
                row_total += zero if np.isnan(truth[j]) else gap * gap
            total += row_total
    return total
