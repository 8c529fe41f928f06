"""The Simulate workspace: the controller of an experiment."""

from collections.abc import Callable

from iadmm_gui.study.document import ExperimentDocument
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL
from iadmm_gui.study.source import Source
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.controls.experiment_panel import ExperimentPanel
from iadmm_gui.widgets.pictures.comparison import Presentation
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.open_documents import OpenExperiments
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.theorem import TheoremChecker
from iadmm_gui.window.workspace import PictureWorkspace, Then


class SimulateWorkspace(PictureWorkspace[ExperimentDocument]):
    panel: ExperimentPanel
    help_page = "help.md"

    def __init__(
        self,
        experiments: OpenExperiments,
        session: Session,
        dialogs: Dialogs,
        theorem: TheoremChecker,
        saver: Saver,
        banner: Banner,
    ) -> None:
        super().__init__(experiments, ExperimentPanel(), session, dialogs, theorem)
        titles = {ORIGINAL: "Original", BLURRED: "Blurred"}
        self.presentation = Presentation("side", titles, is_full_bleed=False)
        self._saver, self._banner = saver, banner
        self._run_notes: tuple[str, ...] = ()
        session.shown.connect(self._show_image_notes)
        session.advanced.connect(self._show_run_notes)

    def begin(self, source: Source) -> None:
        """The experiment carries over to the new image."""
        self.documents.open(ExperimentDocument.of(source, self.documents.current.study), source)

    def enabled(self) -> dict[str, bool]:
        return {"tournament": self.documents.is_shown}

    def _show_own_controls(self) -> None:
        self.panel.show_experiment(self.documents.current.study)

    def _unsaved_work(self) -> tuple[str, Callable[[Then], None]]:
        name = self.documents.current.name
        return f"The experiment on {name}, in Simulate, has not been saved.", self._saver.save_study

    def _show_image_notes(self) -> None:
        if self.documents.is_shown:
            self._run_notes = ()
            self._banner.say(" ".join(self.documents.source.picture.notes))

    def _show_run_notes(self) -> None:
        state = self._session.state
        if self.documents.is_shown and state is not None and state.notes != self._run_notes:
            self._banner.add(state.notes, instead_of=self._run_notes)
            self._run_notes = state.notes
