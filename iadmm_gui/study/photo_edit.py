"""A photograph's edit: the blur that it already has, where that is removed, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from iadmm_gui.files.kernels import LoadedKernel
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import ALWAYS_SHARED, RunSpec, Study
from solver import Blur, Finding, InputError, Region, Settings
from solver.basics import UNBLURRED, Array, Box, for_found_blur, require_integer
from solver.pipeline import Problem, Subject, restored_area

QUICK, BEST = "tv-iso", "learned"


@dataclass(frozen=True, kw_only=True)
class PhotoEdit(Study):
    """By default, one run at Quick quality, with no blur yet.

    `blur` and `region` are those of the selection that is being edited, and `others` the rest.
    A stack may have a blur, or none, for each of its `channels`, and `blur` is that of `channel`.
    """

    blur: Blur | None = None
    runs: tuple[RunSpec, ...] = (RunSpec(1, Settings(penalty=QUICK)),)
    selected: int = 1
    region: Region | None = None
    others: tuple[Subject[Blur], ...] = ()
    channels: tuple[Blur | None, ...] = ()
    channel: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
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

    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        if self.blur is None:
            raise InputError("there is no blur to remove yet")
        return Problem(
            picture.measurements,
            self.blur,
            reference=reference,
            region=self.region,
            others=self.others,
        )

    @property
    def problem_key(self) -> tuple[object, ...]:
        return self.blur, self.restored_region, self.others

    def ground_truth(self, source: Source, reference: Source | None) -> Source | None:
        return reference

    def conditions(self) -> dict[str, str]:
        region = {"Region": self.restored_region.spec} if self.restored_region else {}
        return {"Blur": self.blur.spec if self.blur else "", **region}

    def area(self, shape: tuple[int, ...]) -> Box:
        return restored_area(None if self.others else self.restored_region, shape)

    @property
    def allows_preview(self) -> bool:
        # A periodic blur joins opposite edges, so such a picture can only be solved whole.
        return self.current.settings.boundary == "unknown"

    @property
    def allows_caching(self) -> bool:
        return len(self.runs) == 1  # several runs are there to be watched and timed

    def is_solved_exactly(self, settings: Settings) -> bool:
        return settings.delta != "auto"  # otherwise a large photograph may be downscaled

    @property
    def restored_region(self) -> Region | None:
        """The region, if nothing outside it is to change."""
        return None if self.region is None or self.region.everywhere else self.region

    @property
    def edited_blur(self) -> Blur | None:
        """The edited selection's blur. It may have none while the other selections do."""
        return None if self.others and self.blur == UNBLURRED else self.blur

    @property
    def has_blur(self) -> bool:
        """Whether any channel has a blur."""
        return self.blur is not None or any(self.channels)

    @property
    def selections(self) -> list[Region]:
        """All the selections, with the edited one first."""
        return [self.region, *(each.region for each in self.others)] if self.region else []

    def same_work(self, other: Self) -> bool:
        own = self.on_channel(other.channel) if len(self.channels) == len(other.channels) else self
        return Study.same_work(own, other)

    def with_runs_of(self, default: Self) -> Self:
        """Reset the settings, but keep the blurs and selections, which describe the photograph."""
        return replace(
            self, runs=default.runs, selected=default.selected, linked=default.linked, goal=None
        )

    def with_settings_from(self, model: Self) -> Self:
        """Take another photograph's settings, but not the tone curve and guard of its blur."""
        own = self.current.settings
        return self._with_all(replace(model.current.settings, tone=own.tone, guard=own.guard))

    def with_blur_and_settings_from(self, model: Self) -> Self:
        """Take another photograph's settings, and its blur in place of all selections."""
        edit = self.without_selections().with_channels(model.channels or [model.blur])
        return edit._with_all(model.current.settings)

    def with_blur(self, blur: Blur | None) -> Self:
        """A blur that is set by hand switches the guard off, unless other selections need it."""
        edit = replace(self, blur=blur)
        if self.current.settings.guard is True and not self.others:
            return edit.with_settings(guard="auto")
        return edit

    def with_found_blur(self, blur: Blur) -> Self:
        """An estimated blur may be wrong, so it switches the guard on, unless the user refused."""
        guard = for_found_blur(self.current.settings).guard
        return replace(self, blur=blur).with_settings(guard=guard)

    def with_finding(self, finding: Finding | None, last: Finding | None) -> Self:
        """Take the blur and tone curve of a search, in place of those of the `last` one."""
        settings = self.current.settings
        if last is not None and settings.tone == last.tone:
            settings = replace(settings, tone="auto")
        tone = (finding.applied_to(settings) if finding and not self.others else settings).tone
        if finding and finding.blur and not finding.is_print:
            return self.with_found_blur(finding.blur).with_settings(tone=tone)
        return self.with_blur(finding.blur if finding else None).with_settings(tone=tone)

    def with_findings(
        self, findings: Sequence[Finding], last: Finding | None, channel: int = 0
    ) -> Self:
        """There is one finding for each channel, or one for the channel that is being edited."""
        edit = self.with_finding(next((x for x in findings if x.blur), findings[0]), last)
        blurs = [each.blur for each in findings]
        return edit.with_channels(blurs, channel) if blurs[1:] and any(blurs) else edit

    def kernel_count(self, picture: Picture) -> int:
        return 1 if self.others else picture.channel_count

    def with_kernels(self, loaded: LoadedKernel, picture: Picture) -> Self:
        edit = self.with_blur(loaded.blur)
        return edit.with_channels(loaded.channels, picture.channel) if loaded.channels else edit

    def with_channels(self, blurs: Sequence[Blur | None], channel: int = 0) -> Self:
        """Set a blur for each channel, or one for all. Several selections allow only one."""
        if not blurs[1:]:
            return replace(self, blur=blurs[0], channels=())
        if self.others:
            raise InputError("with several selections, the channels cannot each have a blur")
        return replace(self, blur=blurs[channel], channels=tuple(blurs), channel=channel)

    def on_channel(self, channel: int) -> Self:
        if channel == self.channel or not self.channels:
            return self
        if channel >= len(self.channels):  # it was made for another file
            return replace(self, channels=())
        return replace(self, blur=self.channels[channel], channel=channel)

    def with_selection(self, region: Region) -> Self:
        """Add a selection, and edit it. The first one keeps the picture's blur."""
        if self.region is None or self.edited_blur is None:
            return replace(self, region=region)
        last = Subject(replace(self.region, everywhere=False), self.edited_blur)
        return replace(self, region=region, blur=None, others=(*self.others, last))

    def editing(self, index: int) -> Self:
        """Make one of the `others` the edited selection."""
        assert self.region is not None
        chosen, rest = self.others[index], (*self.others[:index], *self.others[index + 1 :])
        last = Subject(self.region, self.blur or UNBLURRED)
        return replace(self, region=chosen.region, blur=chosen.blur, others=(*rest, last))

    def without_selection(self) -> Self:
        """Remove the edited selection."""
        if not self.others:
            return replace(self, region=None)
        *rest, last = self.others
        blur = None if last.blur == UNBLURRED else last.blur
        return replace(self, region=last.region, blur=blur, others=tuple(rest))

    def without_selections(self) -> Self:
        return replace(self, region=None, others=())

    def _with_all(self, settings: Settings) -> Self:
        shared = {field: getattr(settings, field) for field in ALWAYS_SHARED}
        return self.with_settings(**shared).with_run(self.selected, settings=settings)
