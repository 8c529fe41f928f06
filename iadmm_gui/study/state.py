"""A study: one blur and up to eight runs. It is immutable, so undo and jobs can simply keep it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from iadmm_gui.study.goal import Goal
from iadmm_gui.study.labels import label_runs
from solver import PAPER, RECOMMENDED, Blur, Finding, InputError, MappedBlur, Region, Settings
from solver.basics import (
    PAPER_BLUR,
    PAPER_NOISE,
    UNBLURRED,
    for_found_blur,
    require_choice,
    require_integer,
    require_number,
    without_finish,
)
from solver.pipeline import Subject, loaded_methods

Mode = Literal["simulate", "restore"]

MAX_RUNS = 8
QUICK, BEST = "tv-iso", "learned"
# These describe the picture rather than a method, so every run has the same.
ALWAYS_SHARED = frozenset(
    {"boundary", "colour", "data_term", "tone", "linear_light", "precision", "shortcuts"}
    | {"guard", "amount", "grain"}
)
# These change in all unpinned runs together while the study is `linked`.
LINKED = frozenset(
    {"delta", "epsilon", "sigma", "smoothing", "halos", "max_iterations", "stop_on_rise"}
)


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
        (replace(PAPER, penalty="tv1", alpha=0.0), PAPER),
    ),
    "recommended": Preset(
        "Recommended",
        "Isotropic TV, with δ and σ chosen to suit whatever blur and noise are set.",
        (replace(RECOMMENDED, alpha=0.0), RECOMMENDED),
    ),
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
        require_choice("pinned", self.pinned, (True, False))
        require_choice("hidden", self.hidden, (True, False))
        if not isinstance(self.name, str):
            raise InputError(f"a run's name must be text, not {self.name!r}")


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that decides the results, apart from the image. `selected` is the slot being edited.

    `blur` and `region` are those of the selection that is being edited, and `others` the rest.
    A stack may have a blur, or none, for each of its `channels`, and `blur` is that of `channel`.
    """

    mode: Mode
    blur: Blur | None
    runs: tuple[RunSpec, ...]
    selected: int
    noise: float = PAPER_NOISE
    seed: int = 0
    linked: bool = True
    region: Region | None = None
    goal: Goal | None = None
    others: tuple[Subject[Blur], ...] = ()
    channels: tuple[Blur | None, ...] = ()
    channel: int = 0

    def __post_init__(self) -> None:
        require_choice("mode", self.mode, ("simulate", "restore"))
        require_number("noise", self.noise, 0, 1)
        require_integer("the seed", self.seed, 0, 2**31 - 1)
        require_choice("linked", self.linked, (True, False))
        slots = [run.slot for run in self.runs]
        if not slots or len(set(slots)) < len(slots):
            raise InputError(f"a study needs 1 to {MAX_RUNS} runs, each in a slot of its own")
        require_choice("the selected run", self.selected, slots)
        for field in ALWAYS_SHARED:
            if len({getattr(run.settings, field) for run in self.runs}) > 1:
                raise InputError(f"all runs must have the same {field}")
        if self.mode == "simulate" and self.blur is None:
            raise InputError("a simulation needs a blur")
        if self.mode == "simulate" and self.region is not None:
            raise InputError("a simulation has no region")
        settings = self.current.settings
        if self.mode == "simulate" and settings != without_finish(settings):
            raise InputError(
                "the guard, Amount and Grain are for photographs, and not a simulation"
            )
        if self.mode == "simulate" and isinstance(self.blur, MappedBlur):
            raise InputError("a blur map is read from a photograph, and cannot be simulated")
        if self.others and self.restored_region is None:
            raise InputError("with several selections, each is restored alone")
        if self.others and self.blur is None:  # the others must go on being restored
            object.__setattr__(self, "blur", UNBLURRED)
        channels = [] if self.others else list(self.channels)
        if channels:
            require_integer("the channel", self.channel, 0, len(channels) - 1)
            channels[self.channel] = self.blur
        object.__setattr__(self, "channels", tuple(channels))
        object.__setattr__(self, "channel", self.channel if channels else 0)

    @classmethod
    def default(cls, mode: Mode, *, for_photograph: bool = False) -> "Study":
        if mode == "restore":
            settings = Settings(penalty=BEST if for_photograph else QUICK)
            return cls(mode=mode, blur=None, runs=(RunSpec(1, settings),), selected=1)
        return cls(mode=mode, blur=PAPER_BLUR, runs=_numbered(PRESETS["inertia"].runs), selected=1)

    @property
    def current(self) -> RunSpec:
        return next(run for run in self.runs if run.slot == self.selected)

    @property
    def visible(self) -> tuple[RunSpec, ...]:
        return tuple(run for run in self.runs if not run.hidden)

    @property
    def restored_region(self) -> Region | None:
        """The region, if nothing outside it is to change."""
        return None if self.region is None or self.region.everywhere else self.region

    @property
    def own_blur(self) -> Blur | None:
        """That of the edited selection, which may have none while the others do."""
        return None if self.others and self.blur == UNBLURRED else self.blur

    @property
    def has_blur(self) -> bool:
        """In any channel."""
        return self.blur is not None or any(self.channels)

    @property
    def selections(self) -> list[Region]:
        """The edited one first."""
        return [self.region, *(each.region for each in self.others)] if self.region else []

    @property
    def sole_region(self) -> Region | None:
        """The one that all the work lies in, if there is one."""
        return None if self.others else self.restored_region

    @property
    def preset(self) -> str | None:
        """The preset that this study is, if any. The paper's four methods are the paper's too."""
        forms = [(name, self.with_preset(name)) for name in PRESETS]
        forms.append(("paper", self.with_preset("paper").with_paper_methods()))
        return next((name for name, form in forms if self.solves_as(form)), None)

    def solves_as(self, other: "Study") -> bool:
        """Whether the two differ only in how they are presented."""
        return self._inputs() == other._inputs()

    def differs_only_in_finish(self, other: "Study") -> bool:
        return self._unfinished().solves_as(other._unfinished())

    def same_work(self, other: "Study") -> bool:
        """Whether the two differ at most in which run and channel are selected."""
        own = self.on_channel(other.channel) if len(self.channels) == len(other.channels) else self
        return self.runs == other.runs and replace(own, selected=other.selected) == other

    def settings_to_share(self, *, with_blur: bool) -> Settings:
        """For another picture. The tone curve and the guard go with the blur."""
        settings = self.current.settings
        return settings if with_blur else replace(settings, tone="auto", guard="auto")

    def like(self, model: "Study", *, with_blur: bool) -> "Study":
        """With another photograph's settings, and perhaps its blur in place of all selections."""
        settings, study = model.settings_to_share(with_blur=with_blur), self
        if with_blur:
            study = replace(self, region=None, others=())
            study = study.with_channels(model.channels or [model.blur])
        else:
            own = self.current.settings
            settings = replace(settings, tone=own.tone, guard=own.guard)
        shared = {field: getattr(settings, field) for field in ALWAYS_SHARED}
        return study.with_settings(**shared).with_run(self.selected, settings=settings)

    def labels(self) -> dict[int, str]:
        """A distinct name for each slot: the user's, or one that tells the runs apart."""
        labels = label_runs([(run.name, run.settings) for run in self.runs])
        return dict(zip((run.slot for run in self.runs), labels, strict=True))

    def with_defaults(self, default: "Study") -> "Study":
        """Start afresh, but keep a photograph's blur, which is a fact rather than a preference."""
        facts = ("blur", "region", "others", "channels", "channel") * (self.mode == "restore")
        return replace(default, **{name: getattr(self, name) for name in facts})

    def with_finding(self, finding: Finding | None, last: Finding | None) -> "Study":
        """With the blur and tone curve of a search, in place of those of the `last`."""
        settings = self.current.settings
        if last is not None and settings.tone == last.tone:
            settings = replace(settings, tone="auto")
        tone = (finding.applied_to(settings) if finding and not self.others else settings).tone
        blur, is_guarded = (finding.blur, not finding.is_print) if finding else (None, False)
        return self.with_blur(blur, is_found=is_guarded).with_settings(tone=tone)

    def with_blur(self, blur: Blur | None, *, is_found: bool = False) -> "Study":
        """Unless the guard was switched off, it watches a blur that was found, and no other."""
        settings = self.current.settings
        if is_found and blur is not None:
            settings = for_found_blur(settings)
        elif settings.guard is True and not self.others:
            settings = replace(settings, guard="auto")
        return replace(self, blur=blur).with_settings(guard=settings.guard)

    def with_findings(
        self, findings: Sequence[Finding], last: Finding | None, channel: int = 0
    ) -> "Study":
        """One for each channel, or one for the channel that is being edited."""
        study = self.with_finding(next((x for x in findings if x.blur), findings[0]), last)
        blurs = [each.blur for each in findings]
        return study.with_channels(blurs, channel) if blurs[1:] and any(blurs) else study

    def with_channels(self, blurs: Sequence[Blur | None], channel: int = 0) -> "Study":
        """A blur for each, or one for all. With several selections, only one can serve."""
        if not blurs[1:]:
            return replace(self, blur=blurs[0], channels=())
        if self.others:
            raise InputError("with several selections, the channels cannot each have a blur")
        return replace(self, blur=blurs[channel], channels=tuple(blurs), channel=channel)

    def on_channel(self, channel: int) -> "Study":
        if channel == self.channel or not self.channels:
            return self
        if channel >= len(self.channels):  # it was made for another file
            return replace(self, channels=())
        return replace(self, blur=self.channels[channel], channel=channel)

    def with_selection(self, region: Region) -> "Study":
        """Add one, and edit it. The first keeps the picture's blur."""
        if self.region is None or self.blur is None or self.own_blur is None:
            return replace(self, region=region)
        last = Subject(replace(self.region, everywhere=False), self.blur)
        return replace(self, region=region, blur=None, others=(*self.others, last))

    def editing(self, index: int) -> "Study":
        """One of the `others`."""
        assert self.region is not None
        chosen, rest = self.others[index], (*self.others[:index], *self.others[index + 1 :])
        last = Subject(self.region, self.blur or UNBLURRED)
        return replace(self, region=chosen.region, blur=chosen.blur, others=(*rest, last))

    def without_selection(self) -> "Study":
        if not self.others:
            return replace(self, region=None)
        *rest, last = self.others
        blur = None if last.blur == UNBLURRED else last.blur
        return replace(self, region=last.region, blur=blur, others=tuple(rest))

    def with_preset(self, name: str) -> "Study":
        """ADMM against IADMM. The paper's settings bring back its blur and noise too."""
        study = replace(
            self, runs=_numbered(PRESETS[name].runs), selected=1, linked=True, goal=None
        )
        if name != "recommended":
            return replace(study, blur=PAPER_BLUR, noise=PAPER_NOISE)
        return study.with_settings(boundary=self.current.settings.boundary)

    def with_settings(self, **changes: Any) -> "Study":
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

    def with_settings_of(self, slot: int, **changes: Any) -> "Study":
        """The same for any run, which is unpinned for it."""
        study = replace(self.with_run(slot, pinned=False), selected=slot).with_settings(**changes)
        return replace(study, selected=self.selected)

    def with_link(self, linked: bool) -> "Study":
        """Linking gives every unpinned run the selected run's values."""
        values = {field: getattr(self.current.settings, field) for field in LINKED}
        return replace(self, linked=linked).with_settings(**values)

    def with_run(self, slot: int, **changes: Any) -> "Study":
        """Rename, pin or hide a run."""
        runs = (replace(run, **changes) if run.slot == slot else run for run in self.runs)
        return replace(self, runs=tuple(runs))

    def with_duplicate(self, **changes: Any) -> "Study":
        """Add a copy of the selected run, with these changes to its settings, and select it."""
        free = sorted(set(range(MAX_RUNS)) - {run.slot for run in self.runs})
        if not free:
            raise InputError(f"a study holds at most {MAX_RUNS} runs")
        run = RunSpec(free[0], replace(self.current.settings, **changes))
        return replace(self, runs=(*self.runs, run), selected=run.slot)

    def with_new_run(self) -> "Study":
        """Add a run with an inertia that no other has, starting with plain ADMM."""
        used = {run.settings.alpha for run in self.runs}
        choices = (0.0, 0.5, 0.2, 0.35, 0.1, 0.4, 0.3, 0.8, 1.0)
        alpha = next(alpha for alpha in choices if alpha not in used)
        return self.with_duplicate(alpha=alpha, method="iadmm", relaxation=1.0, parameters=())

    def with_method(self, name: str) -> "Study":
        """Give the selected run a method that is loaded, with its usual parameters."""
        if self.current.pinned or name not in loaded_methods():
            return self
        settings = loaded_methods()[name].settings(self.current.settings)
        return self.with_run(self.selected, settings=settings)

    @property
    def unloaded_methods(self) -> list[str]:
        """Those whose code would have to be run first."""
        return sorted({run.settings.method for run in self.runs} - loaded_methods().keys())

    def without_current(self) -> "Study":
        runs = tuple(run for run in self.runs if run.slot != self.selected)
        return replace(self, runs=runs, selected=runs[-1].slot) if runs else self

    def with_paper_methods(self) -> "Study":
        """The four methods of the paper's figures, all with the selected run's other settings."""
        methods = ((0, "tv1", 0.0), (2, "tv-half", 0.0), (3, "tv-half", 0.2), (1, "tv-half", 0.5))
        plain = loaded_methods()["admm"].settings(self.current.settings)
        runs = tuple(
            RunSpec(slot, replace(plain, penalty=phi, alpha=alpha)) for slot, phi, alpha in methods
        )
        return replace(self, runs=runs, selected=1, linked=True, goal=None)

    def _unfinished(self) -> "Study":
        runs = (replace(run, settings=without_finish(run.settings)) for run in self.runs)
        return replace(self, runs=tuple(runs))

    def _inputs(self) -> tuple[object, ...]:
        runs = [(run.slot, run.settings) for run in self.runs]
        return self.mode, self.blur, self.noise, self.seed, self.restored_region, self.others, runs


def _numbered(all_settings: Iterable[Settings]) -> tuple[RunSpec, ...]:
    return tuple(RunSpec(slot, settings) for slot, settings in enumerate(all_settings))
