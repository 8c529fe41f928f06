"""The initial estimate: a rough restoration that finds how bright the saturated highlights are.

Richardson-Lucy multiplies, so it grows a highlight to many times white in a few steps. ADMM adds,
and would take hundreds. The steps are extrapolated as Biggs and Andrews (1997) describe.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Array
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled
from solver.runtime.varying import AnyConvolution

# Steps are damped at pixels of which less than about this share of the light was observed.
_LEAST_SEEN = 0.02
_BRIGHTEST = 1e4
# After this many steps, a saturated highlight has grown to at least this many times white.
_HIGHLIGHT_LEVELS = {3: 1.3, 10: 1.6}


@dataclass(frozen=True)
class InitialSteps:
    """Take the `fewest` steps, which is 3 or 10, or up to `most` if highlights are growing."""

    fewest: int = 10
    most: int = 50


def richardson_lucy(blur: AnyConvolution, light: Array, kinds: Array, steps: InitialSteps) -> Array:
    """Restore positive `light`. `kinds` is 1 where it was measured, −1 if clipped, 0 if unseen."""
    sharp, ahead, work, seen, change = (blur.empty() for _ in range(5))
    np.abs(kinds, out=seen, casting="unsafe")
    blur.apply(seen, seen, adjoint=True)
    sharp[:] = ahead[:] = light
    change[:] = 0
    momentum = 0.0
    white = light.min(initial=np.inf, where=kinds < 0)
    for step in range(steps.most):
        level = _HIGHLIGHT_LEVELS.get(step) if step >= steps.fewest else None
        if level and not np.any(sharp > level * white, where=kinds < 0):
            break
        over_rows(_compare, blur.apply(ahead, work), light, kinds)
        blur.apply(work, work, adjoint=True)
        sums = over_rows(_advance, sharp, ahead, change, work, seen, momentum)
        agreement, size = np.sum(sums, axis=0)
        momentum = float(np.clip(agreement / size, 0, 1)) if size else 0.0
    return sharp


def misplaced_light(blur: AnyConvolution, sharp: Array, blurred: Array) -> Array:
    """K((u − KᵀKu)²): the variance that each pixel gets from a kernel that is wholly uncertain."""
    work = blur.apply(blurred, blur.empty(), adjoint=True)
    work -= sharp
    np.square(work, out=work)
    return np.maximum(blur.apply(work, work), 0, out=work)


@compiled
def _compare(predicted: Array, light: Array, kinds: Array, start: int, stop: int) -> None:
    """Replace the prediction Ku by f / Ku − 1, or by 0 where f says nothing against it."""
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(0.01)
    for channel in range(len(light)):
        for i in range(start, stop):
            row, seen, kind = predicted[channel, i], light[channel, i], kinds[channel, i]
            for j in range(len(row)):
                short = seen[j] / max(row[j], tiny * seen[j]) - one
                row[j] = zero if (kind[j] == 0) | ((kind[j] < 0) & (short < zero)) else short


@compiled
def _advance(
    sharp: Array,
    ahead: Array,
    change: Array,
    shortfall: Array,
    seen: Array,
    momentum: float,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Step and extrapolate. Returns the step's product with the last one, and that one's size."""
    carry, agreement, size = np.float32(momentum), 0.0, 0.0
    for channel in range(len(sharp)):
        for i in range(start, stop):
            u, z, last = sharp[channel, i], ahead[channel, i], change[channel, i]
            short, share = shortfall[channel, i], seen[channel, i]
            row_agreement = row_size = np.float32(0)
            for j in range(len(u)):
                growth = short[j] / (abs(share[j]) + np.float32(_LEAST_SEEN))
                step = z[j] * min(max(growth, np.float32(-0.99)), np.float32(3))
                row_agreement += step * last[j]
                row_size += last[j] * last[j]
                # The floor keeps it clear of denormals, which are slow.
                new = min(max(z[j] + step, np.float32(1e-12)), np.float32(_BRIGHTEST))
                z[j] = max(new + carry * (new - u[j]), np.float32(0.3) * new)
                u[j], last[j] = new, step
            agreement, size = agreement + float(row_agreement), size + float(row_size)
    return agreement, size
