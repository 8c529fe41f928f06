"""The strip of open photographs: what it shows, and moving among them."""

from collections.abc import Sequence
from functools import partial

from iadmm_gui.study.display import Layer
from iadmm_gui.study.document import Document
from iadmm_gui.study.photo import blur_name, thumbnail_layer
from iadmm_gui.study.source import Source
from iadmm_gui.widgets.pictures.strip import Card
from iadmm_gui.window.context import Context
from iadmm_gui.window.loading import load
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.worker.tasks import Progress

_SETTINGS, _BLUR_TOO = "&Settings only", "Settings and &blur"

_UNTOUCHED = {"sharp": "Looks sharp", "uneven": "Partly blurred"}


class Album:
    def __init__(self, context: Context, finder: BlurFinder) -> None:
        self._context, self._session, self._finder = context, context.session, finder
        self._strip = context.workspace.strip
        self._wanted: Document | None = None
        self._sorted: set[Document] = set()
        self._strip.chosen.connect(lambda line: self.select(self._session.documents[line]))
        self._strip.removed.connect(lambda line: self.remove(self._session.documents[line]))
        for signal in (context.session.changed, context.tasks.changed):
            signal.connect(self._refresh)
        context.session.advanced.connect(
            lambda: None if context.session.running else self._refresh()
        )

    def add(self, documents: Sequence[Document]) -> None:
        known = {document.path for document in self._session.documents}
        self._session.documents += [each for each in documents if each.path not in known]
        self._session.changed.emit()

    def select(self, document: Document, then_remove: Document | None = None) -> None:
        session, tasks, original = self._session, self._context.tasks, document.original
        if document is session.document or original is None:
            tasks.cancel("open")
            return

        def show(source: Source) -> None:
            if document not in session.documents:
                return
            document.error = ""
            document.adopt(document.study_for("restore"))
            document.awaits_search |= (
                document.is_unexamined and document is not self._finder.searching
            )
            session.open(source, document)
            if then_remove in session.documents:
                self._drop(then_remove)

        def failed(message: str) -> None:
            document.error = message
            self._context.workspace.banner.say(message)
            self._refresh()

        self._wanted = document
        reopen = partial(session.solver.shelf.open, original, document.page)
        load(self._context, original.path.name, reopen, show, failed)

    def step(self, by: int) -> None:
        documents = [
            each for each in self._session.documents if not each.error or each is self._current
        ]
        self.select(documents[(documents.index(self._current) + by) % len(documents)])

    def remove(self, document: Document | None = None) -> None:
        session = self._session
        document = document or session.document
        if document in session.unsaved and not self._context.dialogs.ask(
            f"The restoration of {_name(document)} has not been saved.", "&Discard", risky=True
        ):
            return
        line = session.documents.index(document)
        others = [*session.documents[line + 1 :], *reversed(session.documents[:line])]
        if document is not session.document:
            self._drop(document)
        elif successor := next((each for each in others if not each.error), None):
            self.select(successor, then_remove=document)

    def share_settings(self) -> None:
        """Give the others those of the photograph on show. Each can undo it."""
        session, study = self._session, self._session.study
        others = [each for each in session.documents if each is not session.document]
        whom = "the other photograph" if len(others) == 1 else f"the {len(others)} others"
        can_share_blur = study.has_blur and not study.restored_region
        answer = self._context.dialogs.ask(
            f"Copy this photograph's settings to {whom}?", _SETTINGS, *[_BLUR_TOO] * can_share_blur
        )
        if answer is None:
            return
        if answer == _BLUR_TOO:
            for each in others:
                self._finder.forget(each)
        for each in others:
            own = each.study_for("restore").like(study, with_blur=answer == _BLUR_TOO)
            each.revise(own.on_channel(each.channel))
        session.changed.emit()
        what = "settings and blur" if answer == _BLUR_TOO else "settings"
        self._context.workspace.banner.say(f"Copied the {what} to {whom}.", briefly=True)

    @property
    def _current(self) -> Document:
        """The one on show, or about to be."""
        is_coming = self._context.tasks.running("open") and self._wanted in self._session.documents
        return self._wanted if self._wanted and is_coming else self._session.document

    def _drop(self, document: Document) -> None:
        self._session.documents.remove(document)
        self._session.changed.emit()

    def _refresh(self) -> None:
        session = self._session
        is_shown = len(session.documents) > 1 and session.study.mode == "restore"
        self._strip.setVisible(is_shown)
        self._context.workspace.panel.buttons["save-all"].setVisible(is_shown)
        if is_shown:
            self._sort()
            cards = [self._card(document) for document in session.documents]
            self._strip.show_cards(cards, session.documents.index(self._current))
            self._draw_a_thumbnail()

    def _sort(self) -> None:
        """Only when the last search has ended, so that the cards do not keep moving."""
        documents = self._session.documents
        if self._finder.searching or any(each.awaits_search or each.saving for each in documents):
            return
        examined = {each for each in documents if each.finding}
        if examined - self._sorted:
            documents.sort(key=lambda each: each.urgency)
        self._sorted = examined

    def _card(self, document: Document) -> Card:
        study, finding = document.study_for("restore"), document.finding
        if document.error:
            state = "Failed"
        elif document is self._finder.searching:
            state = "Finding the blur…"
        elif document.awaits_search:
            state = "Waiting"
        elif document.saving:
            state = "Saving…"
        elif document is self._session.document and self._finder.is_restoring:
            state = "Restoring…"
        elif not study.has_blur:
            state = "Left alone" if finding else "Not examined"
        elif document.is_saved(study):
            state = "Saved; check it" if document.doubts else "Saved"
        else:
            state = "Unsure: check it" if document.doubts else "Ready to save"
        blur = blur_name(study.blur, short=True) if study.blur else ""
        if finding and not study.blur:
            blur = _UNTOUCHED.get(finding.verdict, "No blur found")
        remark = document.error or (finding.message if finding else "")
        needs_a_look = bool(document.error) or bool(document.doubts)
        return Card(
            str(document.subfolder / _name(document)),
            blur,
            state,
            needs_a_look,
            remark,
            document.thumbnail,
            study.blur,
        )

    def _draw_a_thumbnail(self) -> None:
        session, tasks = self._session, self._context.tasks
        if tasks.running("thumbnail") or self._finder.is_restoring:
            return
        outdated = (
            each
            for each in session.documents
            if each.pictured is None or not each.pictured.solves_as(each.study_for("restore"))
        )
        if (document := next(outdated, None)) is None:
            return
        document.pictured = study = document.study_for("restore")
        shown = session.job.source if document is session.document else None
        original, page = document.original, document.page

        def work(progress: Progress) -> Layer:
            source = shown or (original.open(page) if original else None)
            assert source is not None
            return thumbnail_layer(source, study, progress)

        def done(layer: Layer | None, error: str = "") -> None:
            document.thumbnail, document.error = layer or document.thumbnail, error
            document.awaits_search &= not error
            self._refresh()

        tasks.start("thumbnail", work, done, failed=lambda message: done(None, message))


def _name(document: Document) -> str:
    return document.path.name if document.path else "Pasted image"
