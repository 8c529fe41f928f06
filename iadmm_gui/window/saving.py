"""The commands that save work."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtGui import QGuiApplication

from iadmm_gui.files.atomic import check_writable, is_same_file
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.kernels import write_kernel
from iadmm_gui.files.writing import CLIPPED, losses, never_kept, suffix_in, write_picture
from iadmm_gui.study.command import command_line, restored_path
from iadmm_gui.study.document import Document
from iadmm_gui.study.job import Job, restore_picture
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.snapshot import is_complete
from iadmm_gui.study.source import file_digest
from iadmm_gui.study.storage import write_study
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.dialogs import STUDY_FILTER, Dialogs
from iadmm_gui.window.export_dialog import ExportChoice
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import Blur, InputError, KernelBlur
from solver.basics import Array
from solver.pipeline import pasted

Then = Callable[[], None]
Notes = tuple[str, ...] | None
Noted = Callable[[str, tuple[str, ...]], None]
Writer = Callable[[Progress, bool], Notes]

_AS_FLOATS, _GO_ON = "Save as &floating point…", "&Continue"
_ONE_PAGE = "Only the page that is shown is saved, and the file's other pages are lost."


class _Image(NamedTuple):
    """A result to save, which outlives its document if need be."""

    document: Document[Any]
    job: Job
    result: Callable[[Progress], Array]
    choice: ExportChoice


class Saver:
    """`documents` gives all the documents that are open, in any workspace.

    `returns_to` is a file that another program has handed over, which Save replaces unasked.
    """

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
        self.returns_to: Path | None = None

    @property
    def saves_back(self) -> bool:
        document = self._session.document
        return (
            isinstance(document, PhotoDocument)
            and self.returns_to is not None
            and document.path == self.returns_to
        )

    def save_image(self, then: Then | None = None, choice: ExportChoice | None = None) -> None:
        """Save as the export dialog's `choice` says, or else as the original was."""
        session, path = self._session, self.returns_to if self.saves_back and not choice else None
        image = _Image(session.document, session.work, self.result(), choice or ExportChoice())
        self._save_image(image, then, path)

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
        noted: Noted | None = None,
    ) -> None:
        """Write in the background. At the end, `noted` gets the message and its notes."""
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
            if noted:
                noted(text, notes or ())

        self._tasks.start(
            "save",
            work,
            done,
            failed=failed,
            abandoned=abandoned,
            title=f"Saving {path.name}",
            writes=True,
        )

    def _save_image(self, image: _Image, then: Then | None, path: Path | None = None) -> None:
        document, job, result, choice = image
        picture, stack, export = (
            job.source.picture,
            document.stack_to_save(job.source),
            choice.export,
        )
        original, returns = document.original, path is not None
        if (path := path or self._ask_for_name(image, is_stack=bool(stack))) is None:
            return
        try:
            lost = losses(
                path, replace(export, long_edge=None).applied_to(picture.pixels, picture)[1]
            )
        except InputError as error:
            self._dialogs.tell(explain(error))
            return
        replaces_original = original is not None and is_same_file(path, original.path)
        if replaces_original:  # what is lost is then lost for good
            lost += never_kept(picture, is_whole_stack=bool(stack))
            lost += (_ONE_PAGE,) * (picture.page_count > 1 and not stack)
        # Whoever chose a format in the export dialog knows what it holds, and is told afterwards.
        agreed = lost if replaces_original or not choice.format else ()
        if agreed and not self._dialogs.ask("\n".join(agreed), "Save anyway"):
            return

        def write(progress: Progress, overwrite: bool) -> Notes:
            if returns and original and file_digest(original.location) != job.source.digest:
                raise InputError(f"{path.name} has changed since it was opened; use File > Export")
            if stack:
                notes = stack.save(path, export, progress, overwrite=overwrite)
            else:
                pixels, like = export.applied_to(result(progress), picture)
                progress(1.0)
                notes = write_picture(
                    path, pixels, like, overwrite=overwrite, quality=export.quality
                )
            return tuple(note for note in notes if note not in agreed)

        def save_floats() -> None:
            floats = replace(choice, export=replace(export, as_floats=True))
            self._save_image(image._replace(choice=floats), then)

        def noted(text: str, notes: tuple[str, ...]) -> None:
            offers = [_AS_FLOATS] * (CLIPPED in notes)
            if then is None:
                if offers:
                    self._banner.say(text, offer=_AS_FLOATS, accept=save_floats)
            # What follows would take the banner away, so the notes come in a dialog.
            elif answer := self._dialogs.ask(text, _GO_ON, *offers) if notes else _GO_ON:
                (then if answer == _GO_ON else save_floats)()

        self._keep(document, job, path, write, partial(self._save_image, image, then), noted)

    def _ask_for_name(self, image: _Image, *, is_stack: bool) -> Path | None:
        source, choice = image.job.source, image.choice
        suggestion, names = restored_path(source, all_pages=is_stack), list(FORMATS)
        if is_stack or choice.export.as_floats:
            names = ["FITS", "TIFF"] if source.picture.format == "FITS" else ["TIFF"]
            suggestion = suggestion.with_suffix(suffix_in(FORMATS[names[0]], suggestion))
        elif choice.format:
            suggestion = suggestion.with_suffix(suffix_in(choice.format, suggestion))
        if not suggestion.is_absolute():
            suggestion = self._preferences.folder("save") / suggestion
        filters = {name: FORMATS[name].suffixes for name in names}
        return self._dialogs.file_to_save("Save the restored image", "save", suggestion, filters)

    def _save_study(self, document: Document[Any], job: Job, then: Then) -> None:
        suggestion = document.study_path or Path(f"{Path(job.source.name).stem}-study.json")
        if (
            path := self._dialogs.file_to_save("Save the study", "study", suggestion, STUDY_FILTER)
        ) is None:
            return

        def write(_: Progress, overwrite: bool) -> None:
            write_study(path, job.study, job.source, job.reference, overwrite=overwrite)

        def done(*_: object) -> None:
            self._preferences.add_recent(path)
            then()

        self._keep(document, job, path, write, partial(self._save_study, document, job, then), done)

    def _keep(
        self,
        document: Document[Any],
        job: Job,
        path: Path,
        write: Writer,
        again: Then,
        noted: Noted,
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

        def failed(message: str) -> None:
            end()
            if document in self._documents():
                self._dialogs.tell(message)
            elif self._dialogs.ask(f"{message} The picture is no longer open.", "Save elsewhere…"):
                again()

        document.saving += [study] * saves_all
        session.changed.emit()
        self.write(path, write, done, failed, end, noted)

    def result(self) -> Callable[[Progress], Array]:
        """The edited run's image: the one on screen, unless that was cut short unwatched."""
        session, slot, job = self._session, self._session.study.selected, self._session.work
        layer, state = session.snapshot.frame.layers.get(slot), session.snapshot.runs.get(slot)
        meant = session.is_watched or (state is not None and is_complete(state))
        pixels = job.source.picture.pixels
        if job.study.blur is None:
            return lambda _: pixels
        if render := session.full_render:
            settings = job.study.current.settings
            return lambda progress: pasted(
                render.finish(settings, progress).values, pixels, job.area
            )
        if layer and session.is_current and not session.running and meant:
            return lambda _: pasted(layer.values, pixels, job.area)
        return lambda progress: restore_picture(job.source.picture, job.study, progress).image
