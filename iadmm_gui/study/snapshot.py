"""What the solver's thread tells the window. Nothing in here changes once it is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from iadmm_gui.study.display import ColourScale, Layer
from iadmm_gui.study.job import Job
from solver import Metrics, StopReason

Key = int | str
"""Names an image: a run's slot, `ORIGINAL` or `BLURRED`."""

Maps = Literal["difference", "gradient"]

ORIGINAL, BLURRED = "original", "blurred"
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


@dataclass(frozen=True)
class Look:
    """Which images to make: of which `iteration` (None for the newest), and mapped how."""

    iteration: int | None = None
    maps: Maps | None = None
    against: Key = ORIGINAL
    hidden: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class RunState:
    """How far a run has come. `kept` is the iterate that it would report now.

    `sigma_share` is its σ over the automatic one. `failure` says why a rival could not go on.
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

    @property
    def outcome(self) -> str:
        return self.failure or OUTCOMES[self.reason]

    @property
    def history(self) -> Sequence[Metrics]:
        """The solver goes on appending to `log`; this is the part that belongs to this state."""
        return self.log[: self.length]


def is_complete(state: RunState) -> bool:
    """Whether a run came to its end, and in good order."""
    return state.reason not in (None, STOPPED, StopReason.DIVERGED, StopReason.FAILED)


@dataclass(frozen=True, eq=False)
class Frame:
    """The images to paint, with the figures of the iterates in them.

    `overview` has the runs' last coarse images of a large picture, to show round a finer part.
    """

    layers: Mapping[Key, Layer]
    shown: Mapping[int, Metrics] = field(default_factory=dict)
    maps: Mapping[Key, Layer] = field(default_factory=dict)
    scale: ColourScale | None = None
    overview: Mapping[int, Layer] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The state of a job after an iteration. `trouble` says why it cannot run, if it cannot."""

    job: Job
    frame: Frame
    runs: Mapping[int, RunState] = field(default_factory=dict)
    blurred_snr: float | None = None
    noise: float | None = None
    trouble: str | None = None

    @property
    def longest(self) -> int:
        return max((run.length for run in self.runs.values()), default=0)

    @property
    def finished(self) -> bool:
        return all(run.reason is not None for run in self.runs.values())
