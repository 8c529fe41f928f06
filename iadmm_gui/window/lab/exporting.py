"""The commands that export figures, tables and curves."""

from collections.abc import Callable, Mapping
from functools import partial

from iadmm_gui.files.atomic import write_atomically
from iadmm_gui.study.tables import HEADINGS, TABLE_FORMATS, curves_csv, run_rows
from iadmm_gui.widgets.plots.figures import FIGURE_FORMATS, Drawable, render_figure
from iadmm_gui.window.context import Context
from iadmm_gui.window.saving import Saver

_NAMES = {".csv": "CSV", ".md": "Markdown", ".tex": "LaTeX", ".png": "PNG", ".svg": "SVG"}


class Exporter:
    def __init__(self, context: Context, saver: Saver) -> None:
        self._context, self._session, self._dialogs = context, context.session, context.dialogs
        self._saver = saver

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

    def _export_figure(self, what: str, figure: Drawable) -> None:
        self._export(
            what, {suffix: partial(render_figure, figure, suffix) for suffix in FIGURE_FORMATS}
        )

    def _export(self, what: str, renderers: Mapping[str, Callable[[], bytes]]) -> None:
        filters = {_NAMES[suffix]: [suffix] for suffix in renderers}
        suggestion = self._saver.named(what + next(iter(renderers)))
        if path := self._dialogs.file_to_save(f"Export the {what}", "export", suggestion, filters):
            data = renderers[path.suffix.lower()]()
            self._saver.write(
                path, lambda _, overwrite: write_atomically(path, data, overwrite=overwrite)
            )
