"""The runs that a view shows. Its plots, table, verdict and exports all read this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from iadmm_gui.study.lab.timing import Timing
from iadmm_gui.study.snapshot import RunState, Snapshot
from iadmm_gui.study.state import Study
from solver import Metrics, Result, Settings
from solver.basics import Array, models_camera, psnr, ssim, uses_network
from solver.pipeline import loaded_methods


@dataclass(frozen=True, eq=False)
class Entry:
    """A run that has taken a step, or failed to. `style` picks its colour, dashes and marker."""

    label: str
    style: int
    settings: Settings
    state: RunState

    @property
    def kept(self) -> Metrics:
        assert self.state.kept is not None
        return self.state.kept

    @property
    def is_learned(self) -> bool:
        return uses_network(self.settings)

    @property
    def is_baseline(self) -> bool:
        entrant = loaded_methods().get(self.settings.method)
        return entrant is not None and entrant.is_baseline


@dataclass(frozen=True, eq=False)
class Record:
    """The results of some runs on one problem. The `entries` have all taken a step.

    Attributes:
        sweep: The kind of sweep that they come from, or None for the study's own runs.
        non_starters: The runs that failed before their first iterate.
        optimum: The least value of their shared objective, once that is known.
        timings: By style, the time to the iteration that `Standings.timed` gives.
    """

    study: Study
    entries: tuple[Entry, ...]
    has_reference: bool
    blurred_snr: float | None = None
    noise: float | None = None
    sweep: str | None = None
    non_starters: tuple[Entry, ...] = ()
    optimum: float | None = None
    timings: Mapping[int, Timing] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, snapshot: Snapshot) -> "Record":
        """The study's visible runs."""
        labels, states = study.labels(), snapshot.runs
        entries = [
            Entry(labels[run.slot], run.slot, run.settings, states[run.slot])
            for run in study.visible
            if run.slot in states
        ]
        record = cls(study, (), snapshot.job.has_reference, snapshot.blurred_snr, snapshot.noise)
        return record.with_entries(entries)

    def with_entries(self, entries: Sequence[Entry]) -> "Record":
        return replace(
            self,
            entries=tuple(each for each in entries if each.state.kept),
            non_starters=tuple(e for e in entries if e.state.failure and not e.state.kept),
        )

    @property
    def everyone(self) -> tuple[Entry, ...]:
        return *self.entries, *self.non_starters

    @property
    def is_finished(self) -> bool:
        return bool(self.everyone) and all(entry.state.reason for entry in self.entries)

    @property
    def has_objectives(self) -> bool:
        return not any(entry.is_learned for entry in self.entries)

    @property
    def shares_objective(self) -> bool:
        """Whether every run minimises the same function."""
        return self.has_objectives and len({_objective(entry) for entry in self.entries}) <= 1


def finished_state(
    reference: Array | None, result: Result, checkpoint: Callable[[], None] = lambda: None
) -> RunState:
    """A result with the scores that a live run would have."""
    kept, scores = result.metrics, (None, None)
    if reference is not None and kept.error is not None:
        scores = psnr(kept.error, reference.size), ssim(result.image, reference, checkpoint)  # type: ignore[assignment]
    history = result.history
    return RunState(history, len(history), kept, result.stop_reason, result.sigma, *scores)


def _objective(entry: Entry) -> tuple[object, ...]:
    settings = entry.settings
    tie = settings.beta if settings.model == "split" else None
    halos = settings.halos if models_camera(settings) else None
    return settings.penalty, entry.state.sigma, tie, halos
