"""The product's loop as a method's author sees it: with figures, a history and a stopping rule."""

import time
from collections.abc import Iterator

from solver.admm.assembly import AdmmOptions, make_loop
from solver.admm.automatic import Scales
from solver.admm.buffers import Buffers
from solver.admm.forward_model import ForwardModel
from solver.admm.safeguard import Safeguard
from solver.arrays import Array
from solver.results import Metrics, Result, StopReason
from solver.settings import Settings


class Engine:
    """Inertial ADMM on one objective. `step` ignores `stop_reason`, and the other methods obey it.

    Attributes:
        state: û, p, p̂ and δv + p̂.
        history: The figures of every iterate, without error and SNR.
    """

    def __init__(self, model: ForwardModel, settings: Settings, scales: Scales) -> None:
        self._model, self.settings, self.sigma = model, settings, scales.sigma
        loop = make_loop(model, AdmmOptions.of(settings), scales, Buffers())
        self._guarded = Safeguard(loop, scales.contrast)
        self.state, self.restart_from = loop.state, loop.restart_from
        self.history: list[Metrics] = []

    def step(self) -> Metrics | None:
        """Take one iteration. Returns its figures, or None if it overflowed."""
        began = time.perf_counter() - (self.history[-1].seconds if self.history else 0)
        if (step := self._guarded.step()) is None:
            return None
        seconds, values = time.perf_counter() - began, self.planes[self._model.frame].size
        self.history.append(step.metrics(len(self.history) + 1, seconds, values))
        return self.history[-1]

    def __iter__(self) -> Iterator[Metrics]:
        while self.stop_reason is None:
            if (metrics := self.step()) is not None:
                yield metrics

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the settings would end the run here, or None."""
        if self._guarded.halt or not self.history:
            return self._guarded.halt
        if self.history[-1].residual < self.settings.epsilon:
            return StopReason.EPSILON
        is_spent = len(self.history) >= self.settings.max_iterations
        return StopReason.MAX_ITERATIONS if is_spent else None

    @property
    def planes(self) -> Array:
        """The newest iterate u, or the best one after a divergence."""
        return self._guarded.planes

    @property
    def metrics(self) -> Metrics:
        """The figures of `planes`."""
        return self.history[self._guarded.kept - 1]

    def image(self) -> Array:
        """A copy of `planes`, as a picture."""
        return self._model.picture(self.planes)

    def finish(self) -> StopReason:
        while (reason := self.stop_reason) is None:
            self.step()
        return reason

    def result(self) -> Result:
        """Run to the end, and report."""
        reason = self.finish()
        return Result(self.image(), self.metrics, reason, self.sigma, tuple(self.history))
