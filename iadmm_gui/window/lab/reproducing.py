"""The commands that make the paper's tables and figures."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from iadmm_gui.files.failures import explained
from iadmm_gui.study.folders import list_images
from iadmm_gui.study.lab.paper import FIGURE_5, TABLES, PaperImage, figure_sheet, table_sheet
from iadmm_gui.study.source import open_picture
from iadmm_gui.widgets.plots.paper_view import PICTURES, THEOREM
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.open_documents import OpenExperiments
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import InputError
from solver.lab.descent import descent_sheet
from solver.lab.sheet import Sheet

_PICTURES_CAPTION = (
    "The paper's Figure 5 is in the panes above: the original, the blurred picture, and IADMM at "
    "two tolerances. Undo brings back your own runs."
)


class Reproducer:
    def __init__(
        self, experiments: OpenExperiments, tasks: Tasks, dialogs: Dialogs, plots: PlotArea
    ) -> None:
        self._experiments, self._tasks, self._dialogs = experiments, tasks, dialogs
        self._plots, self._view = plots, plots.paper
        self._view.item.edited.connect(self.make)
        experiments.opened.connect(self._forget)
        self._show(None)

    def make(self, item: str | None = None) -> None:
        """Make an item, by default the chosen one, from the experiment's picture."""
        name, source = item or str(self._view.item.value), self._experiments.source

        def work(progress: Progress) -> Sheet:
            if name == THEOREM:
                return descent_sheet(source.picture.pixels, progress)
            if name == PICTURES:
                return Sheet("figure-5", _PICTURES_CAPTION)
            if name not in TABLES:
                return figure_sheet(name, source.picture, progress)
            image = PaperImage(source.name, source.picture.pixels, [name], progress)
            return table_sheet(name, [image])

        if name == PICTURES:
            self._experiments.edit(lambda _: FIGURE_5)
        self._start(name, work)

    def make_from_folder(self) -> None:
        """The chosen table, or else the first."""
        name = next((each for each in TABLES if each == self._view.item.value), next(iter(TABLES)))
        if folder := self._dialogs.folder(f"Make {name} from a folder of sharp images", "race"):
            self._start(name, lambda progress: _table_of(name, folder, progress))

    def _start(self, name: str, work: Callable[[Progress], Sheet]) -> None:
        self._experiments.show()
        self._view.item.show_value(name)
        self._show(None)
        self._plots.reveal(self._view)
        self._tasks.start("paper", work, self._show, title=f"Making {name}")

    def _show(self, sheet: Sheet | None) -> None:
        self._view.show_sheet(sheet)
        self._view.export.setEnabled(sheet is not None)

    def _forget(self) -> None:
        self._tasks.cancel("paper")
        self._show(None)


def _table_of(name: str, folder: Path, progress: Progress) -> Sheet:
    paths, images, troubles = list(list_images([folder])), [], []
    for number, path in enumerate(paths):
        progress(number / len(paths))
        try:
            pixels = open_picture(path).pixels
            with explained("use", path):
                images.append(PaperImage(path.name, pixels, [name], progress))
        except InputError as error:
            troubles.append(f" Left out: {error}.")
    sheet = table_sheet(name, images)
    return replace(sheet, caption=sheet.caption + "".join(troubles[:3]))
