"""The commands that export whatever is in view: the runs, a sweep or a sheet."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from iadmm_gui.exports.text import (
    TABLE_SUFFIXES,
    curves_file,
    sheet_file,
    table_file,
    trials_file,
)
from iadmm_gui.files.atomic import write_atomically
from iadmm_gui.widgets.pictures.gallery import Gallery
from iadmm_gui.widgets.pictures.subfigures import subfigures_in_view
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.lab.figure_dialog import FigureDialog
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress
from solver.lab.page import ANIMATION_SUFFIXES, FIGURE_SUFFIXES, Page
from solver.lab.record import Record

_NAMES = {".md": "Markdown", ".tex": "LaTeX", ".webp": "WebP"}


class Exporter:
    def __init__(
        self,
        session: Session,
        saver: Saver,
        dialogs: Dialogs,
        preferences: Preferences,
        plots: PlotArea,
        gallery: Gallery,
    ) -> None:
        self._session, self._saver, self._dialogs = session, saver, dialogs
        self._preferences, self._plots, self._gallery = preferences, plots, gallery

    def export_curves(self) -> None:
        if tournament := self._plots.tournament_in_view():
            self._export("races", [".csv"], lambda _: trials_file(tournament))
            return
        record = self._plots.record_in_view()
        self._export(f"{_subject(record)}curves", [".csv"], lambda _: curves_file(record))

    def export_table(self) -> None:
        if (sheet := self._plots.sheet_in_view()) and sheet.rows:
            self._export(sheet.name, TABLE_SUFFIXES, partial(sheet_file, sheet))
            return
        record = self._plots.record_in_view()
        self._export(f"{_subject(record)}table", TABLE_SUFFIXES, partial(table_file, record))

    def export_plots(self) -> None:
        record, measure = self._plots.record_in_view(), self._plots.sweeps.chosen_measure
        chart, sheet = self._plots.chart_in_view(), self._plots.sheet_in_view()
        what = (
            sheet.name
            if sheet and sheet.chart
            else f"{_subject(record)}{'plots' if chart else 'map'}"
        )
        titles = {each: chart.title(each) for each in chart.quantities} if chart else {}
        if (answer := self.ask_page(titles)) is None:
            return
        page, quantity = answer

        def render(suffix: str) -> bytes:
            from solver.lab.figures import as_file, curves_figure, map_figure

            if chart is None:
                return as_file(map_figure(page, record, measure), suffix)
            return as_file(curves_figure(page, chart.only(quantity)), suffix)

        self._export(what, FIGURE_SUFFIXES, render)

    def export_sheet(self) -> None:
        """The paper's table or figure that is in view. One figure is the pictures themselves."""
        if sheet := self._plots.sheet_in_view():
            kinds = {self.export_table: sheet.rows, self.export_plots: sheet.chart}
            next((each for each in kinds if kinds[each]), self.export_comparison)()

    def export_animation(self) -> None:
        job, record = self._session.work, self._session.record
        chart = self._plots.options.chart(record)

        def write(progress: Progress, overwrite: bool) -> None:
            from iadmm_gui.exports.animation import animation_file

            assert path is not None
            data = animation_file(job, record, chart, path.suffix.lower(), progress)
            write_atomically(path, data, overwrite=overwrite)

        if path := self._ask_path("race", ANIMATION_SUFFIXES):
            self._saver.write(path, write)

    def export_comparison(self) -> None:
        subfigures, scale = subfigures_in_view(self._gallery), self._gallery.scale
        if (answer := self.ask_page({})) is None:
            return

        def render(suffix: str) -> bytes:
            from solver.lab.figures import as_file, comparison_figure

            return as_file(comparison_figure(answer[0], subfigures, scale), suffix)

        self._export("comparison", FIGURE_SUFFIXES, render)

    def ask_page(self, quantities: Mapping[str, str]) -> tuple[Page, str | None] | None:
        """The page and the plot, starting from the last page and the plot that is enlarged."""
        preferences, page = self._preferences, Page()
        with suppress(ValueError, TypeError):
            page = Page(*map(float, preferences.get("figure", "").split()))
        dialog = FigureDialog(self._gallery, page, quantities, self._plots.results.plots.enlarged)
        answer = dialog.answer if dialog.exec() else None
        dialog.deleteLater()
        if answer is not None:
            preferences.set("figure", f"{answer[0].width} {answer[0].font_size}")
        return answer

    def _ask_path(self, what: str, suffixes: Sequence[str]) -> Path | None:
        filters = {_NAMES.get(suffix, suffix[1:].upper()): [suffix] for suffix in suffixes}
        title, suggestion = (
            f"Export the {what.replace('-', ' ')}",
            self._saver.named(what + suffixes[0]),
        )
        return self._dialogs.file_to_save(title, "export", suggestion, filters)

    def _export(self, what: str, suffixes: Sequence[str], render: Callable[[str], bytes]) -> None:
        if path := self._ask_path(what, suffixes):
            self._saver.write(
                path,
                lambda _, overwrite: write_atomically(
                    path, render(path.suffix.lower()), overwrite=overwrite
                ),
            )


def _subject(record: Record) -> str:
    return "".join(f"{name}-" for name in record.sweep) + "sweep-" * bool(record.sweep)
