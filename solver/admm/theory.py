"""The constants of the paper's convergence theorem, which covers the split model only."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.admm.data_terms.split import SplitSystem, squared_norm, theta
from solver.arrays import Array
from solver.runtime.fourier import transfer_function

# The paper's estimate fails with probability b^−M.
_B, _M = 2, 10


@dataclass(frozen=True)
class Guarantee:
    """θ, ‖K‖², the least eigenvalue ν of KᵀK + TᵀT, and the paper's probabilistic bound on ν."""

    theta: float
    squared_norm: float
    nu: float
    nu_lower_bound: float

    def delta_bound(self, alpha: float, sigma: float) -> float:
        """What δ must exceed, in the scaling of `Settings.delta`."""
        spread = (self.theta * self.squared_norm) ** 2
        return max(1, (6 + 7 * alpha**2) * spread / self.nu, spread) / sigma

    def margin(self, alpha: float, delta: float) -> float:
        """The descent lemma's ĥ, for a δ in the equations' scaling."""
        return self.nu / 2 - (3 + 3.5 * alpha**2) * (self.theta * self.squared_norm) ** 2 / delta


def guarantee(
    kernel: Array,
    shape: tuple[int, int],
    beta: float,
    *,
    checkpoint: Callable[[], None] = lambda: None,
) -> Guarantee:
    """Compute the constants for an image size. `checkpoint` may raise to cancel."""
    system = SplitSystem(kernel, shape, beta, 1.0)

    def inverse(x: Array) -> Array:
        checkpoint()
        return system.solve(np.fft.rfft2(x))

    rng = np.random.default_rng(0)
    probes = [_norm(inverse(rng.standard_normal((2, *shape)))) for _ in range(_M)]
    return Guarantee(
        theta=theta(shape),
        squared_norm=squared_norm(transfer_function(kernel, shape), beta),
        nu=1 / _largest_eigenvalue(inverse, rng.standard_normal((2, *shape))),
        nu_lower_bound=1 / (_B * math.sqrt(2 / math.pi) * max(probes)),
    )


def _largest_eigenvalue(apply: Callable[[Array], Array], start: Array) -> float:
    """The largest eigenvalue of a symmetric operator, by the Lanczos recurrence.

    ARPACK would wait for the eigenvector too, which takes many times longer in this crowded
    spectrum, and would keep twenty images in memory where this keeps three.
    """
    vector, previous = start / _norm(start), np.zeros_like(start)
    diagonal: list[float] = []
    beside: list[float] = []
    estimates: list[float] = []
    while len(estimates) < 300:
        image = apply(vector)
        diagonal.append(float(np.sum(image * vector)))
        estimates.append(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))[-1])
        image -= diagonal[-1] * vector + (beside[-1] if beside else 0) * previous
        beside.append(_norm(image))
        settled = len(estimates) > 10 and estimates[-1] < 1.0005 * estimates[-9]
        if settled or beside[-1] < 1e-12 * estimates[-1]:
            break
        previous, vector = vector, image / beside[-1]
    return float(estimates[-1])


def _norm(x: Array) -> float:
    return math.sqrt(np.sum(x * x))
