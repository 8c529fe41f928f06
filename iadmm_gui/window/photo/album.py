"""The strip of open photographs: what it shows, and moving among them."""

from collections.abc import Sequence

from iadmm_gui.study.display import Layer
from iadmm_gui.study.document import Document
from iadmm_gui.study.photo import blur_name, thumbnail_layer
from iadmm_gui.study.source import Source, open_source
from iadmm_gui.widgets.pictures.strip import Card
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.worker.tasks import Progress


class Album:
    def __init__(self, context: Context, finder: BlurFinder) -> None:
        self._context, self._session, self._finder = context, context.session, finder
        self._strip = context.workspace.strip
        self._wanted: Document | None = None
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
        session, tasks, path = self._session, self._context.tasks, document.path
        if document is session.document or path is None:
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
        tasks.start(
            "open",
            lambda _: open_source(path, document.page),
            show,
            failed=failed,
            title=f"Opening {path.name}",
        )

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
            cards = [self._card(document) for document in session.documents]
            self._strip.show_cards(cards, session.documents.index(self._current))
            self._draw_a_thumbnail()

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
        elif study.blur is None:
            state = "Left alone" if finding else "Not examined"
        elif document.is_saved(study):
            state = "Saved; check it" if document.is_doubtful else "Saved"
        else:
            state = "Unsure: check it" if document.is_doubtful else "Ready to save"
        blur = blur_name(study.blur, short=True) if study.blur else ""
        if finding and not study.blur:
            blur = "Looks sharp" if finding.verdict == "sharp" else "No blur found"
        remark = document.error or (finding.message if finding else "")
        needs_a_look = bool(document.error) or document.is_doubtful
        return Card(
            _name(document), blur, state, needs_a_look, remark, document.thumbnail, study.blur
        )

    def _draw_a_thumbnail(self) -> None:
        session, tasks = self._session, self._context.tasks
        if tasks.running("thumbnail") or session.running:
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
        path, page = document.path, document.page

        def work(progress: Progress) -> Layer:
            source = shown or (open_source(path, page) if path else None)
            assert source is not None
            return thumbnail_layer(source, study, progress)

        def done(layer: Layer | None, error: str = "") -> None:
            document.thumbnail, document.error = layer or document.thumbnail, error
            document.awaits_search &= not error
            self._refresh()

        tasks.start("thumbnail", work, done, failed=lambda message: done(None, message))


def _name(document: Document) -> str:
    return document.path.name if document.path else "Pasted image"
