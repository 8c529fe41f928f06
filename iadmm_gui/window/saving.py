"""The commands that save work."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication

from iadmm_gui.files.atomic import check_writable, is_same_file
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.kernels import write_kernel
from iadmm_gui.files.writing import losses, write_picture
from iadmm_gui.study.command import command_line, restored_path
from iadmm_gui.study.document import Document
from iadmm_gui.study.job import Job, restore_picture
from iadmm_gui.study.snapshot import is_complete
from iadmm_gui.study.storage import write_study
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.dialogs import STUDY_FILTER, Dialogs, Filters
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import Blur, InputError, KernelBlur
from solver.basics import Array
from solver.pipeline import pasted

Then = Callable[[], None]
Notes = tuple[str, ...] | None
Writer = Callable[[Progress, bool], Notes]

_IMAGE_FILTERS: Filters = {name: entry.suffixes for name, entry in FORMATS.items()}


class Saver:
    """`documents` gives all the documents that are open, in any workspace."""

    def __init__(
        self,
        session: Session,
        tasks: Tasks,
        dialogs: Dialogs,
        preferences: Preferences,
        banner: Banner,
        documents: Callable[[], list[Document[Any]]],
    ) -> None:
        self._session, self._tasks, self._dialogs = session, tasks, dialogs
        self._preferences, self._banner, self._documents = preferences, banner, documents
        self._kernel_files: dict[Blur | None, KernelBlur] = {}

    def save_image(self, then: Then = lambda: None) -> None:
        self._save_image(self._session.document, self._session.work, self._result(), then)

    def save_study(self, then: Then = lambda: None) -> None:
        self._save_study(self._session.document, self._session.work, then)

    def save_kernel(self) -> None:
        blur, filters = (
            self._session.study.blur,
            {"TIFF": FORMATS["TIFF"].suffixes, "PNG": [".png"]},
        )
        path = self._dialogs.file_to_save(
            "Save the kernel", "kernel", self.named("kernel.tif"), filters
        )
        if blur is None or path is None:
            return

        def done() -> None:
            if isinstance(blur, KernelBlur):  # so that Copy as Command can name it
                self._kernel_files = {blur: replace(blur, source=str(path))}

        self.write(path, lambda _, overwrite: write_kernel(path, blur, overwrite=overwrite), done)

    def copy_command(self) -> None:
        study, source = self._session.study, self._session.job.source
        study = replace(study, blur=self._kernel_files.get(study.blur, study.blur))
        try:
            if (original := self._session.document.original) and original.is_replaced:
                raise InputError("a result was saved over this image, so no command can read it")
            all_pages = self._session.document.stack_to_save(source) is not None
            line = command_line(source, study, all_pages=all_pages)
        except InputError as error:
            self._banner.say(explain(error))
        else:
            QGuiApplication.clipboard().setText(line)
            self._banner.say(f"Copied: {line}", briefly=True)

    def named(self, ending: str) -> Path:
        return Path(f"{Path(self._session.job.source.name).stem}-{ending}")

    def write(
        self,
        path: Path,
        write: Writer,
        then: Then = lambda: None,
        failed: Callable[[str], None] | None = None,
        abandoned: Then | None = None,
    ) -> None:
        overwrite = os.path.lexists(path)  # then the user has agreed; a later arrival is spared

        originals = [each.original for each in self._documents() if each.original]
        is_batch_running = self._tasks.running("save-all")

        def work(progress: Progress) -> Notes:
            check_writable(path, overwrite=overwrite)
            for original in (each for each in originals if is_same_file(path, each.location)):
                if is_batch_running:
                    raise InputError(f"Save All may still read {path.name}, so let it finish first")
                original.set_aside()
            return write(progress, overwrite)

        def done(notes: Notes) -> None:
            text = " ".join([f"Saved {path}{'.' * bool(notes)}", *(notes or ())])
            self._banner.say(text, briefly=not notes)
            then()

        self._tasks.start(
            "save",
            work,
            done,
            failed=failed,
            abandoned=abandoned,
            title=f"Saving {path.name}",
            writes=True,
        )

    def _save_image(
        self, document: Document[Any], job: Job, result: Callable[[Progress], Array], then: Then
    ) -> None:
        picture, stack = job.source.picture, document.stack_to_save(job.source)
        suggestion, filters = restored_path(job.source, all_pages=bool(stack)), _IMAGE_FILTERS
        if stack:
            filters = {
                name: filters[name] for name in ("TIFF", *["FITS"] * (picture.format == "FITS"))
            }
        if not suggestion.is_absolute():
            suggestion = self._preferences.folder("save") / suggestion
        path = self._dialogs.file_to_save("Save the restored image", "save", suggestion, filters)
        if path is None:
            return
        try:
            lost = losses(path, picture)
        except InputError as error:
            self._dialogs.tell(explain(error))
            return
        if lost and not self._dialogs.ask("\n".join(lost), "Save anyway"):
            return

        def write(progress: Progress, overwrite: bool) -> Notes:
            if stack:
                return stack.save(path, progress, overwrite=overwrite)
            image = result(progress)
            progress(1.0)
            write_picture(path, image, picture, overwrite=overwrite)
            return ()

        again = partial(self._save_image, document, job, result, then)
        self._keep(document, job, path, write, again, then)

    def _save_study(self, document: Document[Any], job: Job, then: Then) -> None:
        suggestion = document.study_path or Path(f"{Path(job.source.name).stem}-study.json")
        if (
            path := self._dialogs.file_to_save("Save the study", "study", suggestion, STUDY_FILTER)
        ) is None:
            return

        def write(_: Progress, overwrite: bool) -> None:
            write_study(path, job.study, job.source, job.reference, overwrite=overwrite)

        def done() -> None:
            self._preferences.add_recent(path)
            then()

        self._keep(document, job, path, write, partial(self._save_study, document, job, then), done)

    def _keep(
        self, document: Document[Any], job: Job, path: Path, write: Writer, again: Then, then: Then
    ) -> None:
        """Write a document's work, which is safe meanwhile. On failure, offer to try `again`."""
        session, study = self._session, job.study
        study_path = path if path.suffix.lower() == ".json" else None
        saves_all = bool(study_path) or document.image_keeps_all_of(study)

        def end() -> None:
            document.end_saving(study)
            session.changed.emit()

        def done() -> None:
            if saves_all:
                document.saved, document.study_path = study, study_path
            end()
            then()

        def failed(message: str) -> None:
            end()
            if document in self._documents():
                self._dialogs.tell(message)
            elif self._dialogs.ask(f"{message} The picture is no longer open.", "Save elsewhere…"):
                again()

        document.saving += [study] * saves_all
        session.changed.emit()
        self.write(path, write, done, failed, end)

    def _result(self) -> Callable[[Progress], Array]:
        """The edited run's image: the one on screen, unless that was cut short unwatched."""
        session, slot, job = self._session, self._session.study.selected, self._session.work
        layer, state = session.snapshot.frame.layers.get(slot), session.snapshot.runs.get(slot)
        meant = session.is_watched or (state is not None and is_complete(state))
        pixels = job.source.picture.pixels
        if render := session.full_render:
            settings = job.study.current.settings
            return lambda progress: pasted(
                render.finish(settings, progress).values, pixels, job.area
            )
        if layer and session.is_current and not session.running and meant:
            return lambda _: pasted(layer.values, pixels, job.area)
        return lambda progress: restore_picture(job.source.picture, job.study, progress).image
