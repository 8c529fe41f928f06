"""What the window has open, and the user's changes to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from iadmm_gui.study.document import Document
from iadmm_gui.study.full_render import FullRender
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.review import Reviews
from iadmm_gui.study.preview import View
from iadmm_gui.study.snapshot import RunState, Snapshot, is_complete
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.window.playback import Playback
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.solver_thread import Report
from solver import InputError


class Session(Playback):
    """`document` is the one on show, of all the open `documents`."""

    opened = Signal()
    refused = Signal(str)

    def __init__(self, parent: QObject, source: Source, study: Study) -> None:
        super().__init__(parent, Job(source, study))
        self._dragging = self._drag_recorded = False
        self._previous: tuple[object, Mapping[int, RunState]] = None, {}
        self._full_render: FullRender | None = None
        self.reviews = Reviews()
        self.documents: list[Document] = []
        self.open(source, Document(study, is_photograph=source.is_photograph))

    @property
    def study(self) -> Study:
        return self.document.study

    @property
    def work(self) -> Job:
        """With the names, selection and goal as they are now, which the running job may lack."""
        return replace(self.job, study=self.study)

    @property
    def record(self) -> Record:
        return self.reviews.of(self.work, self.snapshot)[0]

    @property
    def is_dragging(self) -> bool:
        return self._dragging

    @property
    def previous(self) -> Mapping[int, RunState]:
        """The runs from before the last change, while they can be set beside the present ones."""
        scope, runs = self._previous
        return runs if scope == self._scope else {}

    @property
    def full_render(self) -> FullRender | None:
        """That of the edited run, if the live runs are only previews."""
        job = self.work
        if job.preview is None or job.study.blur is None:
            self._full_render = None
        elif self._full_render is None or not self._full_render.belongs_to(job):
            self._full_render = self.solver.shelf.find(job.source, job.solve_key) or FullRender(job)
        return self._full_render

    @property
    def shows_full_render(self) -> bool:
        layer, render = self.snapshot.frame.layers.get(self.study.selected), self.full_render
        return bool(layer and render and layer is render.layer(self.study.current.settings))

    def show_full_render(self, render: FullRender) -> None:
        render.put_on(self.solver.shelf)
        if self.is_current:
            self.snapshot = self._completed(self.snapshot)
            self.advanced.emit()

    def set_view(self, view: View) -> None:
        if self.shows_full_render and len(self.study.visible) == 1 and not self.orders.look.maps:
            self._view = view  # there is nothing finer to work out
        else:
            super().set_view(view)

    @property
    def awaits_photograph(self) -> bool:
        """Whether Restore has only a sharp sample, which is there for Simulate."""
        sample = self.job.source.sample
        is_idle = self.study.mode == "restore" and self.study.blur is None
        return is_idle and sample is not None and not sample.blurry

    @property
    def unsaved(self) -> list[Document]:
        """Those with work that closing would lose. Trying out a sample is not work."""
        trial = self.job.source.sample and self.document.study_path is None
        return [
            each
            for each in self.documents
            if not (each.is_safe or (trial and each is self.document))
        ]

    def open(
        self,
        source: Source,
        document: Document,
        others: Sequence[Document] = (),
    ) -> None:
        """Show a document. Unless it is open already, it and the `others` replace all that is."""
        if document not in self.documents:
            self.documents = list(others) or [document]
            self.solver.shelf.clear()
        if source is not self.job.source:
            self.reviews = Reviews()  # whose keys hold the last picture
        self.document = document
        self._held: Study | None = None
        self._submit(Job(source, document.study, document.reference))
        self.opened.emit()
        self.changed.emit()

    def edit(self, change: Callable[[Study], Study]) -> None:
        try:
            study = change(self.study)
        except InputError as error:
            self.refused.emit(explain(error))
            study = self.study
        if self._dragging and self.running and not self.has_begun:
            # Otherwise a fast drag would supersede every run before its first iterate.
            self._held = study
            return
        self._held = None
        fresh_step = not (self._dragging and self._drag_recorded)
        if fresh_step and not study.same_work(self.study):
            self.document.history.record(self.study)
            self._drag_recorded = True
        self._adopt(study, keep_previous=not fresh_step)

    def revise(self, document: Document, study: Study) -> None:
        """Change any document's study for one workspace, whether or not that is on show."""
        if document is self.document and study.mode == self.study.mode:
            self.edit(lambda _: study)
        else:
            document.revise(study)
            self.changed.emit()

    def set_dragging(self, dragging: bool) -> None:
        """A whole drag is one step to undo, and one set of faint curves."""
        if not dragging and (held := self._held) is not None:
            self._held = None
            if not self._drag_recorded:
                self.document.history.record(self.study)
            self._adopt(held, keep_previous=self._drag_recorded)
        self._dragging, self._drag_recorded = dragging, False
        if not dragging:
            self.changed.emit()

    def set_mode(self, mode: Mode) -> None:
        self.edit(lambda _: self.document.study_for(mode))

    def reset(self) -> None:
        default, finding = self.document.default_for(self.study.mode), self.document.finding
        if default.mode == "restore":
            default = default.with_finding(finding, None)
        self.edit(lambda study: study.with_defaults(default))

    def undo(self) -> None:
        self._adopt(self.document.history.undo(self.study))

    def redo(self) -> None:
        self._adopt(self.document.history.redo(self.study))

    def set_reference(self, reference: Source | None) -> None:
        self.document.reference = reference
        self._submit(replace(self.job, reference=reference))
        self.changed.emit()

    @property
    def _scope(self) -> object:
        job = self.job
        return (
            job.source.digest,
            job.source.picture.page,
            job.study.mode,
            job.has_reference,
            job.preview,
        )

    def _adopt(self, study: Study, *, keep_previous: bool = False) -> None:
        before, study = self.study, study.on_channel(self.document.channel)
        self.document.adopt(study)
        if not study.solves_as(before):
            if study.differs_only_in_finish(before):
                self._pacer.forget()
                self._post(job=replace(self.job, study=study))
            else:
                if not keep_previous and self.snapshot.longest:
                    self._previous = self._scope, self.snapshot.runs
                self._submit(replace(self.job, study=study))
        self.changed.emit()

    def _completed(self, snapshot: Snapshot) -> Snapshot:
        render, slot, frame = self.full_render, self.study.selected, snapshot.frame
        state, is_newest = snapshot.runs.get(slot), self.orders.look.iteration is None
        if not (render and state and is_complete(state) and is_newest):
            return snapshot
        settings, wanted = (
            self.study.current.settings,
            self._view and self.job.preview_for(self._view),
        )
        if layer := render.layer(settings) or (wanted and render.glimpse(settings, wanted)):
            frame = replace(frame, layers={**frame.layers, slot: layer})
        return replace(snapshot, frame=frame)

    def _present(self, report: Report) -> None:
        super()._present(replace(report, snapshot=self._completed(report.snapshot)))
        if (held := self._held) is not None:
            self.edit(lambda _: held)
