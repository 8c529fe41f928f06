"""The commands that read files. What is open stays as it is until its successor is ready."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QStackedWidget

from iadmm_gui.files.formats.catalogue import RAW_SUFFIXES
from iadmm_gui.files.isolation import MOST_IDLE, warm_up
from iadmm_gui.files.reading import IMAGE_SUFFIXES
from iadmm_gui.files.resources import Sample
from iadmm_gui.study.document import Document
from iadmm_gui.study.folders import RESTORED, has_nested_images, list_images
from iadmm_gui.study.source import Glance, Source, open_source, paste_source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.study.storage import ImageLink, Mismatch, SavedStudy, read_study
from iadmm_gui.widgets.pictures.chooser import Chooser
from iadmm_gui.widgets.pictures.pixels import as_png
from iadmm_gui.window.context import Context
from iadmm_gui.window.dialogs import Filters
from iadmm_gui.window.loading import Loaded, load, withdraw_preview
from iadmm_gui.window.photo.album import Album
from iadmm_gui.window.saving import STUDY_FILTER, Saver
from iadmm_gui.worker.interruption import explain
from solver import InputError
from solver.methods import load_method
from solver.pipeline import check_reference

_SUFFIXES = (*IMAGE_SUFFIXES, *(suffix.upper() for suffix in IMAGE_SUFFIXES))
_IMAGES: Filters = {"Images": _SUFFIXES}
_WITH, _WITHOUT = "&With subfolders", "&Only this folder"


class Opener:
    def __init__(self, context: Context, pages: QStackedWidget, saver: Saver, album: Album) -> None:
        self._context, self._pages, self._saver, self._album = context, pages, saver, album
        self._session, self._dialogs = context.session, context.dialogs
        self._offered: Source | None = None
        self.chooser = Chooser()
        pages.addWidget(self.chooser)
        self.chooser.chosen.connect(self._accept)
        self.chooser.page.chosen.connect(self._turn_page)
        self.chooser.cancelled.connect(self._withdraw)
        context.workspace.panel.pages.page.chosen.connect(self._show_page)
        context.workspace.panel.pages.all_pages.clicked.connect(self._set_all_pages)
        context.workspace.panel.pages.own_blur.clicked.connect(self._set_own_blurs)
        context.workspace.panel.mode_chosen.connect(self.set_mode)
        context.tasks.changed.connect(lambda: withdraw_preview(context))

    def browse(self) -> None:
        filters = {"Images and studies": [*_SUFFIXES, ".json"], **STUDY_FILTER}
        self.open(*self._dialogs.files_to_open("Open images or a study", "open", filters))

    def browse_folder(self) -> None:
        if folder := self._dialogs.folder("Open a folder of photographs", "open"):
            self.open(folder)

    def open(self, *paths: Path) -> None:
        """A study, an image, or several photographs. Photographs join a strip that is on show."""
        if not paths:
            return
        path = paths[0].absolute()
        if len(paths) == 1 and path.suffix.lower() == ".json":
            self._load(path.name, lambda: read_study(path), lambda saved: self._resume(saved, path))
        elif any(map(os.path.isdir, paths)):
            self._load(
                path.name, lambda: has_nested_images(paths), partial(self._open_folders, paths)
            )
        elif self._has_strip or len(paths) > 1 or "*" in path.name:
            self._open_several(paths, recursive=False)
        else:
            page = None if self._session.study.mode == "restore" else 0
            load(self._context, path.name, partial(open_source, path, page), self._receive)

    def open_sample(self, sample: Sample) -> None:
        mode: Mode = "restore" if sample.blurry else "simulate"
        self._load(
            sample.title, lambda: open_source(sample.path), lambda source: self._begin(source, mode)
        )

    def take(self, data: QMimeData | None) -> None:
        """Open what was pasted or dropped."""
        data = data or QMimeData()  # an empty clipboard has none
        if files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]:
            self.open(*map(Path, files))
        elif encoded := bytes(data.data("image/png").data()):
            self._load("the pasted image", lambda: paste_source(encoded), self._receive)
        elif data.hasImage():
            image = QImage(data.imageData())
            self._load("the pasted image", lambda: paste_source(as_png(image)), self._receive)
        else:
            self._context.workspace.banner.say("There is no image or image file in that to open.")

    def set_mode(self, mode: Mode) -> None:
        session = self._session
        session.set_mode(mode)
        if mode == "restore" and session.document.is_unexamined and not session.awaits_photograph:
            session.document.awaits_search |= not self._context.tasks.running("find")
            session.changed.emit()

    def open_reference(self) -> None:
        source = self._session.job.source
        if (path := self._dialogs.file_to_open("Open the sharp original", "open", _IMAGES)) is None:
            return

        def read() -> Source:
            reference = open_source(path)
            check_reference(source.picture.pixels, reference.picture.pixels)
            return reference

        self._load(path.name, read, self._session.set_reference)

    def _load(self, name: str, read: Callable[[], Loaded], done: Callable[[Loaded], None]) -> None:
        load(self._context, name, lambda _: read(), done)

    @property
    def _has_strip(self) -> bool:
        return self._session.study.mode == "restore" and len(self._session.documents) > 1

    def _open_folders(self, paths: Sequence[Path], has_more: bool) -> None:
        question = "There are images in subfolders. Open those too?"
        answer = self._dialogs.ask(question, _WITH, _WITHOUT) if has_more else _WITHOUT
        if answer:
            self._open_several(paths, recursive=answer == _WITH)

    def _open_several(self, paths: Sequence[Path], *, recursive: bool) -> None:
        name, listed = paths[0].absolute().name, partial(_listed, paths, recursive)
        if self._has_strip:
            self._load(name, listed, self._album.add)
        else:
            load(self._context, name, lambda glance: _first_of(listed(), glance), self._begin_strip)

    def _receive(self, source: Source) -> None:
        if self._session.study.mode == "restore":
            self._begin(source, "restore")
        else:
            self._offer(source)

    def _offer(self, source: Source) -> None:
        self._offered = source
        self.chooser.show_source(source)
        if self._pages.currentWidget() is not self.chooser:
            self._pages.setCurrentWidget(self.chooser)
            self.chooser.buttons["restore"].setFocus()

    def _turn_page(self, page: int) -> None:
        if self._offered and (path := self._offered.picture.path):
            self._load(path.name, lambda: open_source(path, page), self._offer)

    def _show_page(self, page: int) -> None:
        """Another page of the open document, under the same study."""
        document = self._session.document

        def show(source: Source) -> None:
            if document is self._session.document:
                document.turn_to(source.picture)
                self._session.open(source, document)

        if original := document.original:
            self._load(original.path.name, lambda: original.open(page), show)

    def _set_all_pages(self, all_pages: bool) -> None:
        document = self._session.document
        document.all_pages, document.saved = all_pages, document.default_for("restore")
        self._session.changed.emit()

    def _set_own_blurs(self, are_own: bool) -> None:
        picture = self._session.job.source.picture
        count = picture.channel_count if are_own else 1
        self._session.edit(lambda study: study.with_channels([study.blur] * count, picture.channel))

    def _accept(self, mode: Mode) -> None:
        if self._offered:
            self._begin(self._offered, mode)

    def _withdraw(self) -> None:
        self._offered = None
        self._context.tasks.cancel("open")
        self._pages.setCurrentWidget(self._context.workspace)

    def _begin(self, source: Source, mode: Mode) -> None:
        def begin() -> None:
            # An experiment carries over to the next image; a photograph's blur is its own.
            keep = mode == self._session.study.mode == "simulate"
            default = Study.default(mode, for_photograph=source.is_photograph)
            self._withdraw()
            self._session.open(
                source, Document.of(source, self._session.study if keep else default)
            )
            if source.picture.path and not source.sample:
                self._context.preferences.add_recent(source.picture.path)
            self.set_mode(mode)

        self._saver.when_safe(begin)

    def _begin_strip(self, loaded: tuple[Source, list[Document]]) -> None:
        source, documents = loaded
        first = next(each for each in documents if each.path == source.picture.path)

        def begin() -> None:
            self._withdraw()
            self._session.open(source, first, documents)

        self._saver.when_safe(begin)

    def _resume(self, saved: SavedStudy, path: Path) -> None:
        def begin(source: Source, reference: Source | None) -> None:
            self._withdraw()
            document = Document.of(source, saved.study)
            document.study_path, document.reference = path, reference
            if not saved.image.leads_to(source) or (
                saved.reference and reference and not saved.reference.leads_to(reference)
            ):
                document.saved = None
            self._session.open(source, document)
            self._context.preferences.add_recent(path)

        def with_image(source: Source) -> None:
            if saved.reference is None:
                self._saver.when_safe(lambda: begin(source, None))
            else:
                self._fetch(
                    saved.reference,
                    lambda found: self._saver.when_safe(lambda: begin(source, found)),
                )

        self._with_methods(saved.study, lambda: self._fetch(saved.image, with_image))

    def _with_methods(self, study: Study, then: Callable[[], None]) -> None:
        if not (names := study.unloaded_methods):
            then()
            return
        question = (
            f"This study has runs of {', '.join(names)}. That is a program, which could do "
            "anything on this computer. Run it only if you trust where it came from."
        )
        answer = self._dialogs.ask(question, "Run its code", "Open without it", risky=True)

        def load() -> list[str]:
            troubles = []
            for name in names:
                try:
                    load_method(name)
                except InputError as error:
                    troubles.append(explain(error))
            return troubles

        def loaded(troubles: list[str]) -> None:
            if troubles:
                self._dialogs.tell(" ".join(troubles))
            then()

        if answer == "Run its code":
            self._load("the study's methods", load, loaded)
        elif answer:
            then()

    def _fetch(self, link: ImageLink, then: Callable[[Source], None]) -> None:
        def check(found: Source | Mismatch) -> None:
            if isinstance(found, Source):
                then(found)
                return
            answer = self._dialogs.ask(
                found.message, "Locate it…", *["Use it anyway"] * bool(found.changed)
            )
            if answer == "Use it anyway" and found.changed:
                then(found.changed)
            elif answer and (
                path := self._dialogs.file_to_open("Locate the image", "open", _IMAGES)
            ):
                self._fetch(replace(link, places=(path,)), then)

        self._load("the study's image", link.fetch, check)


def _listed(paths: Sequence[Path], recursive: bool) -> list[Document]:
    """A folder's earlier results are left out, or they would be restored a second time."""
    given = [path.absolute() for path in paths]
    images = list_images(given, recursive=recursive)
    if any(path.suffix.lower() in RAW_SUFFIXES for path in images):
        warm_up(MOST_IDLE)  # or a preview would wait for those that draw thumbnails and search
    results = {name + RESTORED for path in images for name in (path.stem, path.name)}
    return [
        Document.listed(path, subfolder)
        for path, subfolder in images.items()
        if path.stem not in results or path in given
    ]


def _first_of(documents: list[Document], glance: Glance) -> tuple[Source, list[Document]]:
    """The first that opens, with them all."""
    paths = [document.path for document in documents if document.path]
    for path in paths[:-1]:
        with suppress(InputError):
            return open_source(path, 0, glance), documents
    return open_source(paths[-1], 0, glance), documents
