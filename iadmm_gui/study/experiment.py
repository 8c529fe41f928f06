"""A laboratory experiment: a sharp image is blurred on purpose, so that runs can be scored."""

from dataclasses import dataclass, replace
from typing import Self

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import PAPER_METHODS, RunSpec, Study, numbered
from solver import PAPER, RECOMMENDED, Blur, GaussianBlur, InputError, MappedBlur, Settings
from solver.basics import (
    PAPER_BLUR,
    PAPER_NOISE,
    Array,
    require_integer,
    require_number,
    without_finish,
)
from solver.lab.simulation import Simulation, conditions
from solver.pipeline import Problem


@dataclass(frozen=True)
class Preset:
    """`problem` is its blur and noise, unless it takes whatever is set."""

    title: str
    summary: str
    runs: tuple[Settings, ...]
    problem: tuple[Blur, float] | None = (PAPER_BLUR, PAPER_NOISE)


_ALIKE = replace(RECOMMENDED, residual="plain")
_FAIR = replace(_ALIKE, delta=20.0, epsilon=0.005)
_PAPERS_FOUR = tuple(replace(PAPER, **each) for each in PAPER_METHODS.values())
PRESETS = {
    "fair": Preset(
        "Fair δ",
        "A noisy Gaussian blur and isotropic TV, at a δ that is near the best for both methods.",
        (replace(_FAIR, alpha=0.0), _FAIR),
        (GaussianBlur(2), 0.02),
    ),
    "inertia": Preset(
        "α only",
        "The paper's experiment, with two runs that differ only in their inertia.",
        (replace(PAPER, alpha=0.0), PAPER),
    ),
    "paper": Preset(
        "Paper",
        "The paper's own pair: ADMM with TV1 against IADMM with TV½.",
        (replace(PAPER, **PAPER_METHODS[0]), PAPER),
    ),
    "recommended": Preset(
        "Recommended",
        "Isotropic TV, with δ and σ chosen to suit whatever blur and noise are set.",
        (replace(_ALIKE, alpha=0.0), _ALIKE),
        None,
    ),
}


@dataclass(frozen=True, kw_only=True)
class Experiment(Study):
    """By default, ADMM against IADMM on the paper's problem. `noise` is a standard deviation."""

    blur: Blur = PAPER_BLUR
    runs: tuple[RunSpec, ...] = numbered(PRESETS["inertia"].runs)
    selected: int = 1
    noise: float = PAPER_NOISE
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("noise", self.noise, 0, 1)
        require_integer("the seed", self.seed, 0, 2**31 - 1)
        if self.blur is None:
            raise InputError("a simulation needs a blur")
        if isinstance(self.blur, MappedBlur):
            raise InputError("a blur map is read from a photograph, and cannot be simulated")
        if self.current.settings != without_finish(self.current.settings):
            raise InputError(
                "the guard, Amount and Grain are for photographs, and not a simulation"
            )

    def simulation(self, picture: Picture) -> Simulation:
        boundary, white = self.current.settings.boundary, picture.simulated_white()
        return Simulation(picture.pixels, self.blur, self.noise, self.seed, boundary, white)

    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        return self.simulation(picture).problem()

    @property
    def problem_key(self) -> tuple[object, ...]:
        return self.blur, self.noise, self.seed, self.current.settings.boundary

    def ground_truth(self, source: Source, reference: Source | None) -> Source:
        return source

    def conditions(self) -> dict[str, str]:
        return conditions(self.blur, self.noise, self.seed)

    @property
    def preset(self) -> str | None:
        """The preset that this is, if any. The paper's four methods count as its preset."""
        runs = tuple(run.settings for run in self.runs)
        problem = self.blur, self.noise
        if runs == _PAPERS_FOUR and problem == PRESETS["paper"].problem:
            return "paper"
        for name, preset in PRESETS.items():
            if preset.problem in (None, problem) and runs == self._runs_of(preset):
                return name
        return None

    def with_preset(self, name: str) -> Self:
        """ADMM against IADMM. Most presets bring their own blur and noise."""
        preset = PRESETS[name]
        runs, (blur, noise) = self._runs_of(preset), preset.problem or (self.blur, self.noise)
        study = replace(self, runs=numbered(runs), selected=1, linked=True, goal=None)
        return replace(study, blur=blur, noise=noise)

    def _runs_of(self, preset: Preset) -> tuple[Settings, ...]:
        if preset.problem or (boundary := self.current.settings.boundary) == "periodic":
            return preset.runs
        return tuple(replace(each, boundary=boundary) for each in preset.runs)
