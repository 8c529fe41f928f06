"""A photograph's edit: the blur that it already has, where that is removed, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from iadmm_gui.files.kernels import LoadedKernel
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import ALWAYS_SHARED, RunSpec, Study
from solver import Blur, Finding, InputError, Region, Settings
from solver.basics import UNBLURRED, Array, Box, for_found_blur, require_integer
from solver.pipeline import Problem, Subject, restored_area

QUICK, BEST = "tv-iso", "learned"
Elsewhere = Literal["restored", "unchanged", "same"]


@dataclass(frozen=True, kw_only=True)
class PhotoEdit(Study):
    """By default, one run at Quick quality, with no blur yet.

    Selections lie over the restoration of the whole photograph, and one part is edited at a time.

    Attributes:
        blur: That of the part that is being edited.
        region: The selection that is being edited, or None for the whole photograph.
        others: The other selections. One with no blur yet has `UNBLURRED`.
        whole_blur: The whole photograph's blur, while a selection is being edited.
        selections_only: Whether all that is not selected is left unchanged.
        channels: A stack may have a blur, or none, for each channel. `blur` is that of `channel`.
    """

    blur: Blur | None = None
    runs: tuple[RunSpec, ...] = (RunSpec(1, Settings(penalty=QUICK)),)
    selected: int = 1
    region: Region | None = None
    others: tuple[Subject[Blur], ...] = ()
    whole_blur: Blur | None = None
    selections_only: bool = False
    channels: tuple[Blur | None, ...] = ()
    channel: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.others and self.region and self.region.everywhere:
            raise InputError("with several selections, each is restored alone")
        if self.is_layered and self.blur is None:  # the other parts must go on being restored
            object.__setattr__(self, "blur", UNBLURRED)
        channels = [] if self.is_layered else list(self.channels)
        if channels:
            require_integer("the channel", self.channel, 0, len(channels) - 1)
            channels[self.channel] = self.blur
        object.__setattr__(self, "channels", tuple(channels))
        object.__setattr__(self, "channel", self.channel if channels else 0)

    def problem(self, picture: Picture, reference: Array | None = None) -> Problem:
        if self.blur is None:
            raise InputError("there is no blur to remove yet")
        blur, region, others = self._parts
        return Problem(
            picture.measurements, blur, reference=reference, region=region, others=others
        )

    @property
    def problem_key(self) -> tuple[object, ...]:
        return (None,) if self.blur is None else self._parts

    @property
    def _parts(self) -> tuple[Blur, Region | None, tuple[Subject[Blur], ...]]:
        """The blur, region and other regions, as a `Problem` takes them."""
        blur, region = self.blur or UNBLURRED, self.restored_region
        others = [each for each in self.others if each.blur != UNBLURRED]
        if region and self.backdrop:
            others += [Subject(region, blur)] * (blur != UNBLURRED)
            blur, region = self.backdrop, None
        if region is None:  # in one order, so that turning to another part needs no new solve
            others.sort(key=lambda each: each.region.spec)
        return blur, region, tuple(others)

    @property
    def backdrop(self) -> Blur | None:
        """The blur that is removed outside the edited selection and the others, if any."""
        return self.whole_blur if self.restored_region and not self.selections_only else None

    @property
    def is_layered(self) -> bool:
        """Whether any part is restored besides the one that is being edited."""
        return self.backdrop is not None or any(each.blur != UNBLURRED for each in self.others)

    def ground_truth(self, source: Source, reference: Source | None) -> Source | None:
        return reference

    def conditions(self) -> dict[str, str]:
        region = {"Region": self.restored_region.spec} if self.restored_region else {}
        return {"Blur": self.blur.spec if self.blur else "", **region}

    def area(self, shape: tuple[int, ...]) -> Box:
        return restored_area(None if self.is_layered else self.restored_region, shape)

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
        """The edited part's blur. It may have none while the other parts do."""
        return None if self.is_layered and self.blur == UNBLURRED else self.blur

    @property
    def has_blur(self) -> bool:
        """Whether any channel has a blur."""
        return self.blur is not None or any(self.channels)

    @property
    def selections(self) -> list[Region]:
        """All the selections, with any edited one first."""
        return [*filter(None, [self.region]), *(each.region for each in self.others)]

    def same_work(self, other: Self) -> bool:
        own = self.on_channel(other.channel) if len(self.channels) == len(other.channels) else self
        return Study.same_work(own._as_work(), other._as_work())

    def _as_work(self) -> Self:
        """The same edit whichever part is being edited, unless that decides what is restored."""
        if self.region and (self.selections_only or self.region.everywhere or self.channels):
            return self
        whole = self.editing_whole()
        return replace(whole, others=tuple(sorted(whole.others, key=lambda x: x.region.spec)))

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
        """Take another photograph's settings, and the blur of the whole of it."""
        blurs = model.channels or [model.blur]
        edit = self.editing_whole()
        edit = edit.with_channels([model.blur] if edit.is_layered else blurs)
        return edit._with_all(model.current.settings)

    def with_blur(self, blur: Blur | None) -> Self:
        """A blur that is set by hand switches the guard off, unless other selections need it."""
        edit = replace(self, blur=blur)
        if self.current.settings.guard is True and not self.is_layered:
            return edit.with_settings(guard="auto")
        return edit

    def with_found_blur(self, blur: Blur) -> Self:
        """An estimated blur may be wrong, so it switches the guard on, unless the user refused."""
        guard = for_found_blur(self.current.settings).guard
        return replace(self, blur=blur).with_settings(guard=guard)

    def with_finding(self, finding: Finding | None, last: Finding | None) -> Self:
        """Take the blur and tone curve of a search, in place of those of the `last` one."""
        settings = self.current.settings
        sets_tone = self.region is None or not self.is_layered  # all the parts share one curve
        if last is not None and sets_tone and settings.tone == last.tone:
            settings = replace(settings, tone="auto")
        tone = (finding.applied_to(settings) if finding and sets_tone else settings).tone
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
        return 1 if self.is_layered else picture.channel_count

    def with_kernels(self, loaded: LoadedKernel, picture: Picture) -> Self:
        edit = self.with_blur(loaded.blur)
        return edit.with_channels(loaded.channels, picture.channel) if loaded.channels else edit

    def with_channels(self, blurs: Sequence[Blur | None], channel: int = 0) -> Self:
        """Set a blur for each channel, or one for all. Several selections allow only one."""
        if not blurs[1:]:
            return replace(self, blur=blurs[0], channels=())
        if self.is_layered:
            raise InputError("with several selections, the channels cannot each have a blur")
        return replace(self, blur=blurs[channel], channels=tuple(blurs), channel=channel)

    def on_channel(self, channel: int) -> Self:
        if channel == self.channel or not self.channels:
            return self
        if channel >= len(self.channels):  # it was made for another file
            return replace(self, channels=())
        return replace(self, blur=self.channels[channel], channel=channel)

    def with_whole_finding(self, finding: Finding) -> Self:
        """Take the outcome of a search of the whole photograph, whichever part is being edited."""
        whole = self.editing_whole().with_finding(finding, None)
        if self.region is None:
            return whole
        return self._changed(whole_blur=whole.edited_blur, runs=whole.runs)

    def with_selection(self, region: Region) -> Self:
        """Add a selection, and edit it. The first one starts with the whole photograph's blur."""
        if self.region is not None and self.edited_blur is None:
            return replace(self, region=region)
        if self.channels and self.region is None:  # then every channel is restored only there
            return replace(self, region=region, others=())
        # A stack's channels cannot each keep a blur, so the first selection takes the edited one.
        whole = replace(self, channels=()).editing_whole()
        return replace(
            whole,
            region=region,
            blur=None if self.selections else self.edited_blur,
            whole_blur=whole.edited_blur,
            selections_only=self.elsewhere == "unchanged",
        )

    def editing(self, index: int) -> Self:
        """Make one of the `others` the edited selection."""
        chosen, rest = self.others[index], (*self.others[:index], *self.others[index + 1 :])
        if self.channels:
            return replace(self, region=chosen.region, others=rest)
        whole_blur = self.whole_blur if self.region else self.edited_blur
        rest += (Subject(self.region, self.blur or UNBLURRED),) if self.region else ()
        blur = None if chosen.blur == UNBLURRED else chosen.blur
        return replace(self, region=chosen.region, blur=blur, others=rest, whole_blur=whole_blur)

    def editing_whole(self) -> Self:
        """Turn to the whole photograph. Every selection is kept, and goes on being restored."""
        if self.region is None:
            return self
        is_shared = self.region.everywhere or bool(self.channels)
        own = UNBLURRED if self.channels else self.blur or UNBLURRED
        return replace(
            self,
            region=None,
            blur=self.edited_blur if is_shared else self.whole_blur,
            others=(*self.others, Subject(replace(self.region, everywhere=False), own)),
            whole_blur=None,
            selections_only=False,
        )

    def without_selection(self) -> Self:
        """Remove the edited selection, and turn to another or to the whole photograph."""
        edit = self.editing(len(self.others) - 1) if self.others else self.editing_whole()
        return edit._changed(others=edit.others[:-1])

    def after_cropping(self, crop: Box) -> Self:
        """The edit of a photograph that is cropped to this box. Selections outside it go."""
        region = self.region and self.region.after_cropping(crop)
        if self.region and region is None:
            return self.without_selection().after_cropping(crop)
        moved = ((each.region.after_cropping(crop), each.blur) for each in self.others)
        return self._changed(region=region, others=tuple(Subject(x, b) for x, b in moved if x))

    @property
    def elsewhere(self) -> Elsewhere:
        """What becomes of all that is not selected."""
        if self.region and self.region.everywhere:
            return "same"
        return "unchanged" if self.selections_only or self.channels else "restored"

    def with_elsewhere(self, choice: Elsewhere) -> Self:
        region = self.region and replace(self.region, everywhere=choice == "same")
        return self._changed(region=region, selections_only=choice == "unchanged")

    def _changed(self, **changes: Any) -> Self:
        """As `replace`, but a part with no blur still has none if the other parts go."""
        return replace(self, blur=self.edited_blur, **changes)

    def _with_all(self, settings: Settings) -> Self:
        shared = {field: getattr(settings, field) for field in ALWAYS_SHARED}
        return self.with_settings(**shared).with_run(self.selected, settings=settings)
