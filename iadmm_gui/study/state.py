"""What a photo edit and an experiment have in common: a blur, and up to eight solver runs.

A study is immutable, so undo and background jobs can simply keep one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from iadmm_gui.files.kernels import LoadedKernel
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from solver import PAPER, Blur, InputError, Settings
from solver.basics import Array, Box, require_choice, require_integer, whole_box, without_finish
from solver.lab.goal import Goal
from solver.lab.labels import label_runs
from solver.lab.simulation import Simulation
from solver.lab.tuning import Tuned
from solver.methods import load_denoiser, load_method
from solver.pipeline import Problem, loaded_denoisers, loaded_methods

MAX_RUNS = 8
# These describe the picture rather than a method, so every run has the same.
ALWAYS_SHARED = frozenset(
    {"boundary", "colour", "data_term", "tone", "linear_light", "precision", "shortcuts"}
    | {"guard", "amount", "grain"}
)
# These change in all unpinned runs together while the study is `linked`.
LINKED = frozenset(
    {"delta", "epsilon", "sigma", "smoothing", "halos", "max_iterations", "stop_on_rise"}
    | {"residual"}
)
# What suits TV does not suit a denoiser, which is slow, and whose residual may never settle.
FOR_DENOISER: dict[str, Any] = {"delta": "auto", "sigma": "auto", "stop_on_rise": False}
FOR_DENOISER |= {"epsilon": 0.001, "max_iterations": 50}
# The methods of the paper's figures, by slot, each as the settings that tell it apart.
PAPER_METHODS: dict[int, dict[str, Any]] = {
    0: {"penalty": "tv1", "alpha": 0.0},
    2: {"penalty": PAPER.penalty, "alpha": 0.0},
    3: {"penalty": PAPER.penalty, "alpha": 0.2},
    1: {"penalty": PAPER.penalty, "alpha": PAPER.alpha},
}


@dataclass(frozen=True)
class RunSpec:
    """One run. Its `slot` identifies it and picks its colour. Pinning locks its own settings."""

    slot: int
    settings: Settings
    name: str = ""
    pinned: bool = False
    hidden: bool = False

    def __post_init__(self) -> None:
        require_integer("a run's slot", self.slot, 0, MAX_RUNS - 1)


def numbered(all_settings: Iterable[Settings]) -> tuple[RunSpec, ...]:
    return tuple(RunSpec(slot, settings) for slot, settings in enumerate(all_settings))


@dataclass(frozen=True, kw_only=True)
class Study(ABC):
    """Everything that decides the results, apart from the image.

    The viewer, the worker and the plots see only this interface, and never ask whether they have
    a `PhotoEdit` or an `Experiment`. `selected` is the slot of the run that is being edited.
    """

    blur: Blur | None
    runs: tuple[RunSpec, ...]
    selected: int
    linked: bool = True
    goal: Goal | None = None

    def __post_init__(self) -> None:
        slots = [run.slot for run in self.runs]
        if not slots or len(set(slots)) < len(slots):
            raise InputError(f"a study needs 1 to {MAX_RUNS} runs, each in a slot of its own")
        require_choice("the selected run", self.selected, slots)
        for field in ALWAYS_SHARED:
            if len({getattr(run.settings, field) for run in self.runs}) > 1:
                raise InputError(f"all runs must have the same {field}")

    @abstractmethod
    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        """The deconvolution problem that the runs solve for this picture."""

    @property
    @abstractmethod
    def problem_key(self) -> tuple[object, ...]:
        """A value that is equal for studies that pose the same problem."""

    @abstractmethod
    def ground_truth(self, source: Source, reference: Source | None) -> Source | None:
        """The sharp image that results are scored against, if there is one."""

    @abstractmethod
    def conditions(self) -> dict[str, str]:
        """The table cells that describe the problem, by their headings."""

    def simulation(self, picture: Picture) -> Simulation | None:
        """How the picture was blurred, if that was done on purpose."""
        return None

    def area(self, shape: tuple[int, ...]) -> Box:
        """The part of the picture that is restored."""
        return whole_box(shape)

    @property
    def allows_preview(self) -> bool:
        """Whether a large picture may be solved only where, and as finely as, it is viewed."""
        return False

    @property
    def allows_trials(self) -> bool:
        """Whether it can be swept, tuned and timed by runs that are not shown."""
        return True

    @property
    def allows_caching(self) -> bool:
        """Whether a cached result may be shown in place of running the solver."""
        return False

    def is_solved_exactly(self, settings: Settings) -> bool:
        """Whether such a run is sure to minimise the objective on the picture's own grid."""
        return True

    @property
    def has_blur(self) -> bool:
        return self.blur is not None

    @property
    def edited_blur(self) -> Blur | None:
        """The blur that the controls show."""
        return self.blur

    def with_blur(self, blur: Blur | None) -> Self:
        """Set a blur that the user has chosen."""
        return replace(self, blur=blur)

    def kernel_count(self, picture: Picture) -> int:
        """How many kernels to take from a kernel file that has several."""
        return 1

    def with_kernels(self, loaded: LoadedKernel, picture: Picture) -> Self:
        return self.with_blur(loaded.blur)

    @property
    def current(self) -> RunSpec:
        return next(run for run in self.runs if run.slot == self.selected)

    @property
    def visible(self) -> tuple[RunSpec, ...]:
        return tuple(run for run in self.runs if not run.hidden)

    @property
    def unloaded_code(self) -> dict[str, Callable[[str], object]]:
        """The runs' methods and denoisers whose code has yet to be run, each with its loader."""
        code: dict[str, Callable[[str], object]] = {}
        for settings in (run.settings for run in self.runs):
            if settings.method not in loaded_methods():
                code[settings.method] = load_method
            if isinstance(name := settings.denoiser, str) and name not in loaded_denoisers():
                code[name] = load_denoiser
        return code

    def labels(self) -> dict[int, str]:
        """A distinct name for each slot: the user's, or one that tells the runs apart."""
        labels = label_runs([(run.name, run.settings) for run in self.runs])
        return dict(zip((run.slot for run in self.runs), labels, strict=True))

    def solves_as(self, other: "Study") -> bool:
        """Whether the two differ only in how they are presented."""
        return self._inputs() == other._inputs()

    def differs_only_in_finish(self, other: "Study") -> bool:
        """Whether at most the guard, Amount and Grain differ, which need no new solve."""
        return self._unfinished().solves_as(other._unfinished())

    def same_work(self, other: Self) -> bool:
        """Whether the two differ at most in what is selected for editing."""
        return self.runs == other.runs and replace(self, selected=other.selected) == other

    def with_settings(self, **changes: Any) -> Self:
        """Change the selected run, and the others as far as they share these settings."""
        runs = []
        for run in self.runs:
            allowed = ALWAYS_SHARED
            if not run.pinned and run.slot == self.selected:
                allowed = frozenset(changes)
            elif not run.pinned and self.linked:
                allowed |= LINKED
            own = {field: value for field, value in changes.items() if field in allowed}
            if own.get("boundary") == "unknown":
                own["model"] = "single"
            runs.append(replace(run, settings=replace(run.settings, **own)))
        return replace(self, runs=tuple(runs))

    def with_settings_of(self, slot: int, **changes: Any) -> Self:
        """Unpin the run in `slot`, and change it as if it were selected."""
        study = replace(self.with_run(slot, pinned=False), selected=slot).with_settings(**changes)
        return replace(study, selected=self.selected)

    def with_link(self, linked: bool) -> Self:
        """Linking gives every unpinned run the selected run's values."""
        values = {field: getattr(self.current.settings, field) for field in LINKED}
        return replace(self, linked=linked).with_settings(**values)

    def with_run(self, slot: int, **changes: Any) -> Self:
        """Rename, pin or hide a run."""
        runs = (replace(run, **changes) if run.slot == slot else run for run in self.runs)
        return replace(self, runs=tuple(runs))

    def with_duplicate(self, **changes: Any) -> Self:
        """Add a copy of the selected run, with these changes to its settings, and select it."""
        free = sorted(set(range(MAX_RUNS)) - {run.slot for run in self.runs})
        if not free:
            raise InputError(f"a study holds at most {MAX_RUNS} runs")
        run = RunSpec(free[0], replace(self.current.settings, **changes))
        return replace(self, runs=(*self.runs, run), selected=run.slot)

    def with_new_run(self) -> Self:
        """Add a run with an inertia that no other has, starting with plain ADMM."""
        used = {run.settings.alpha for run in self.runs}
        choices = (0.0, 0.5, 0.2, 0.35, 0.1, 0.4, 0.3, 0.8, 1.0)
        alpha = next(alpha for alpha in choices if alpha not in used)
        return self.with_duplicate(alpha=alpha, method="iadmm", relaxation=1.0, parameters=())

    def with_method(self, name: str) -> Self:
        """Give the selected run a method that is loaded, with its usual parameters."""
        if self.current.pinned or name not in loaded_methods():
            return self
        settings = loaded_methods()[name].settings(self.current.settings)
        return self.with_run(self.selected, settings=settings)

    def with_prior(self, name: str) -> Self:
        """Give the selected run a penalty, or a loaded denoiser with a δ and σ of its own."""
        if name == self.current.settings.denoiser:
            return self
        if name not in loaded_denoisers():
            return self.with_settings(penalty=name, denoiser=None)
        if self.current.settings.denoiser is not None:
            return self.with_settings(denoiser=name)
        plain = replace(self, linked=False).with_settings(penalty="tv-iso", model="single")
        return plain.with_settings(denoiser=name, **FOR_DENOISER)

    def with_winners(self, tuned: Tuned) -> Self:
        if len(tuned.winners) > MAX_RUNS:
            raise InputError(f"a study holds at most {MAX_RUNS} runs")
        runs = numbered(tuned.winners)
        selected = min(1, len(runs) - 1)
        return replace(self, runs=runs, selected=selected, linked=False, goal=tuned.goal)

    def without_current(self) -> Self:
        runs = tuple(run for run in self.runs if run.slot != self.selected)
        return replace(self, runs=runs, selected=runs[-1].slot) if runs else self

    def with_paper_methods(self) -> Self:
        """The four methods of the paper's figures, all with the selected run's other settings."""
        plain = loaded_methods()["admm"].settings(replace(self.current.settings, denoiser=None))
        runs = tuple(RunSpec(slot, replace(plain, **own)) for slot, own in PAPER_METHODS.items())
        return replace(self, runs=runs, selected=1, linked=True, goal=None)

    def _unfinished(self) -> Self:
        runs = (replace(run, settings=without_finish(run.settings)) for run in self.runs)
        return replace(self, runs=tuple(runs))

    def _inputs(self) -> tuple[object, ...]:
        return type(self), self.problem_key, [(run.slot, run.settings) for run in self.runs]
