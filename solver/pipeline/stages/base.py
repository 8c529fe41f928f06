"""What the runner asks of a stage's solver, and the one implementation of the stopping rule."""

import math
from abc import ABC, abstractmethod

import numpy as np

from solver.admm.flux import with_flux
from solver.admm.forward_model import ForwardModel
from solver.arrays import Array
from solver.camera.response import Response
from solver.errors import InputError
from solver.methods.protocol import NotApplicable
from solver.pipeline.observation import Observation
from solver.pipeline.recipe import StoppingRule
from solver.results import Metrics, StopReason
from solver.runtime.caller import Caller, StillWorking


class Stepper(ABC):
    """Iterates until a stopping rule is met.

    Attributes:
        count: The number of iterates so far.
        discarded: How many of the newest were given up, after a rise or a divergence.
        halt: A reason of its own to end, beside the stopping rule.
        change: By how much the last iteration changed the picture, if the rule asks for that.
        failure: A sentence that goes with `StopReason.FAILED`.
    """

    def __init__(self, stop: StoppingRule) -> None:
        self.stop = stop
        self.count = self.discarded = 0
        self.halt: StopReason | None = None
        self.change, self.failure, self.progress = math.inf, "", 0.0
        self._first_residual = self._residual = math.inf

    @abstractmethod
    def advance(self) -> Metrics | None:
        """Take one iteration, and return its figures with its own time, or else set `halt`.

        The runner fills in the iteration's number, error and SNR.
        """

    def step(self) -> Metrics | None:
        try:
            metrics = self.advance()
        except StillWorking:
            return None
        if metrics is not None:
            self.count, self._residual = self.count + 1, metrics.residual
            if self.count == 1:
                self._first_residual = metrics.residual
            self.progress = max(self.progress, self._share_done())
        return metrics

    def fail(self, error: InputError) -> None:
        verb = "Does not apply" if isinstance(error, NotApplicable) else "Failed"
        self.halt, self.failure = StopReason.FAILED, f"{verb}: {error}"

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the stage has ended, or None while it can go on."""
        if self.halt is not None:
            return self.halt
        if self._residual < self.stop.epsilon or self.change < self.stop.least_change:
            return StopReason.EPSILON
        return StopReason.MAX_ITERATIONS if self.count >= self.stop.max_iterations else None

    @property
    def ends_run(self) -> bool:
        """Whether it has left nothing that a later stage could start from."""
        return self.halt in (StopReason.DIVERGED, StopReason.FAILED)

    def _share_done(self) -> float:
        first, last, epsilon = self._first_residual, self._residual, self.stop.epsilon
        done = self.count / self.stop.max_iterations
        if not 0 < epsilon < last < first:
            return done
        # The residual falls ever more slowly, so squaring makes the pace about even.
        return max(done, (math.log(first / last) / math.log(first / epsilon)) ** 2)


class StageSolver(Stepper):
    """Carries out one stage on an observation. It calls a user's code through `caller`."""

    def __init__(self, seen: Observation, stop: StoppingRule) -> None:
        super().__init__(stop)
        self.seen, self.caller = seen, Caller()

    @abstractmethod
    def image(self) -> Array:
        """The iterate that is kept, as a new picture."""

    def score(self) -> tuple[float | None, float | None]:
        """The error and SNR of the newest iterate."""
        return self.seen.score_image(self.image())


class PlanesSolver(StageSolver):
    """A solver whose kept iterate is `planes`, in the layout and basis of a forward `model`."""

    model: ForwardModel
    planes: Array

    def image(self) -> Array:
        return self.model.picture(self.planes)

    def score(self) -> tuple[float | None, float | None]:
        return self.seen.score(self.model, self.planes)

    def image_with_flux(self, response: Response) -> Array:
        """The picture, with the light that the penalty took given back to its stars."""
        model, signals = self.model, response.signals
        noise = np.array([each.noise for each in signals], np.float32)[:, None, None]
        noise *= math.sqrt(len(self.planes) / len(signals))  # a channel's, from their mean's
        sharp, light = model.light(self.planes), model.observed / model.gains
        kept = with_flux(sharp, light, model.kinds, model.convolution(), noise)
        return model.picture(model.planes_of(kept.astype(model.dtype, copy=False)))

    def root_mean_misfit(self, squared: float) -> float:
        """The root mean square of Ku − f, from its sum of squares."""
        return math.sqrt(max(squared, 0) / self.planes[self.model.frame].size)


def figures(
    residual: float, seconds: float, objective: float | None, misfit: float, delta: float
) -> Metrics:
    """What `advance` returns, for a solver that has no multiplier and so only one residual."""
    return Metrics(0, objective, None, None, residual, residual, misfit, delta, seconds)
