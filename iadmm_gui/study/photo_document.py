"""An open photograph: its edit, its page, and what the searches for its blur have found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.stacks import STACK_SUFFIXES, holds_measurements
from iadmm_gui.study.display import Layer
from iadmm_gui.study.document import Document
from iadmm_gui.study.original import Original
from iadmm_gui.study.photo_edit import BEST, PhotoEdit
from iadmm_gui.study.source import Source
from iadmm_gui.study.stack import OpenStack
from iadmm_gui.study.storage import Record
from solver import Blur, Finding, Region

MOST_CANDIDATES = 5
# Measurements stay with total variation, since a network could invent detail in them.
_FOR_MEASUREMENTS, _FOR_PHOTOGRAPHS = PhotoEdit(), PhotoEdit().with_settings(penalty=BEST)


@dataclass
class Searches:
    """What the searches for one part's blur have found.

    Attributes:
        finding: The outcome of the last search, for the channel that is shown.
        findings: The same for each channel that has been searched.
        candidates: The blurs that searches and refinements have proposed, each with its origin.
    """

    finding: Finding | None = None
    findings: dict[int, Finding] = field(default_factory=dict)
    candidates: dict[Blur, str] = field(default_factory=dict)

    def note(self, finding: Finding | None) -> None:
        self.finding, self.candidates = finding, {}
        for blur in reversed(finding.runners_up if finding else ()):
            self.offer(blur, "A runner-up")
        if finding and finding.blur is not None:
            self.offer(finding.blur, "Found")

    def offer(self, blur: Blur, origin: str) -> None:
        """Put a blur first among the candidates."""
        others = [item for item in self.candidates.items() if item[0] != blur]
        self.candidates = dict([(blur, origin), *others][:MOST_CANDIDATES])


def part_of(region: Region | None) -> Region | None:
    """A value that is equal for selections of the same pixels. The whole photograph's is None."""
    return region and replace(region, everywhere=False, strength=1.0)


@dataclass(eq=False)
class PhotoDocument(Document[PhotoEdit]):
    """One file in Restore.

    Attributes:
        is_empty: Whether it only holds the place of the first photograph to be opened.
        page, channel: The page that is shown, and the channel that this page is in.
        all_pages: Whether saving restores every page of the file, or None to do so for stacks.
        searches: Those of each part, by `part_of`.
        awaits_search: Whether the edited part's blur is to be searched for when its turn comes.
        skips_whole: Whether the search of the whole photograph was cancelled, or failed.
        error: Why it could not be read or restored.
        thumbnail, thumbnail_edit: A small picture of a result, and the edit that gave it.
        subfolder: Where it lies in the folder that was opened.
        copied_to: Where Save All last copied it, if it was left unchanged.
        memory_key: The name that its edit is remembered under, once that is known.
        remembered: Its `record` as it was opened or last remembered.
    """

    is_empty: bool = False
    page: int = 0
    channel: int = 0
    all_pages: bool | None = None
    searches: dict[Region | None, Searches] = field(default_factory=dict)
    awaits_search: bool = False
    skips_whole: bool = False
    error: str = ""
    thumbnail: Layer | None = None
    thumbnail_edit: PhotoEdit | None = None
    subfolder: Path = field(default_factory=Path)
    copied_to: Path | None = None
    memory_key: str | None = None
    remembered: tuple[PhotoEdit, Record] | None = None

    @classmethod
    def of(cls, source: Source, edit: PhotoEdit | None = None) -> Self:
        """A document for an image. With no `edit`, the blur is to be searched for."""
        default = _FOR_PHOTOGRAPHS if source.is_photograph else _FOR_MEASUREMENTS
        document = cls._of(source, edit, default)
        document.awaits_search = edit is None
        document.turn_to(source.picture)
        document.remembered = document.study, document.record
        return document

    @classmethod
    def listed(cls, path: Path, subfolder: Path) -> Self:
        """A file that waits its turn in the strip. Only its header is read."""
        default = _FOR_MEASUREMENTS if holds_measurements(path) else _FOR_PHOTOGRAPHS
        return cls(default, default, Original(path), awaits_search=True, subfolder=subfolder)

    @classmethod
    def empty(cls) -> Self:
        return cls(_FOR_PHOTOGRAPHS, _FOR_PHOTOGRAPHS, is_empty=True)

    @property
    def searched(self) -> Searches:
        """The searches of the part that is being edited."""
        return self.searches.setdefault(part_of(self.study.region), Searches())

    @property
    def finding(self) -> Finding | None:
        return self.searched.finding

    @property
    def whole_finding(self) -> Finding | None:
        return self.searches.get(None, Searches()).finding

    @property
    def awaits_whole(self) -> bool:
        """Whether the selections are to lie over an automatic result that is not yet known."""
        study = self.study
        is_wanted = study.region is not None and study.elsewhere == "restored"
        return is_wanted and not (study.whole_blur or self.whole_finding or self.skips_whole)

    @property
    def record(self) -> Record:
        """What is remembered besides the edit."""
        parts = [None, *map(part_of, self.study.selections)]
        findings = tuple(
            (index, channel, finding)
            for index, part in enumerate(parts)
            for channel, finding in self.searches.get(part, Searches()).findings.items()
        )
        return Record(findings, self.study.has_blur and self.is_saved, self.all_pages)

    def resume(self, edit: PhotoEdit, record: Record, page: int) -> None:
        """Take up a remembered edit."""
        self.study, self.channel = edit, edit.channel
        self.page, self.all_pages = page, record.all_pages
        self.saved = edit if record.is_saved else None
        parts = dict(enumerate([None, *map(part_of, edit.selections)]))
        for index, channel, finding in (each for each in record.findings if each[0] in parts):
            searches = self.searches.setdefault(parts[index], Searches())
            searches.findings[channel] = finding
            if channel == edit.channel or not edit.channels:
                searches.note(finding)
        self.awaits_search = self.is_unexamined
        self.remembered = edit, self.record

    def start_again(self) -> None:
        """Forget the searches, and wait for a new one. The caller resets the edit."""
        self.searches, self.awaits_search, self.skips_whole = {}, True, False

    def adopt(self, study: PhotoEdit) -> None:
        self.study = study.on_channel(self.channel)

    def with_default_settings(self) -> PhotoEdit:
        return self.study.with_runs_of(
            self.default.with_finding(self.whole_finding or self.finding, None)
        )

    @property
    def wants_all_pages(self) -> bool:
        is_stack = self.path is not None and self.path.suffix.lower() in STACK_SUFFIXES
        return is_stack if self.all_pages is None else self.all_pages

    def stack_to_save(self, source: Source) -> OpenStack | None:
        if self.original and source.picture.page_count > 1 and self.wants_all_pages:
            return OpenStack(self.original, source.digest, self.study)
        return None

    @property
    def is_unexamined(self) -> bool:
        return self.finding is None and not self.study.has_blur

    @property
    def is_uncertain(self) -> bool:
        """Whether it still has the blur, or the lack of one, that a search was not sure of."""
        return self.finding is not None and _is_uncertain(self.finding, self.study.edited_blur)

    @property
    def least_confidence(self) -> float:
        """The lowest among the uncertain blurs that any channel still has, or else infinity."""
        pairs = [
            (self.searched.findings.get(n), blur) for n, blur in enumerate(self.study.channels)
        ]
        pairs.append((self.finding, self.study.edited_blur))
        uncertain = (x.confidence for x, blur in pairs if x and _is_uncertain(x, blur))
        return min(uncertain, default=math.inf)

    @property
    def needs_checking(self) -> bool:
        return self.least_confidence < math.inf

    def turn_to(self, picture: Picture) -> None:
        """Go to another page, which may be in a channel with a blur of its own."""
        is_another = picture.channel != self.channel
        self.page, self.channel = picture.page, picture.channel
        self.adopt(self.study)
        if is_another and self.study.channels:
            self.searched.note(self.searched.findings.get(self.channel))

    def note_findings(self, findings: Sequence[Finding], region: Region | None) -> None:
        """There is one finding for each channel, or one for the channel that is shown."""
        parts = None, *map(part_of, self.study.selections)
        self.searches = {part: self.searches.get(part, Searches()) for part in parts}
        own = self.searches[part_of(region)]
        own.findings |= dict(enumerate(findings)) if findings[1:] else {self.channel: findings[0]}
        own.note(own.findings[self.channel])


def _is_uncertain(finding: Finding, blur: Blur | None) -> bool:
    return finding.blur == blur and finding.verdict not in ("blurred", "sharp")
