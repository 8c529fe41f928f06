"""The rules that end a loop early and go back to an earlier iterate: divergence, and a rise."""

import math

from solver.admm.loop import Loop, Step
from solver.errors import InputError
from solver.results import StopReason

# A loop has diverged once ‖(u, p)‖ is this many times that of its first iterate, or of an image.
_RUNAWAY = 1e3
# Or once three objectives in a row are this many times the best, with steps longer than the first.
_SETBACK = 1.5
_ROUNDING_RESIDUAL = 1e-3


class Safeguard:
    """Steps a loop, and keeps the iterate to return.

    Attributes:
        halt: Why the loop must not go on, or None.
        planes: The newest iterate; after a rise, the one before it; after divergence, the one of
            lowest objective.
        kept: The number of that iterate, counted from 1.
    """

    def __init__(self, loop: Loop, contrast: float, *, stop_on_rise: bool = False) -> None:
        self._loop, self._stop_on_rise = loop, stop_on_rise
        self._image_size = math.sqrt(loop.state.u_hat.size) * max(1, contrast)
        self._steps: list[Step] = []
        self.halt: StopReason | None = None
        self.planes, self.kept = self._best = loop.planes, 0

    def step(self) -> Step | None:
        """Take one iteration. Returns its figures, or None if it overflowed."""
        step, steps = self._loop.step(), self._steps
        if step is None and not steps:
            raise InputError(
                "the first iteration overflowed: lower delta, or ask for double precision"
            )
        if step is None or (steps and self._has_diverged(step)):
            self.halt, (self.planes, self.kept) = StopReason.DIVERGED, self._best
        elif self._stop_on_rise and steps and step.residual > steps[-1].residual:
            self.halt = StopReason.RESIDUAL_ROSE
        else:
            self.planes, self.kept = self._loop.planes, len(steps) + 1
            if not steps or step.objective <= self._lowest_objective:
                self._best = self._loop.hold(), self.kept
        if step is not None:
            steps.append(step)
        return step

    @property
    def _lowest_objective(self) -> float:
        return self._steps[self._best[1] - 1].objective

    def _has_diverged(self, step: Step) -> bool:
        """Whether the iterates have run away, or the objective has risen far above its lowest.

        The second rule catches the oscillation that too much inertia sets off. The prox keeps p
        bounded then, so nothing overflows, yet the picture turns to noise.
        """
        first = self._steps[0]
        return step.size > _RUNAWAY * max(first.size, self._image_size) or all(
            recent.objective > _SETBACK * self._lowest_objective
            and recent.residual > max(first.residual, _ROUNDING_RESIDUAL)
            for recent in (*self._steps[-2:], step)
        )
