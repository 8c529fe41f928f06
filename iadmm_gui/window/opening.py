"""The commands that read files. What is open stays as it is until its successor is ready."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QStackedWidget

from iadmm_gui.files.kernels import read_kernel
from iadmm_gui.files.reading import IMAGE_SUFFIXES
from iadmm_gui.files.resources import Sample
from iadmm_gui.study.source import Source, open_source, paste_source
from iadmm_gui.study.state import Mode, Study
from iadmm_gui.study.storage import ImageLink, Mismatch, SavedStudy, read_study
from iadmm_gui.widgets.pictures.chooser import Chooser
from iadmm_gui.widgets.plots.figures import as_png
from iadmm_gui.window.context import Context
from iadmm_gui.window.dialogs import Filters
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.saving import STUDY_FILTER, Saver
from solver.admm.problem import check_reference

Loaded = TypeVar("Loaded")

_SUFFIXES = (*IMAGE_SUFFIXES, *(suffix.upper() for suffix in IMAGE_SUFFIXES))
_IMAGES: Filters = {"Images": _SUFFIXES}


class Opener:
    def __init__(
        self, context: Context, pages: QStackedWidget, saver: Saver, finder: BlurFinder
    ) -> None:
        self._context, self._pages, self._saver, self._finder = context, pages, saver, finder
        self._session, self._dialogs = context.session, context.dialogs
        self._offered: Source | None = None
        self.chooser = Chooser()
        pages.addWidget(self.chooser)
        self.chooser.chosen.connect(self._accept)
        self.chooser.page_chosen.connect(self._turn_page)
        self.chooser.cancelled.connect(self._withdraw)
        context.workspace.panel.blur.kernel_file_requested.connect(self.open_kernel)
        context.workspace.panel.mode_chosen.connect(self.set_mode)

    def browse(self) -> None:
        filters = {"Images and studies": [*_SUFFIXES, ".json"], **STUDY_FILTER}
        if path := self._dialogs.file_to_open("Open an image or a study", "open", filters):
            self.open(path)

    def open(self, path: Path) -> None:
        if path.suffix.lower() == ".json":
            self._load(
                path.name,
                lambda: read_study(path),
                lambda saved: self._resume(saved, path.absolute()),
            )
        else:
            self._load(path.name, lambda: open_source(path), self._offer)

    def open_sample(self, sample: Sample) -> None:
        mode: Mode = "restore" if sample.blurry else "simulate"
        self._load(
            sample.title, lambda: open_source(sample.path), lambda source: self._begin(source, mode)
        )

    def take(self, data: QMimeData | None) -> None:
        """Open what was pasted or dropped."""
        data = data or QMimeData()  # an empty clipboard has none
        if files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]:
            self.open(Path(files[0]))
        elif encoded := bytes(data.data("image/png").data()):
            self._load("the pasted image", lambda: paste_source(encoded), self._offer)
        elif data.hasImage():
            image = QImage(data.imageData())
            self._load("the pasted image", lambda: paste_source(as_png(image)), self._offer)
        else:
            self._context.workspace.banner.say("There is no image or image file in that to open.")

    def set_mode(self, mode: Mode) -> None:
        self._session.set_mode(mode)
        if self._session.study.blur is None:
            self._finder.find()

    def open_kernel(self) -> None:
        self._context.workspace.show_session()  # the list goes back to the kind in use
        if path := self._dialogs.file_to_open("Open a kernel image", "kernel", _IMAGES):
            self._context.tasks.start(
                "kernel",
                lambda _: read_kernel(path),
                lambda blur: self._session.edit(lambda study: replace(study, blur=blur)),
            )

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
        self._context.tasks.start("open", lambda _: read(), done, title=f"Opening {name}")

    def _offer(self, source: Source) -> None:
        self._offered = source
        self.chooser.show_source(source)
        if self._pages.currentWidget() is not self.chooser:
            self._pages.setCurrentWidget(self.chooser)
            self.chooser.buttons["restore"].setFocus()

    def _turn_page(self, page: int) -> None:
        if self._offered and (path := self._offered.picture.path):
            self._load(path.name, lambda: open_source(path, page), self._offer)

    def _accept(self, mode: Mode) -> None:
        if self._offered:
            self._begin(self._offered, mode)

    def _withdraw(self) -> None:
        self._offered = None
        self._context.tasks.cancel("open", "kernel")
        self._pages.setCurrentWidget(self._context.workspace)

    def _begin(self, source: Source, mode: Mode) -> None:
        def begin() -> None:
            # An experiment carries over to the next image; a photograph's blur is its own.
            keep = mode == self._session.study.mode == "simulate"
            self._withdraw()
            self._session.open(source, self._session.study if keep else Study.default(mode))
            if source.picture.path and not source.sample:
                self._context.preferences.add_recent(source.picture.path)
            self.set_mode(mode)

        self._saver.when_safe(begin)

    def _resume(self, saved: SavedStudy, path: Path) -> None:
        def begin(source: Source, reference: Source | None) -> None:
            self._withdraw()
            self._session.open(source, saved.study, reference, path)
            if not saved.image.leads_to(source) or (
                saved.reference and reference and not saved.reference.leads_to(reference)
            ):
                self._session.mark_unsaved()
            self._context.preferences.add_recent(path)

        def with_image(source: Source) -> None:
            if saved.reference is None:
                self._saver.when_safe(lambda: begin(source, None))
            else:
                self._fetch(
                    saved.reference,
                    lambda found: self._saver.when_safe(lambda: begin(source, found)),
                )

        self._fetch(saved.image, with_image)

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
