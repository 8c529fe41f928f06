"""The runs that a view shows. Its plots, table, verdict and exports all read this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from solver.arrays import Array
from solver.blur.kinds import Blur
from solver.lab.goal import Counts, Goal
from solver.lab.timing import Timing
from solver.methods.registry import loaded_methods
from solver.quality import psnr, ssim
from solver.results import Metrics, Result, StopReason
from solver.settings import Settings, has_objective, models_camera

STOPPED = "stopped"

OUTCOMES: dict[str | None, str] = {
    None: "Running",
    StopReason.EPSILON: "Reached ε",
    StopReason.RESIDUAL_ROSE: "Residual rose",
    StopReason.MAX_ITERATIONS: "Iteration cap",
    StopReason.DIVERGED: "Diverged",
    StopReason.PASSES_DONE: "Network finished",
    StopReason.FINISHED: "Finished",
    StopReason.FAILED: "Failed",
    STOPPED: "Stopped",
}


@dataclass(frozen=True, eq=False)
class RunState:
    """How far a run has come. `kept` is the iterate that it would report now.

    `sigma_share` is its σ over the automatic one. `failure` says why a rival or a denoiser could
    not go on, and `is_waiting` that it is still at work on the next iterate.
    """

    log: Sequence[Metrics] = field(repr=False)
    length: int
    kept: Metrics | None
    reason: str | None
    sigma: float
    psnr: float | None = None
    ssim: float | None = None
    gamma: float = 1.0
    notes: tuple[str, ...] = ()
    progress: float = 0.0
    sigma_share: float = 1.0
    failure: str = ""
    is_waiting: bool = False

    @property
    def outcome(self) -> str:
        return self.failure or OUTCOMES[self.reason]

    @property
    def history(self) -> Sequence[Metrics]:
        """The solver goes on appending to `log`; this is the part that belongs to this state."""
        return self.log[: self.length]


@dataclass(frozen=True)
class Point:
    """A run's place in a sweep, and what that makes of the problem."""

    values: Mapping[str, float] = field(default_factory=dict)
    blurred_snr: float | None = None
    conditions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Entry:
    """One run. `style` picks its colour, dashes and marker."""

    label: str
    style: int
    settings: Settings
    state: RunState
    is_named: bool = False
    point: Point = field(default_factory=Point)

    @property
    def kept(self) -> Metrics:
        assert self.state.kept is not None
        return self.state.kept

    @property
    def is_baseline(self) -> bool:
        entrant = loaded_methods().get(self.settings.method)
        return entrant is not None and entrant.is_baseline


@dataclass(frozen=True, eq=False)
class Record:
    """The results of some runs on one problem. The `entries` have all taken a step.

    Attributes:
        conditions: The table cells that describe the problem, by their headings.
        sweep: The values of each number that was swept, if they come from a sweep.
        non_starters: The runs that have no iterate, or none yet.
        optimum: The least value of their shared objective, once that is known.
        retuned: For a tuned run's settings, its method's iterations when tuned for nearby goals.
        timings: By style, the time to the iteration that `Standings.timed` gives.
    """

    entries: tuple[Entry, ...]
    has_reference: bool
    blurred_snr: float | None = None
    noise: float | None = None
    blur: Blur | None = None
    conditions: Mapping[str, str] = field(default_factory=dict)
    goal: Goal | None = None
    sweep: Mapping[str, Sequence[float]] = field(default_factory=dict)
    non_starters: tuple[Entry, ...] = ()
    optimum: float | None = None
    retuned: Mapping[Settings, Counts] = field(default_factory=dict)
    timings: Mapping[int, Timing] = field(default_factory=dict)

    def with_entries(self, entries: Sequence[Entry]) -> "Record":
        return replace(
            self,
            entries=tuple(each for each in entries if each.state.kept),
            non_starters=tuple(each for each in entries if not each.state.kept),
        )

    @property
    def everyone(self) -> tuple[Entry, ...]:
        return *self.entries, *self.non_starters

    @property
    def is_finished(self) -> bool:
        return bool(self.everyone) and all(entry.state.reason for entry in self.everyone)

    @property
    def has_objectives(self) -> bool:
        return all(has_objective(entry.settings) for entry in self.entries)

    @property
    def shares_objective(self) -> bool:
        """Whether every run minimises the same function."""
        return self.has_objectives and len({_objective(entry) for entry in self.entries}) <= 1


def finished_state(
    reference: Array | None, result: Result, checkpoint: Callable[[], object] = lambda: None
) -> RunState:
    """A result with the scores that a live run would have."""
    kept, scores = result.metrics, (None, None)
    if reference is not None and kept.error is not None:
        scores = psnr(kept.error, reference.size), ssim(result.image, reference, checkpoint)  # type: ignore[assignment]
    history = result.history
    state = RunState(history, len(history), kept, result.stop_reason, result.sigma, *scores)
    return replace(state, notes=result.notes)


def _objective(entry: Entry) -> tuple[object, ...]:
    settings = entry.settings
    tie = settings.beta if settings.model == "split" else None
    halos = settings.halos if models_camera(settings) else None
    return settings.penalty, entry.state.sigma, tie, halos
