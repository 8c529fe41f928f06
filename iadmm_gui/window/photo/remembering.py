"""Remembering each photograph's edit as it changes, and taking it up again."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from iadmm_gui.study.memory import EditMemory, memory_key
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import Source, file_digest
from iadmm_gui.study.storage import Record, encode_remembered
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from solver import InputError

_DELAY_MILLISECONDS = 400  # the most that a crash loses
_PREFERENCE = "edits"


class Rememberer(QObject):
    """Writes on one thread of its own, so that an older edit never lands on a newer one."""

    _failed = Signal(str)

    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        dialogs: Dialogs,
        preferences: Preferences,
        banner: Banner,
    ) -> None:
        super().__init__(session)
        self._photos, self._session, self._dialogs = photos, session, dialogs
        self._preferences, self._banner = preferences, banner
        self.is_on = preferences.get(_PREFERENCE, "") != "off"
        self.failure = ""
        self._memory, self._writer = EditMemory(), ThreadPoolExecutor(1)
        self._last_write: Future[None] = self._writer.submit(lambda: None)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._timer.timeout.connect(self.write)
        self._failed.connect(self._report)
        session.changed.connect(lambda: None if self._timer.isActive() else self._timer.start())
        photos.closing.connect(self.write)
        photos.opened.connect(lambda: self._identify(photos.current, photos.source))

    def toggle(self) -> None:
        self.is_on = not self.is_on
        self._preferences.set(_PREFERENCE, "on" if self.is_on else "off")
        self._session.changed.emit()

    def forget_all(self) -> None:
        self._last_write.result()
        count, size = self._memory.usage()
        question = (
            f"Forget the remembered edits ({count}, in {size / 1e6:.1f} MB)? Your photographs and "
            "saved results are not touched."
        )
        if self._dialogs.ask(question, "&Forget Them", risky=True):
            self._last_write.result()
            with self._session.refusing_bad_input():
                self._memory.clear()
                self._banner.say("The remembered edits were deleted.", briefly=True)

    def recall(self, document: PhotoDocument, source: Source) -> bool:
        """Give a new document its image's last edit, and say whether there was one."""
        self.write()  # the same photograph may be open now
        self._identify(document, source)
        return self._resume(document, source.picture.page)

    def recall_listed(self, documents: list[PhotoDocument]) -> list[PhotoDocument]:
        """The same for files that have not been read. This is for a background thread."""
        paths = [each.path for each in documents if each.path and self.is_on]
        self._last_write.result()
        keys = self._memory.known_keys(paths)
        for document in documents:
            document.memory_key = keys.get(document.path or Path())
            self._resume(document)
        return documents

    def write(self) -> None:
        """Remember the edits that have changed."""
        for document in self._photos.all if self.is_on else ():
            state = document.study, document.record
            is_fresh = document.remembered is None and state == (document.default, Record())
            if not (
                document.is_empty or document.is_sample or is_fresh or state == document.remembered
            ):
                document.remembered = state
                self._last_write = self._writer.submit(partial(self._keep, document, *state))

    def close(self) -> None:
        self.write()
        self.is_on = False
        self._writer.shutdown()

    def _identify(self, document: PhotoDocument, source: Source) -> None:
        if not (document.memory_key or "").endswith(source.digest):
            with suppress(InputError):  # the file has gone, which writing will report
                place = document.original.location if document.original else None
                document.memory_key = memory_key(place, source.digest)

    def _resume(self, document: PhotoDocument, page: int | None = None) -> bool:
        if not (self.is_on and document.memory_key) or document.is_sample:
            return False
        self._last_write.result()
        saved = self._memory.recall(document.memory_key)
        if saved is None or not isinstance(saved.study, PhotoEdit):
            return False
        document.resume(saved.study, saved.record, saved.image.page if page is None else page)
        return True

    def _keep(self, document: PhotoDocument, edit: PhotoEdit, record: Record) -> None:
        try:
            if (key := document.memory_key) is None:  # it has been searched, but never shown
                assert document.original is not None
                place = document.original.location
                key = memory_key(place, file_digest(place))
            image, digest = document.path or Path(document.name), key.partition("-")[2]
            self._memory.keep(key, encode_remembered(edit, record, image, document.page, digest))
        except InputError as error:
            self._failed.emit(explain(error))

    def _report(self, failure: str) -> None:
        if not self.failure:
            self._banner.say(f"Your edits cannot be remembered. {failure}")
        self.failure = failure
