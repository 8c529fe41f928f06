"""The strip of open photographs: what it shows, and moving among them."""

from collections.abc import Callable, Sequence
from functools import partial

from iadmm_gui.study.display import Layer
from iadmm_gui.study.photo import blur_name, thumbnail_layer
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.source import Source
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.pictures.strip import Card, Strip
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.session import Session
from iadmm_gui.window.workspace import DISCARD
from iadmm_gui.worker.tasks import Progress, Tasks

_SETTINGS, _BLUR_TOO = "&Settings only", "Settings and &blur"

_UNTOUCHED = {"sharp": "Looks sharp", "uneven": "Partly blurred"}


class Album:
    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        tasks: Tasks,
        dialogs: Dialogs,
        loader: Loader,
        finder: BlurFinder,
        strip: Strip,
        banner: Banner,
        describe_unsaved: Callable[[list[PhotoDocument]], str],
    ) -> None:
        self._describe_unsaved = describe_unsaved
        self._photos, self._session, self._tasks, self._dialogs = photos, session, tasks, dialogs
        self._loader, self._finder, self._strip, self._banner = loader, finder, strip, banner
        self._wanted: PhotoDocument | None = None
        self._sorted: set[PhotoDocument] = set()
        strip.chosen.connect(lambda line: self.select(photos.all[line]))
        strip.removed.connect(lambda line: self.remove(photos.all[line]))
        for signal in (session.changed, tasks.changed):
            signal.connect(self._refresh)
        session.advanced.connect(lambda: None if session.running else self._refresh())

    def add(self, documents: Sequence[PhotoDocument]) -> None:
        known = {document.path for document in self._photos.all}
        self._photos.all += [each for each in documents if each.path not in known]
        self._session.changed.emit()

    def select(self, document: PhotoDocument, then_remove: PhotoDocument | None = None) -> None:
        photos, original = self._photos, document.original
        if document is photos.current or original is None:
            self._loader.cancel()
            return

        def show(source: Source) -> None:
            if document not in photos.all:
                return
            document.error = ""
            document.awaits_search |= (
                document.is_unexamined and document is not self._finder.searching
            )
            document.turn_to(source.picture)
            photos.open(document, source)
            if then_remove in photos.all:
                self._drop(then_remove)

        def failed(message: str) -> None:
            document.error = message
            self._banner.say(message)
            self._refresh()

        self._wanted = document
        cache = self._session.solver.cache
        reopen = partial(cache.open, original, document.page)
        saved = cache.solutions.preview(original.location, document.page, document.study)
        self._loader.load_with_preview(document.name, reopen, show, failed, saved)

    def step(self, by: int) -> None:
        documents = [each for each in self._photos.all if not each.error or each is self._current]
        self.select(documents[(documents.index(self._current) + by) % len(documents)])

    def remove(self, document: PhotoDocument | None = None) -> None:
        photos = self._photos
        document = document or photos.current
        if document.has_unsaved_work and not self._dialogs.ask(
            self._describe_unsaved([document]), DISCARD, risky=True
        ):
            return
        line = photos.all.index(document)
        others = [*photos.all[line + 1 :], *reversed(photos.all[:line])]
        if document is not photos.current:
            self._drop(document)
        elif successor := next((each for each in others if not each.error), None):
            self.select(successor, then_remove=document)

    def share_settings(self) -> None:
        """Give the other photographs the settings of the one that is shown. Each can undo it."""
        photos, study = self._photos, self._photos.current.study
        others = [each for each in photos.all if each is not photos.current]
        whom = "the other photograph" if len(others) == 1 else f"the {len(others)} others"
        can_share_blur = any((*study.channels, study.edited_blur)) and not study.restored_region
        answer = self._dialogs.ask(
            f"Copy this photograph's settings to {whom}?", _SETTINGS, *[_BLUR_TOO] * can_share_blur
        )
        if answer is None:
            return
        for each in others:
            if answer == _BLUR_TOO:
                self._finder.cancel(each)
                each.revise(each.study.with_blur_and_settings_from(study))
            else:
                each.revise(each.study.with_settings_from(study))
        self._session.changed.emit()
        what = "settings and blur" if answer == _BLUR_TOO else "settings"
        self._banner.say(f"Copied the {what} to {whom}.", briefly=True)

    @property
    def _current(self) -> PhotoDocument:
        """The photograph that is shown, or is being opened to be shown."""
        is_coming = self._loader.is_busy and self._wanted in self._photos.all
        return self._wanted if self._wanted and is_coming else self._photos.current

    def _drop(self, document: PhotoDocument) -> None:
        self._photos.closing.emit()
        self._photos.all.remove(document)
        self._session.changed.emit()

    def _refresh(self) -> None:
        photos = self._photos
        is_shown = len(photos.all) > 1 and photos.is_shown
        self._strip.setVisible(is_shown)
        if is_shown:
            self._sort()
            cards = [self._card(document) for document in photos.all]
            self._strip.show_cards(cards, photos.all.index(self._current))
            self._draw_a_thumbnail()

    def _sort(self) -> None:
        """Put uncertain photographs first, once all searches end, so that cards move only once."""
        documents = self._photos.all
        if self._finder.searching or any(each.awaits_search or each.saving for each in documents):
            return
        examined = {each for each in documents if each.finding}
        if examined - self._sorted:
            documents.sort(key=lambda each: each.least_confidence)
        self._sorted = examined

    def _card(self, document: PhotoDocument) -> Card:
        study, finding = document.study, document.finding
        if document.error:
            state = "Failed"
        elif document is self._finder.searching:
            state = "Finding the blur…"
        elif document.awaits_search:
            state = "Waiting"
        elif document.saving:
            state = "Saving…"
        elif document is self._photos.current and self._finder.is_restoring:
            state = "Restoring…"
        elif not study.has_blur:
            state = "Unchanged" if finding else "Not examined"
        elif document.is_saved:
            state = "Saved; check it" if document.needs_checking else "Saved"
        else:
            state = "Unsure: check it" if document.needs_checking else "Ready to save"
        blurs = (
            study.backdrop,
            study.edited_blur,
            *(each.blur for each in study.others if study.blur),
        )
        blur = next(filter(None, blurs), None)
        kind = blur_name(blur, short=True) if blur else ""
        if finding and not blur:
            kind = _UNTOUCHED.get(finding.verdict, "No blur found")
        remark = document.error or (finding.message if finding else "")
        needs_a_look = bool(document.error) or document.needs_checking
        return Card(
            str(document.subfolder / document.name),
            kind,
            state,
            needs_a_look,
            remark,
            document.thumbnail,
            blur,
        )

    def _draw_a_thumbnail(self) -> None:
        photos, tasks = self._photos, self._tasks
        if tasks.running("thumbnail") or self._finder.is_restoring:
            return
        outdated = (
            each
            for each in photos.all
            if each.thumbnail_edit is None or not each.thumbnail_edit.solves_as(each.study)
        )
        if (document := next(outdated, None)) is None:
            return
        document.thumbnail_edit = study = document.study
        shown = photos.source if document is photos.current else None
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
