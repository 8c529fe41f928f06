"""The pointwise steps of an iteration, fused so that each sweeps through memory once.

Images `u` have shape (copies, channels, H, W). Horizontal differences come from the first copy and
vertical ones from the last. With one copy they wrap round; with the split model's two they do not,
and the differences that would wrap are zero. Gradient-like arrays have shape (2, channels, H, W).
Every kernel ends with the band of rows to work on.
"""

import numpy as np

from solver.arrays import Array
from solver.compiled import compiled
from solver.penalties import row_prox, row_value


@compiled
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
    u: Array, p_hat: Array, pull: Array, code: int, q: float, delta: float, start: int, stop: int
) -> None:
    """v = prox(∇u − p̂/δ). Stores `pull = δv + p̂`, which is all that the later steps need of v."""
    width, step, weight = u.shape[3], u.dtype.type(delta), u.dtype.type(1 / delta)
    v = np.empty((2, width), u.dtype)
    for channel in range(u.shape[1]):
        for i in range(start, stop):
            _gradient_row(u, channel, i, v[0], v[1])
            for axis in range(2):
                for j in range(width):
                    v[axis, j] -= weight * p_hat[axis, channel, i, j]
            row_prox(code, q, 1 / delta, v[0], v[1])
            for axis in range(2):
                for j in range(width):
                    pull[axis, channel, i, j] = step * v[axis, j] + p_hat[axis, channel, i, j]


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


@compiled
def _advance_row(new: Array, old: Array, hat: Array, alpha: float, sums: Array) -> None:
    """Add the residuals' terms to `sums`, then set hat = new + α(new − old)."""
    inertia = new.dtype.type(alpha)
    moved = size = plain_moved = plain_size = new.dtype.type(0)
    for j in range(len(new)):
        from_hat, from_old = new[j] - hat[j], new[j] - old[j]
        moved += from_hat * from_hat
        size += hat[j] * hat[j]
        plain_moved += from_old * from_old
        plain_size += old[j] * old[j]
        hat[j] = new[j] + inertia * from_old
    sums[1] += moved
    sums[2] += size
    sums[3] += plain_moved
    sums[4] += plain_size


@compiled
def p_step(
    u_new: Array,
    u: Array,
    u_hat: Array,
    pull: Array,
    p: Array,
    p_hat: Array,
    code: int,
    q: float,
    weights: Array,
    delta: float,
    alpha: float,
    start: int,
    stop: int,
) -> Array:
    """p⁺ = p̂ − δ(∇u⁺ − v), then the inertial step to the next û and p̂.

    Returns Σφ(∇u⁺) with each channel's weight, ‖(u⁺, p⁺) − (û, p̂)‖², ‖(û, p̂)‖², and the same two
    from (u, p).
    """
    width, step = u.shape[3], u.dtype.type(delta)
    gradient, p_new = np.empty((2, width), u.dtype), np.empty(width, u.dtype)
    sums = np.zeros(5)
    for channel in range(u.shape[1]):
        for i in range(start, stop):
            _gradient_row(u_new, channel, i, gradient[0], gradient[1])
            sums[0] += weights[channel] * row_value(code, q, gradient[0], gradient[1])
            for axis in range(2):
                for j in range(width):
                    p_new[j] = pull[axis, channel, i, j] - step * gradient[axis, j]
                _advance_row(p_new, p[axis, channel, i], p_hat[axis, channel, i], alpha, sums)
                for j in range(width):
                    p[axis, channel, i, j] = p_new[j]
            for copy in range(len(u)):
                row = copy, channel, i
                _advance_row(u_new[row], u[row], u_hat[row], alpha, sums)
    return sums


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
