"""What the solver's thread tells the window. Nothing in here changes once it is sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.slices import Cut
from solver import Metrics, StopReason
from solver.lab.colours import ColourScale
from solver.lab.record import STOPPED, RunState

Key = int | str
"""Names an image: a run's slot, `ORIGINAL` or `BLURRED`."""

Maps = Literal["difference", "gradient"]

ORIGINAL, BLURRED = "original", "blurred"


@dataclass(frozen=True)
class Look:
    """Which images to make: of which `iteration` (None for the newest), and mapped how.

    `inside` is the slot of a run whose other variables are wanted. `cut` is for a volume.
    """

    iteration: int | None = None
    maps: Maps | None = None
    against: Key = ORIGINAL
    hidden: frozenset[int] = frozenset()
    inside: int | None = None
    cut: Cut = field(default_factory=Cut)


def is_complete(state: RunState) -> bool:
    """Whether a run came to its end, and in good order."""
    return state.reason not in (None, STOPPED, StopReason.DIVERGED, StopReason.FAILED)


@dataclass(frozen=True, eq=False)
class Frame:
    """The images to paint, with the figures of the iterates in them.

    `overview` has the runs' last coarse images of a large picture, to show round a finer part.
    `inside` has one run's other variables, by their symbols.
    """

    layers: Mapping[Key, Layer]
    shown: Mapping[int, Metrics] = field(default_factory=dict)
    maps: Mapping[Key, Layer] = field(default_factory=dict)
    scale: ColourScale | None = None
    overview: Mapping[int, Layer] = field(default_factory=dict)
    inside: Mapping[str, tuple[Layer, ColourScale]] = field(default_factory=dict)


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
