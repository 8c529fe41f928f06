"""The runs that a view shows. Its plots, table, verdict and exports all read this."""

from collections.abc import Callable
from dataclasses import dataclass

from iadmm_gui.study.snapshot import RunState, Snapshot
from iadmm_gui.study.state import Study
from solver import Metrics, Result, Settings
from solver.basics import Array, models_camera, psnr, ssim, uses_network


@dataclass(frozen=True, eq=False)
class Entry:
    """A run that has taken at least one step. `style` picks its colour, dashes and marker."""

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


@dataclass(frozen=True, eq=False)
class Record:
    """`sweep` is the kind of sweep that the entries come from, or None for the study's own runs."""

    study: Study
    entries: tuple[Entry, ...]
    has_reference: bool
    blurred_snr: float | None = None
    noise: float | None = None
    sweep: str | None = None

    @classmethod
    def of(cls, study: Study, snapshot: Snapshot) -> "Record":
        """The study's visible runs."""
        labels, states = study.labels(), snapshot.runs
        entries = tuple(
            Entry(labels[run.slot], run.slot, run.settings, states[run.slot])
            for run in study.visible
            if run.slot in states and states[run.slot].kept
        )
        return cls(study, entries, snapshot.job.has_reference, snapshot.blurred_snr, snapshot.noise)

    @property
    def is_finished(self) -> bool:
        return bool(self.entries) and all(entry.state.reason for entry in self.entries)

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
