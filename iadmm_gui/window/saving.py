"""The commands that write files."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication

from iadmm_gui.files.atomic import check_writable, write_atomically
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.kernels import write_kernel
from iadmm_gui.files.writing import losses, write_picture
from iadmm_gui.study.command import command_line, restored_path
from iadmm_gui.study.job import solve
from iadmm_gui.study.storage import write_study
from iadmm_gui.study.tables import HEADINGS, TABLE_FORMATS, curves_csv, run_rows
from iadmm_gui.widgets.plots.figures import FIGURE_FORMATS, Drawable, render_figure
from iadmm_gui.window.context import Context
from iadmm_gui.window.dialogs import Filters
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress
from solver import InputError, KernelBlur
from solver.arrays import Array

Then = Callable[[], None]

STUDY_FILTER: Filters = {"Studies": [".json"]}
_IMAGE_FILTERS: Filters = {name: entry.suffixes for name, entry in FORMATS.items()}
_NAMES = {".csv": "CSV", ".md": "Markdown", ".tex": "LaTeX", ".png": "PNG", ".svg": "SVG"}


class Saver:
    def __init__(self, context: Context) -> None:
        self._context, self._session, self._dialogs = context, context.session, context.dialogs

    def when_safe(self, then: Then) -> None:
        """Go on once unsaved work has been saved or given up."""
        session = self._session
        if not session.unsaved:
            then()
            return
        as_image = session.study.mode == "restore" and session.study_path is None
        as_image = as_image and len(session.study.runs) == 1
        work = "restoration" if as_image else "study"
        answer = self._dialogs.ask(
            f"The {work} of {session.job.source.name} has not been saved.", "&Save…", "&Discard"
        )
        if answer == "&Discard":
            then()
        elif answer:
            (self.save_image if as_image else self.save_study)(then)

    def save_image(self, then: Then = lambda: None) -> None:
        session = self._session
        source = session.job.source
        suggestion = restored_path(source)
        suggestion = self._context.preferences.folder("save", suggestion.parent) / suggestion.name
        path = self._dialogs.file_to_save(
            "Save the restored image", "save", suggestion.absolute(), _IMAGE_FILTERS
        )
        if path is None:
            return
        lost = losses(path, source.picture)
        if lost and not self._dialogs.ask("\n".join(lost), "Save anyway"):
            return
        study, job, shown = session.study, session.job, self._image_on_screen()

        def write(progress: Progress, overwrite: bool) -> None:
            image = shown
            if image is None:
                image = solve(job.whole_problem(), study.current.settings, progress).image
            progress(1.0)
            write_picture(path, image, source.picture, overwrite=overwrite)

        def done() -> None:
            session.mark_saved(source, study)
            then()

        self._write(path, write, done)

    def save_study(self, then: Then = lambda: None) -> None:
        session = self._session
        suggestion = session.study_path or self._named("study.json")
        if path := self._dialogs.file_to_save("Save the study", "study", suggestion, STUDY_FILTER):
            study, job = session.study, session.job

            def done() -> None:
                session.mark_saved(job.source, study, path)
                self._context.preferences.add_recent(path)
                then()

            self._write(
                path,
                lambda _, overwrite: write_study(
                    path, study, job.source, job.reference, overwrite=overwrite
                ),
                done,
            )

    def save_kernel(self) -> None:
        session, blur = self._session, self._session.study.blur
        filters = {"TIFF": FORMATS["TIFF"].suffixes, "PNG": [".png"]}
        suggestion = self._named("kernel.tif")
        path = self._dialogs.file_to_save("Save the kernel", "kernel", suggestion, filters)
        if blur is None or path is None:
            return

        def done() -> None:
            if isinstance(blur, KernelBlur) and session.study.blur == blur:
                # So that Copy as Command can name it.
                session.edit(lambda study: replace(study, blur=replace(blur, source=str(path))))

        self._write(path, lambda _, overwrite: write_kernel(path, blur, overwrite=overwrite), done)

    def export_curves(self) -> None:
        session = self._session
        # The mark makes spreadsheets read the Greek letters as UTF-8.
        self._export(
            "curves",
            {".csv": lambda: curves_csv(session.study, session.snapshot.runs).encode("utf-8-sig")},
        )

    def export_table(self) -> None:
        def render(suffix: str) -> bytes:
            rows = [HEADINGS, *run_rows(self._session.study, self._session.snapshot.runs)]
            return TABLE_FORMATS[suffix](rows).encode("utf-8-sig" if suffix == ".csv" else "utf-8")

        self._export("table", {suffix: partial(render, suffix) for suffix in TABLE_FORMATS})

    def export_plots(self) -> None:
        workspace = self._context.workspace
        workspace.show_figures()
        sweeping = workspace.tabs.currentWidget() is workspace.sweeps and workspace.sweeps.trials
        self._export_figure(
            "plots", workspace.sweeps.shown if sweeping else workspace.results.plots
        )

    def export_comparison(self) -> None:
        self._export_figure("comparison", self._context.workspace.comparison.gallery)

    def copy_command(self) -> None:
        try:
            line = command_line(self._session.job.source, self._session.study)
        except InputError as error:
            self._context.workspace.banner.say(explain(error))
        else:
            QGuiApplication.clipboard().setText(line)
            self._context.workspace.banner.say(f"Copied: {line}", briefly=True)

    def _image_on_screen(self) -> Array | None:
        """The edited run's image, unless it is only a preview or is still changing."""
        session = self._session
        layer = session.snapshot.frame.layers.get(session.study.selected)
        whole = session.is_current and not session.running and session.job.preview is None
        return layer.values if layer and whole else None

    def _named(self, ending: str) -> Path:
        return Path(f"{Path(self._session.job.source.name).stem}-{ending}")

    def _export_figure(self, what: str, figure: Drawable) -> None:
        self._export(
            what, {suffix: partial(render_figure, figure, suffix) for suffix in FIGURE_FORMATS}
        )

    def _export(self, what: str, renderers: Mapping[str, Callable[[], bytes]]) -> None:
        filters = {_NAMES[suffix]: [suffix] for suffix in renderers}
        suggestion = self._named(what + next(iter(renderers)))
        if path := self._dialogs.file_to_save(f"Export the {what}", "export", suggestion, filters):
            data = renderers[path.suffix.lower()]()
            self._write(
                path, lambda _, overwrite: write_atomically(path, data, overwrite=overwrite)
            )

    def _write(
        self, path: Path, write: Callable[[Progress, bool], None], then: Then = lambda: None
    ) -> None:
        overwrite = os.path.lexists(path)  # then the user has agreed; a later arrival is spared

        def work(progress: Progress) -> None:
            check_writable(path, overwrite=overwrite)
            write(progress, overwrite)

        def done(_: None) -> None:
            self._context.workspace.banner.say(f"Saved {path}", briefly=True)
            then()

        self._context.tasks.start("save", work, done, title=f"Saving {path.name}", writes=True)
