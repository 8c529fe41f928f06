"""The documents that are open in one workspace, whether or not that workspace is shown."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Signal

from iadmm_gui.study.document import Document, ExperimentDocument
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.source import Source
from iadmm_gui.window.session import Session

AnyDocument = TypeVar("AnyDocument", bound=Document[Any])


class OpenDocuments(QObject, Generic[AnyDocument]):
    """`current` is the one of `all` that the workspace shows, and `source` is its image.

    `opened` says that `source` is now another image or page, `closing` that some documents are
    about to go, and `replaced` that they all are.
    """

    opened = Signal()
    closing = Signal()
    replaced = Signal()

    def __init__(self, session: Session, document: AnyDocument, source: Source) -> None:
        super().__init__(session)
        self._session = session
        self.all, self.current, self.source = [document], document, source

    @property
    def is_shown(self) -> bool:
        return self._session.document is self.current

    @property
    def unsaved(self) -> list[AnyDocument]:
        return [each for each in self.all if each.has_unsaved_work]

    def show(self) -> None:
        if not self.is_shown:
            self._session.show(self.current, self.source)

    def open(
        self, document: AnyDocument, source: Source, among: Sequence[AnyDocument] = ()
    ) -> None:
        """Show a document. Unless it is open already, it and those it is `among` replace all."""
        if document not in self.all:
            self.closing.emit()
            self.replaced.emit()
            self.all = list(among) or [document]
        self.current, self.source = document, source
        self._session.show(document, source)
        self.opened.emit()
        self._session.changed.emit()

    def edit(self, change: Callable[[Any], Any], document: AnyDocument | None = None) -> None:
        """Apply a change to the study of any of the documents, by default the current one."""
        document = document or self.current
        if document is self._session.document:
            self._session.edit(change)
        else:
            with self._session.refusing_bad_input():
                document.revise(change(document.study))
            self._session.changed.emit()


OpenPhotos = OpenDocuments[PhotoDocument]
OpenExperiments = OpenDocuments[ExperimentDocument]
