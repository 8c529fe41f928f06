"""An open study, with its undo history and the record of what has been saved."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Protocol, Self, TypeVar

from iadmm_gui.files.exporting import Export
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.original import Original
from iadmm_gui.study.source import PASTED, Source
from iadmm_gui.study.state import Study
from solver import Blur
from solver.pipeline import Progress

AnyStudy = TypeVar("AnyStudy", bound=Study)

_UNDO_DEPTH = 200


class WholeFile(Protocol):
    def save(
        self, target: Path, export: Export, progress: Progress, *, overwrite: bool
    ) -> tuple[str, ...]:
        """Restore every page into `target`, and return notes on what was not done or kept."""


@dataclass(eq=False)
class Document(Generic[AnyStudy]):
    """A study and its image's file, but no pixels, so that many can be open. For the GUI thread.

    Attributes:
        default: The study that Reset goes back to.
        original: The image's file. A pasted image has none.
        is_sample: Whether the image is one of the program's own.
        study_path: The study file that it was opened from, or last saved to.
        reference: A sharp version of the image, if the user has opened one.
        saved: The study as it was opened or last saved, or None if no file matches any state.
        saving: The studies that are being written now.
        past, future: The studies that Undo and Redo lead to.
        kernel_notes: How the kernel files that were opened for it were preprocessed.
    """

    study: AnyStudy
    default: AnyStudy
    original: Original | None = None
    is_sample: bool = False
    study_path: Path | None = None
    reference: Source | None = None
    saved: AnyStudy | None = None
    saving: list[AnyStudy] = field(default_factory=list)
    past: deque[AnyStudy] = field(default_factory=lambda: deque(maxlen=_UNDO_DEPTH))
    future: list[AnyStudy] = field(default_factory=list)
    kernel_notes: dict[Blur | None, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.saved = self.study

    @classmethod
    def _of(cls, source: Source, study: AnyStudy | None, default: AnyStudy) -> Self:
        original = Original(path) if (path := source.picture.path) else None
        return cls(study or default, default, original, source.sample is not None)

    @property
    def path(self) -> Path | None:
        return self.original.path if self.original else None

    @property
    def name(self) -> str:
        return self.path.name if self.path else PASTED

    def adopt(self, study: AnyStudy) -> None:
        """Change the study without making a step to undo."""
        self.study = study

    def begin_step(self) -> None:
        """Let Undo come back to the study as it is now."""
        self.past.append(self.study)
        self.future.clear()

    def revise(self, study: AnyStudy) -> None:
        """Change the study, as one step to undo."""
        if not study.same_work(self.study):
            self.begin_step()
        self.adopt(study)

    def undo(self) -> None:
        if self.past:
            self.future.append(self.study)
            self.adopt(self.past.pop())

    def redo(self) -> None:
        if self.future:
            self.past.append(self.study)
            self.adopt(self.future.pop())

    def with_default_settings(self) -> AnyStudy:
        return self.default

    def stack_to_save(self, source: Source) -> WholeFile | None:
        """All the pages of the image's file, if saving is to restore them all."""
        return None

    @property
    def is_saved(self) -> bool:
        return self.saved is not None and self.study.same_work(self.saved)

    @property
    def has_unsaved_work(self) -> bool:
        """Moving sliders on a sample is not work, but naming its runs is."""
        study = self.study
        if self.is_sample and not (self.study_path or any(run.name for run in study.runs)):
            return False
        return study.has_blur and not (self.is_saved or any(map(study.same_work, self.saving)))

    def image_keeps_all_of(self, study: AnyStudy) -> bool:
        """An image records neither changes to a study file, nor runs that were added or named."""
        plain = [_slots_and_names(each) for each in (self.saved, self.default) if each]
        return self.study_path is None and _slots_and_names(study) in plain

    def end_saving(self, study: AnyStudy) -> None:
        self.saving = [each for each in self.saving if each is not study]


class ExperimentDocument(Document[Experiment]):
    @classmethod
    def of(cls, source: Source, experiment: Experiment | None = None) -> Self:
        return cls._of(source, experiment, Experiment().with_preset("fair"))


def _slots_and_names(study: Study) -> list[tuple[int, str]]:
    return [(run.slot, run.name) for run in study.runs]
