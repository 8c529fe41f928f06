"""All that belongs to one opened picture except its pixels, so that many can be open at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.stacks import STACK_SUFFIXES, holds_measurements
from iadmm_gui.study.display import Layer
from iadmm_gui.study.original import Original
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.study.undo import History
from solver import Blur, Finding

MOST_CANDIDATES = 5


@dataclass(eq=False)
class Document:
    """Use it from the GUI thread only.

    Attributes:
        is_photograph: Whether it is a picture to look at, rather than measured data.
        other_mode: Its study in the workspace that is not showing.
        saved: The study as it was opened, or last saved.
        saving: Those that are being written now.
        finding: The outcome of the last search for its blur.
        findings: The same for each channel of a stack, of which its page is in `channel`.
        candidates: The blurs that searches and refinements have come up with, and how.
        awaits_search: Whether its blur is to be looked for when its turn comes.
        error: Why it could not be read or restored.
        all_pages: Whether saving restores every page of its file, or None to do so for stacks.
        kernel_notes: What was done to the kernel files that were opened for it.
        pictured: The study that `thumbnail` shows the result of.
        subfolder: Where it lies in the folder that was opened.
        copied_to: Where Save All last put it, if it was left alone.
    """

    study: Study
    original: Original | None = None
    page: int = 0
    study_path: Path | None = None
    reference: Source | None = None
    is_photograph: bool = False
    history: History = field(default_factory=History)
    other_mode: Study | None = None
    saved: Study | None = None
    saving: list[Study] = field(default_factory=list)
    finding: Finding | None = None
    candidates: dict[Blur, str] = field(default_factory=dict)
    awaits_search: bool = False
    error: str = ""
    all_pages: bool | None = None
    kernel_notes: dict[Blur | None, tuple[str, ...]] = field(default_factory=dict)
    thumbnail: Layer | None = None
    pictured: Study | None = None
    channel: int = 0
    findings: dict[int, Finding] = field(default_factory=dict)
    subfolder: Path = field(default_factory=Path)
    copied_to: Path | None = None

    def __post_init__(self) -> None:
        self.saved = self.study

    @classmethod
    def of(cls, source: Source, study: Study) -> "Document":
        document = cls(study, Original(path) if (path := source.picture.path) else None)
        document.is_photograph = source.is_photograph
        document.turn_to(source.picture)
        return document

    @classmethod
    def listed(cls, path: Path, subfolder: Path) -> "Document":
        """For a file that waits its turn. This reads its header."""
        is_photograph = not holds_measurements(path)
        study = Study.default("restore", for_photograph=is_photograph)
        return cls(
            study,
            Original(path),
            is_photograph=is_photograph,
            awaits_search=True,
            subfolder=subfolder,
        )

    @property
    def path(self) -> Path | None:
        return self.original.path if self.original else None

    @property
    def wants_all_pages(self) -> bool:
        is_stack = self.path is not None and self.path.suffix.lower() in STACK_SUFFIXES
        return is_stack if self.all_pages is None else self.all_pages

    @property
    def is_unexamined(self) -> bool:
        return self.finding is None and not self.study_for("restore").has_blur

    @property
    def is_doubtful(self) -> bool:
        """Whether it still has the blur, or none, that a search was not sure of."""
        blur = self.study_for("restore").own_blur
        return self.finding is not None and _is_doubtful(self.finding, blur)

    @property
    def doubts(self) -> list[float]:
        """The confidences of the unsure searches whose blurs it still has, in any channel."""
        study = self.study_for("restore")
        others = ((self.findings.get(n), blur) for n, blur in enumerate(study.channels))
        return [
            finding.confidence
            for finding, blur in ((self.finding, study.own_blur), *others)
            if finding and _is_doubtful(finding, blur)
        ]

    @property
    def urgency(self) -> float:
        """Sorts the doubtful first, and among them the least sure."""
        return min(self.doubts, default=math.inf)

    def turn_to(self, picture: Picture) -> None:
        """Another of its pages, which may be in a channel with a blur of its own."""
        is_another = picture.channel != self.channel
        self.page, self.channel = picture.page, picture.channel
        self.study = self.study.on_channel(self.channel)
        if is_another and self.study.channels:
            self.finding, self.candidates = None, {}
            if finding := self.findings.get(self.channel):
                self._note_finding(finding)

    def note_findings(self, findings: Sequence[Finding]) -> None:
        """One for each channel, or one for the present one."""
        self.findings |= dict(enumerate(findings)) if findings[1:] else {self.channel: findings[0]}
        self._note_finding(self.findings[self.channel])

    def _note_finding(self, finding: Finding) -> None:
        self.finding, self.awaits_search, self.candidates = finding, False, {}
        for blur in reversed(finding.runners_up):
            self.offer(blur, "A runner-up")
        if finding.blur is not None:
            self.offer(finding.blur, "Found")

    def offer(self, blur: Blur, origin: str) -> None:
        """Put a blur first among the candidates."""
        others = [item for item in self.candidates.items() if item[0] != blur]
        self.candidates = dict([(blur, origin), *others][:MOST_CANDIDATES])

    def study_for(self, mode: Mode) -> Study:
        studies = (self.study, self.other_mode)
        return next((s for s in studies if s and s.mode == mode), None) or self.default_for(mode)

    def default_for(self, mode: Mode) -> Study:
        return Study.default(mode, for_photograph=self.is_photograph)

    def adopt(self, study: Study) -> None:
        if study.mode != self.study.mode:
            self.other_mode = self.study
        self.study = study

    def revise(self, study: Study) -> None:
        """Change its study for one workspace, without going there."""
        if study.mode != self.study.mode:
            self.other_mode = study
        elif not study.same_work(self.study):
            self.history.record(self.study)
            self.study = study

    def end_saving(self, study: Study) -> None:
        self.saving = [each for each in self.saving if each is not study]

    def is_saved(self, study: Study) -> bool:
        return self.saved is not None and study.same_work(self.saved)

    @property
    def is_safe(self) -> bool:
        """Whether closing it would lose no work."""
        study = self.study
        if not study.has_blur or self.is_saved(study):
            return True
        return any(map(study.same_work, self.saving))

    def records(self, study: Study, path: Path | None) -> bool:
        """Whether saving the study to `path`, or with no path its image, saves all the work."""
        # An image does not record a study file's changes, nor runs that were added or named.
        plain = [_line_up(each) for each in (self.saved, Study.default(study.mode)) if each]
        return bool(path) or (self.study_path is None and _line_up(study) in plain)


def _is_doubtful(finding: Finding, blur: Blur | None) -> bool:
    return finding.blur == blur and finding.verdict not in ("blurred", "sharp")


def _line_up(study: Study) -> list[tuple[int, str]]:
    return [(run.slot, run.name) for run in study.runs]
