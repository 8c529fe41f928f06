"""Automatic σ and δ."""

from solver.penalties import Penalty

# About what single precision leaves on a noiseless image.
_LEAST_NOISE = 1e-6


def automatic_sigma(noise: float, contrast: float) -> float:
    """The penalty's weight for white noise of this standard deviation."""
    return float(0.7 * contrast * max(noise / contrast, _LEAST_NOISE) ** 1.5)


def automatic_delta(iteration: int, penalty: Penalty, contrast: float) -> float:
    """δ for an iteration, counted from 1."""
    limit = 20.0 if penalty.convex else 1e4
    return float(min(5.0 * 1.25 ** min(iteration - 1, 100), limit) / contrast ** (2 - penalty.q))
