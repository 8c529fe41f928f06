"""A laboratory experiment: a sharp image is blurred on purpose, so that runs can be scored."""

from dataclasses import dataclass, replace
from typing import Self

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import PAPER_METHODS, RunSpec, Study, numbered
from solver import PAPER, RECOMMENDED, Blur, InputError, MappedBlur, Settings, degrade
from solver.basics import (
    PAPER_BLUR,
    PAPER_NOISE,
    Array,
    require_integer,
    require_memory,
    require_number,
    without_finish,
)
from solver.pipeline import Measurements, Problem


@dataclass(frozen=True)
class Preset:
    title: str
    summary: str
    runs: tuple[Settings, ...]


PRESETS = {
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
        (replace(RECOMMENDED, alpha=0.0), RECOMMENDED),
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

    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        pixels, boundary = picture.pixels, self.current.settings.boundary
        require_memory(24 * pixels.size, "blurring this image")
        white = picture.simulated_white()
        blurred = degrade(
            pixels, self.blur, noise=white * self.noise, boundary=boundary, rng=self.seed
        )
        model = None if white == 1 else Measurements(blurred / white, unit=white)
        seen = Measurements(blurred, model=model)
        return Problem(seen, self.blur, reference=pixels, noise=self.noise)

    @property
    def problem_key(self) -> tuple[object, ...]:
        return self.blur, self.noise, self.seed, self.current.settings.boundary

    def ground_truth(self, source: Source, reference: Source | None) -> Source:
        return source

    def conditions(self) -> dict[str, str]:
        return {"Blur": self.blur.spec, "Noise": f"{self.noise:g}", "Seed": str(self.seed)}

    @property
    def preset(self) -> str | None:
        """The preset that this is, if any. The paper's four methods count as its preset."""
        forms = [(name, self.with_preset(name)) for name in PRESETS]
        forms.append(("paper", self.with_preset("paper").with_paper_methods()))
        return next((name for name, form in forms if self.solves_as(form)), None)

    def with_preset(self, name: str) -> Self:
        """ADMM against IADMM. The paper's settings bring back its blur and noise too."""
        study = replace(self, runs=numbered(PRESETS[name].runs), selected=1, linked=True, goal=None)
        if name != "recommended":
            return replace(study, blur=PAPER_BLUR, noise=PAPER_NOISE)
        return study.with_settings(boundary=self.current.settings.boundary)
