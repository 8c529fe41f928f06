"""The commands that export whatever is in view: the runs, a sweep or the map."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from iadmm_gui.exports.page import FIGURE_SUFFIXES, Page
from iadmm_gui.exports.text import TABLE_SUFFIXES, curves_file, table_file
from iadmm_gui.files.atomic import write_atomically
from iadmm_gui.widgets.pictures.subfigures import subfigures_in_view
from iadmm_gui.window.context import Context
from iadmm_gui.window.lab.figure_dialog import FigureDialog
from iadmm_gui.window.saving import Saver

_NAMES = {".md": "Markdown", ".tex": "LaTeX"}
_SUBJECTS = {None: "", "alpha": "alpha-sweep-", "delta": "delta-sweep-", "map": "map-"}


class Exporter:
    def __init__(self, context: Context, saver: Saver) -> None:
        self._context, self._workspace, self._saver = context, context.workspace, saver

    def export_curves(self) -> None:
        record = self._workspace.record_in_view()
        self._export(f"{_SUBJECTS[record.sweep]}curves", [".csv"], lambda _: curves_file(record))

    def export_table(self) -> None:
        record = self._workspace.record_in_view()
        self._export(f"{_SUBJECTS[record.sweep]}table", TABLE_SUFFIXES, partial(table_file, record))

    def export_plots(self) -> None:
        record, by_snr = self._workspace.record_in_view(), self._workspace.sweeps.by_snr
        chart, is_map = self._workspace.options.chart(record), record.sweep == "map"
        if (answer := self.ask_page(() if is_map else chart.quantities)) is None:
            return
        page, quantity = answer

        def render(suffix: str) -> bytes:
            from iadmm_gui.exports import figures

            if is_map:
                return figures.map_figure(page, suffix, record, by_snr=by_snr)
            return figures.curves_figure(page, suffix, chart.only(quantity))

        self._export(
            "map" if is_map else f"{_SUBJECTS[record.sweep]}plots", FIGURE_SUFFIXES, render
        )

    def export_comparison(self) -> None:
        gallery = self._workspace.comparison.gallery
        subfigures, scale = subfigures_in_view(gallery), gallery.scale
        if (answer := self.ask_page(())) is None:
            return

        def render(suffix: str) -> bytes:
            from iadmm_gui.exports import figures

            return figures.comparison_figure(answer[0], suffix, subfigures, scale)

        self._export("comparison", FIGURE_SUFFIXES, render)

    def ask_page(self, quantities: Sequence[str]) -> tuple[Page, str | None] | None:
        """The page and the plot, starting from the last page and the plot that is enlarged."""
        preferences, page = self._context.preferences, Page()
        with suppress(ValueError, TypeError):
            page = Page(*map(float, preferences.get("figure", "").split()))
        dialog = FigureDialog(
            self._workspace, page, quantities, self._workspace.results.plots.enlarged
        )
        answer = dialog.answer if dialog.exec() else None
        dialog.deleteLater()
        if answer is not None:
            preferences.set("figure", f"{answer[0].width} {answer[0].font_size}")
        return answer

    def _export(self, what: str, suffixes: Sequence[str], render: Callable[[str], bytes]) -> None:
        filters = {_NAMES.get(suffix, suffix[1:].upper()): [suffix] for suffix in suffixes}
        title, suggestion = (
            f"Export the {what.replace('-', ' ')}",
            self._saver.named(what + suffixes[0]),
        )
        if path := self._context.dialogs.file_to_save(title, "export", suggestion, filters):
            self._saver.write(
                path,
                lambda _, overwrite: write_atomically(
                    path, render(path.suffix.lower()), overwrite=overwrite
                ),
            )
