"""What a run reports: its iterates, their figures, and why it stopped."""

from dataclasses import dataclass, field
from enum import StrEnum

from solver.arrays import Array


class StopReason(StrEnum):
    """Why a run ended."""

    EPSILON = "epsilon"
    RESIDUAL_ROSE = "residual_rose"
    MAX_ITERATIONS = "max_iterations"
    DIVERGED = "diverged"
    PASSES_DONE = "passes_done"
    FINISHED = "finished"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Metrics:
    """The figures of one iterate.

    Attributes:
        iteration: Counted from 1.
        objective: E(u) = ½‖Ku − f‖² + σΣφ(∇u), or None with the learned prior or a denoiser.
        error: ‖u − reference‖, or None without a reference.
        snr: In dB, or None without a reference.
        residual: ‖(u⁺, p⁺) − (û, p̂)‖ / (1 + ‖(û, p̂)‖), which ε is compared with. It is the
            plain one if `Settings.residual` says so.
        plain_residual: The same from (u, p) in place of (û, p̂). They are equal for ADMM.
        misfit: The root mean square of Ku − f, to set beside the noise level.
        delta: The δ that this iteration used.
        seconds: Time spent iterating so far, without set-up or pauses.
        auxiliary: The theorem's F for the split model, else None.
        primal_residual, dual_residual: ‖∇u⁺ − v‖ and δ‖∇(u⁺ − u)‖, or None for a rival. With TV,
            the dual one needs a reference, as the error does.
        expected_gain: The gain in PSNR, in dB, that the fusion network predicts for its own
            iterate. It is None for any other.
    """

    iteration: int
    objective: float | None
    error: float | None
    snr: float | None
    residual: float
    plain_residual: float
    misfit: float
    delta: float
    seconds: float
    auxiliary: float | None = None
    primal_residual: float | None = None
    dual_residual: float | None = None
    expected_gain: float | None = None


@dataclass(frozen=True, eq=False)
class Iterate:
    """An image, unclipped and the caller's to keep, with its figures."""

    image: Array = field(repr=False)
    metrics: Metrics


@dataclass(frozen=True, eq=False)
class Result(Iterate):
    """The iterate that a run kept, why the run ended, and the σ that it used.

    `history` has the figures of every iterate, and goes past the kept one after a rise or a
    divergence. `notes` are sentences for the user, such as what was left out.
    """

    stop_reason: StopReason
    sigma: float
    history: tuple[Metrics, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
