"""The classical methods, which minimise something else."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Array
from solver.methods.objective import Objective
from solver.methods.protocol import NotApplicable, Parameter

_FLOOR = 1e-6  # of the brightest light


class Wiener:
    """The least ‖Ku − f‖² + balance × ‖∇u‖², in one step."""

    label, is_baseline = "Wiener", True
    parameters = {"balance": Parameter(1e-12, 1e-2, 1e2)}

    def iterates(self, problem: Objective, balance: float) -> Iterator[Array]:
        if (transfer := problem.transfer) is None:
            raise NotApplicable("it needs one kernel for the whole picture")
        inverse = transfer.conj() / (abs(transfer) ** 2 + balance * problem.laplacian)
        yield problem.filtered(problem.observed.astype(np.float64), inverse)


class RichardsonLucy:
    """The likeliest image under photon noise, with no penalty. It is stopped on the way there."""

    label, is_baseline, parameters = "Richardson-Lucy", True, dict[str, Parameter]()

    def iterates(self, problem: Objective) -> Iterator[Array]:
        def blur(light: Array, *, adjoint: bool = False) -> Array:
            return problem.to_rgb(problem.blur(problem.from_rgb(light), adjoint=adjoint))

        light = problem.to_rgb(problem.observed)
        floor = _FLOOR * (float(light.max()) or 1)
        if light.mean() < 0 or floor < 0:
            raise NotApplicable("it needs light that is not negative")
        u = light = np.maximum(light, floor)
        seen = np.sign(problem.weights)
        coverage = np.maximum(blur(seen, adjoint=True), 0.02)
        while True:
            shortfall = seen * (light / np.maximum(blur(u), floor) - 1)
            u = np.maximum(u * (1 + blur(shortfall, adjoint=True) / coverage), floor)
            yield problem.from_rgb(u)
