"""The commands that read files. What is open stays as it is until its successor is ready."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage

from iadmm_gui.files.formats.catalogue import RAW_SUFFIXES
from iadmm_gui.files.isolation import MOST_IDLE, warm_up
from iadmm_gui.files.resources import Sample
from iadmm_gui.study.document import Document, ExperimentDocument
from iadmm_gui.study.folders import RESTORED, has_nested_images, list_images
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import ShowPreview, Source, open_source, paste_source
from iadmm_gui.study.storage import AnyStudy, SavedStudy
from iadmm_gui.study.volume.document import VolumeDocument
from iadmm_gui.study.volume.source import VolumeSource, open_volume, open_z_stack
from iadmm_gui.study.volume.state import VolumeStudy
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.pictures.chooser import Chooser
from iadmm_gui.widgets.pictures.pixels import as_png
from iadmm_gui.window.dialogs import IMAGE_FILTER, STUDY_FILTER, Dialogs
from iadmm_gui.window.lab.workspace import SimulateWorkspace
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.photo.workspace import RestoreWorkspace
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.study_files import StudyReader
from iadmm_gui.window.volume import VolumeWorkspace
from iadmm_gui.window.workspace import Workspace
from solver import InputError
from solver.pipeline import check_reference

_WITH, _WITHOUT = "&With subfolders", "&Only this folder"
_LAST_OPEN = "photographs"


class Opener:
    """In Restore an image opens at once. In Simulate, the `chooser` asks where it belongs."""

    def __init__(
        self,
        restore: RestoreWorkspace,
        simulate: SimulateWorkspace,
        volume: VolumeWorkspace,
        loader: Loader,
        dialogs: Dialogs,
        preferences: Preferences,
        chooser: Chooser,
        banner: Banner,
    ) -> None:
        self._restore, self._simulate, self._loader = restore, simulate, loader
        self._dialogs, self._preferences, self._banner = dialogs, preferences, banner
        self._chooser, self._studies = chooser, StudyReader(loader, dialogs)
        self._volume = volume
        restore.panel.pages.as_volume.clicked.connect(self._reopen_as_volume)
        volume.panel.as_pages.clicked.connect(self._reopen_as_pages)
        chooser.chosen.connect(self._accept)
        chooser.page.chosen.connect(self._turn_page)
        chooser.cancelled.connect(self._withdraw)
        restore.documents.opened.connect(self.note_open_photographs)
        for workspace in (restore, simulate, volume):
            workspace.documents.opened.connect(lambda: chooser.show_source(None))

    def browse(self) -> None:
        filters = {"Images and studies": [*IMAGE_FILTER["Images"], ".json"], **STUDY_FILTER}
        self.open(*self._dialogs.files_to_open("Open images or a study", "open", filters))

    def browse_folder(self) -> None:
        if folder := self._dialogs.folder("Open a folder of photographs", "open"):
            self.open(folder)

    def open(self, *paths: Path) -> None:
        """Open a study, an image, or several photographs, which join any strip that is shown."""
        if not paths:
            return
        path = paths[0].absolute()
        if len(paths) == 1 and path.suffix.lower() == ".json":
            self._studies.read(path, partial(self._resume, path))
        elif any(map(os.path.isdir, paths)):
            then = partial(self._open_folders, paths)
            self._loader.load(path.name, lambda: has_nested_images(paths), then)
        elif self._restore.has_strip or len(paths) > 1 or "*" in path.name:
            self._open_several(paths, recursive=False)
        else:
            page = None if self._restore.documents.is_shown else 0
            self._loader.load_with_preview(
                path.name,
                lambda show: open_z_stack(path) or open_source(path, page, show),
                self._receive,
            )

    def reopen_last(self) -> None:
        """Open the photographs of the last launch that are still there, if it ended in Restore."""
        if not (self._restore.documents.is_shown and self._restore.memory.is_on):
            return
        names = self._preferences.get(_LAST_OPEN, "").split("\0")
        shown, *paths = [Path(name) for name in names]
        if paths := list(filter(os.path.isfile, paths)):
            self._open_several(paths, recursive=False, first=shown)

    def note_open_photographs(self) -> None:
        photos = self._restore.documents
        paths = [each.path for each in (photos.current, *photos.all) if each.path]
        is_kept = self._restore.memory.is_on and not photos.current.is_sample
        self._preferences.set(_LAST_OPEN, "\0".join(map(str, paths)) * is_kept)

    def open_sample(self, sample: Sample) -> None:
        path = sample.path
        begin = partial(self._begin, self._restore if sample.blurry else self._simulate)
        self._loader.load(sample.title, lambda: open_z_stack(path) or open_source(path), begin)

    def take(self, data: QMimeData | None) -> None:
        """Open what was pasted or dropped."""
        data, load = data or QMimeData(), self._loader.load  # an empty clipboard has none
        if files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]:
            self.open(*map(Path, files))
        elif encoded := bytes(data.data("image/png").data()):
            load("the pasted image", lambda: paste_source(encoded), self._receive)
        elif data.hasImage():
            image = QImage(data.imageData())
            load("the pasted image", lambda: paste_source(as_png(image)), self._receive)
        else:
            self._banner.say("There is no image or image file in that to open.")

    def open_reference(self) -> None:
        source = self._restore.documents.source

        def read(path: Path) -> Source:
            reference = open_source(path)
            check_reference(source.picture.pixels, reference.picture.pixels)
            return reference

        if path := self._dialogs.file_to_open("Open the sharp original", "open", IMAGE_FILTER):
            self._loader.load(path.name, partial(read, path), self._restore.set_reference)

    def _open_folders(self, paths: Sequence[Path], has_more: bool) -> None:
        question = "There are images in subfolders. Open those too?"
        answer = self._dialogs.ask(question, _WITH, _WITHOUT) if has_more else _WITHOUT
        if answer:
            self._open_several(paths, recursive=answer == _WITH)

    def _open_several(
        self, paths: Sequence[Path], *, recursive: bool, first: Path | None = None
    ) -> None:
        restore, name = self._restore, paths[0].absolute().name
        restore.memory.write()  # some of them may be open now

        def listed() -> list[PhotoDocument]:
            return restore.memory.recall_listed(_listed(paths, recursive=recursive))

        if restore.has_strip:
            self._loader.load(name, listed, restore.album.add)
        else:
            self._loader.load_with_preview(
                name,
                lambda show_preview: _first_of(listed(), first, show_preview),
                lambda strip: restore.when_safe(lambda: restore.documents.open(*strip)),
            )

    def _reopen_as_volume(self) -> None:
        if path := self._restore.documents.current.path:
            begin = partial(self._begin, self._restore)
            self._loader.load(path.name, lambda: open_volume(path), begin)

    def _reopen_as_pages(self) -> None:
        if path := self._volume.documents.current.path:
            begin = partial(self._begin, self._restore)
            self._loader.load(path.name, lambda: open_source(path, None), begin)

    def _receive(self, source: Source) -> None:
        if self._restore.documents.is_shown:
            self._begin(self._restore, source)
        else:
            self._chooser.show_source(source)

    def _turn_page(self, page: int) -> None:
        if self._chooser.source and (path := self._chooser.source.picture.path):
            self._loader.load(path.name, lambda: open_source(path, page), self._chooser.show_source)

    def _accept(self, name: str) -> None:
        self._loader.cancel()
        if source := self._chooser.source:
            self._begin(self._restore if name == "restore" else self._simulate, source)

    def _withdraw(self) -> None:
        self._loader.cancel()
        self._chooser.show_source(None)

    def _begin(self, workspace: Workspace[Any], source: Source) -> None:
        """A volume has a workspace of its own, for restoring and simulating alike."""
        is_volume = isinstance(source, VolumeSource)

        def begin() -> None:
            if isinstance(source, VolumeSource) and workspace is self._simulate:
                self._volume.simulate(source)
            else:
                (self._volume if is_volume else workspace).begin(source)
            if source.picture.path and not source.sample:
                self._preferences.add_recent(source.picture.path)

        (self._volume if is_volume else workspace).when_safe(begin)

    def _home_of(self, study: AnyStudy, source: Source) -> tuple[Workspace[Any], Document[Any]]:
        if isinstance(study, VolumeStudy):
            assert isinstance(source, VolumeSource)
            return self._volume, VolumeDocument.of(source, study)
        if isinstance(study, PhotoEdit):
            return self._restore, PhotoDocument.of(source, study)
        return self._simulate, ExperimentDocument.of(source, study)

    def _resume(
        self, path: Path, saved: SavedStudy, source: Source, reference: Source | None
    ) -> None:
        study, reference = saved.fitted_to(source, reference)
        workspace, document = self._home_of(study, source)
        document.study_path, document.reference = path, reference
        links = (saved.image, source), (saved.reference, reference)
        if any(link and image and not link.leads_to(image) for link, image in links):
            document.saved = None  # the file names an image's old place

        def begin() -> None:
            workspace.documents.open(document, source)
            self._preferences.add_recent(path)

        workspace.when_safe(begin)


def _listed(paths: Sequence[Path], *, recursive: bool) -> list[PhotoDocument]:
    """A folder's earlier results are left out, or they would be restored a second time."""
    given = [path.absolute() for path in paths]
    images = list_images(given, recursive=recursive)
    if any(path.suffix.lower() in RAW_SUFFIXES for path in images):
        warm_up(MOST_IDLE)  # or a preview would wait for the decoders of thumbnails and searches
    results = {name + RESTORED for path in images for name in (path.stem, path.name)}
    return [
        PhotoDocument.listed(path, subfolder)
        for path, subfolder in images.items()
        if path.stem not in results or path in given
    ]


def _first_of(
    documents: list[PhotoDocument], first: Path | None, show_preview: ShowPreview
) -> tuple[PhotoDocument, Source, list[PhotoDocument]]:
    """The `first` document or else the next that can be read, its image, and all the documents."""
    ordered = sorted(documents, key=lambda each: each.path != first)
    *others, last = [(each, each.path) for each in ordered if each.path]
    for document, path in others:
        with suppress(InputError):
            return document, open_source(path, document.page, show_preview), documents
    return last[0], open_source(last[1], last[0].page, show_preview), documents
