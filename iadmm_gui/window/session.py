"""The document that is shown, and the user's edits to it, which go to the solver as jobs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from iadmm_gui.study.document import Document
from iadmm_gui.study.full_render import FullRender
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.review import Reviews
from iadmm_gui.study.preview import View
from iadmm_gui.study.snapshot import Snapshot, is_complete
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from iadmm_gui.window.playback import Playback
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.solver_thread import Report
from solver import InputError
from solver.lab.record import Record, RunState


class Session(Playback):
    """`shown` says that another document or page is shown, and `refused` why an edit failed."""

    shown = Signal()
    refused = Signal(str)

    def __init__(self, parent: QObject, document: Document[Any], source: Source) -> None:
        super().__init__(parent, Job(source, document.study))
        self.document, self.reviews = document, Reviews()
        self._drag_recorded = False
        self._held: Study | None = None
        self._previous: tuple[object, Mapping[int, RunState]] = None, {}
        self._full_render: FullRender | None = None

    @property
    def study(self) -> Study:
        study: Study = self.document.study
        return study

    @property
    def state(self) -> RunState | None:
        """The progress of the run that is being edited."""
        return self.snapshot.runs.get(self.study.selected)

    @property
    def work(self) -> Job:
        """The job, with the run names, selection and goal as they are now."""
        return replace(self.job, study=self.study)

    @property
    def record(self) -> Record:
        return self.reviews.of(self.work, self.snapshot)[0]

    @property
    def previous(self) -> Mapping[int, RunState]:
        """The runs from before the last change, while they can be set beside the present ones."""
        scope, runs = self._previous
        return runs if scope == self._scope else {}

    @property
    def full_render(self) -> FullRender | None:
        """The edited run's full-resolution render, if the live runs are only previews."""
        job = self.work
        if job.preview is None or job.study.blur is None:
            self._full_render = None
        elif self._full_render is None or not self._full_render.belongs_to(job):
            cache = self.solver.cache
            cached = cache.find(job.source, job.solve_key)
            self._full_render = cached or FullRender(job, cache.solutions.find(job))
        return self._full_render

    @property
    def shows_full_render(self) -> bool:
        layer, render = self.snapshot.frame.layers.get(self.study.selected), self.full_render
        return bool(layer and render and layer is render.layer(self.study.current.settings))

    def show_full_render(self, render: FullRender) -> None:
        render.store_in(self.solver.cache)
        if self.is_current:
            self.snapshot = self._completed(self.snapshot)
            self.advanced.emit()

    def set_view(self, view: View) -> None:
        if self.shows_full_render and len(self.study.visible) == 1 and not self.request.look.maps:
            self._view = view  # there is nothing finer to work out
        else:
            super().set_view(view)

    def show(self, document: Document[Any], source: Source) -> None:
        if source is not self.job.source:
            self.reviews = Reviews()  # whose keys hold the last picture
        self.document, self._held = document, None
        self._submit(Job(source, document.study, document.reference))
        self.shown.emit()
        self.changed.emit()

    def edit(self, change: Callable[[Any], Study]) -> None:
        study = self.study
        with self.refusing_bad_input():
            study = change(study)
        if self.is_dragging and self.running and not self.has_begun:
            # Otherwise a fast drag would supersede every run before anything of it was shown.
            self._held = study
        else:
            self._apply(study)

    @contextmanager
    def refusing_bad_input(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refused.emit(explain(error))

    def set_dragging(self, dragging: bool) -> None:
        """A whole drag is one step to undo, and one set of faint curves."""
        if not dragging and self._held is not None:
            self._apply(self._held)
        self.is_dragging, self._drag_recorded = dragging, False
        if not dragging and self.request.is_dragged:
            self._post(is_dragged=False, pace=None)  # what is under way ends at full speed
        elif not dragging:
            self.changed.emit()

    def reset(self) -> None:
        self.edit(lambda _: self.document.with_default_settings())

    def undo(self) -> None:
        self.document.undo()
        self._follow_document()

    def redo(self) -> None:
        self.document.redo()
        self._follow_document()

    def use_reference(self) -> None:
        """Call this after changing the document's reference image."""
        self._submit(replace(self.job, reference=self.document.reference))
        self.changed.emit()

    @property
    def _scope(self) -> object:
        """A value that is equal for jobs whose curves can be drawn together."""
        job = self.job
        image = job.source.digest, job.source.picture.page
        return image, type(job.study), job.has_reference, job.preview

    def _apply(self, study: Study) -> None:
        self._held = None
        if self.is_dragging and self._drag_recorded:
            self.document.adopt(study)
            self._follow_document(keep_previous=True)
        else:
            self._drag_recorded = not study.same_work(self.study)
            self.document.revise(study)
            self._follow_document()

    def _follow_document(self, *, keep_previous: bool = False) -> None:
        if not self.study.solves_as(self.job.study):
            if self.study.differs_only_in_finish(self.job.study):
                self._pacer.forget()
                self._post(job=self.work)
            else:
                if not keep_previous and self.snapshot.longest:
                    self._previous = self._scope, self.snapshot.runs
                self._submit(self.work)
        self.changed.emit()

    def _completed(self, snapshot: Snapshot) -> Snapshot:
        render, slot, frame = self.full_render, self.study.selected, snapshot.frame
        state, is_newest = snapshot.runs.get(slot), self.request.look.iteration is None
        if not (render and state and is_complete(state) and is_newest):
            return snapshot
        settings, wanted = (
            self.study.current.settings,
            self._view and self.job.preview_for(self._view),
        )
        if layer := render.layer(settings) or (wanted and render.subsampled(settings, wanted)):
            frame = replace(frame, layers={**frame.layers, slot: layer})
        return replace(snapshot, frame=frame)

    def _present(self, report: Report) -> None:
        super()._present(replace(report, snapshot=self._completed(report.snapshot)))
        if (held := self._held) is not None:
            self.edit(lambda _: held)
