"""What the window asks of each of its workspaces, Restore, Simulate and Volume."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic

from iadmm_gui.study.source import Source
from iadmm_gui.widgets.controls.panel import Panel, PicturePanel
from iadmm_gui.widgets.pictures.comparison import Presentation
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.open_documents import AnyDocument, OpenDocuments
from iadmm_gui.window.session import Session
from iadmm_gui.window.theorem import TheoremChecker
from iadmm_gui.worker.tasks import Status

Then = Callable[[], None]

_SAVE, DISCARD = "&Save…", "&Don't Save"


class Workspace(ABC, Generic[AnyDocument]):
    """The controller of one kind of document. It keeps its panel in step with the session."""

    presentation: Presentation
    help_page: str

    def __init__(
        self,
        documents: OpenDocuments[AnyDocument],
        panel: Panel,
        session: Session,
        dialogs: Dialogs,
    ) -> None:
        self.documents, self.panel = documents, panel
        self._session, self._dialogs = session, dialogs
        panel.edited.connect(documents.edit)
        panel.dragging.connect(session.set_dragging)
        session.changed.connect(self.refresh)

    @abstractmethod
    def begin(self, source: Source) -> None:
        """Start work on an image, in place of what this workspace has open."""

    @abstractmethod
    def enabled(self) -> dict[str, bool]:
        """The commands that only this workspace has, and whether each makes sense now."""

    @abstractmethod
    def _show_own_controls(self) -> None: ...

    @abstractmethod
    def _unsaved_work(self) -> tuple[str, Callable[[Then], None]]:
        """A sentence that names the unsaved work, and the command that saves it."""

    @property
    def is_empty(self) -> bool:
        """Whether it is waiting for its first image."""
        return False

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing yet for the status bar to say about the runs."""
        return self.is_empty

    @property
    def shows_solver(self) -> bool:
        """Whether the runs' settings, curves and figures are shown."""
        return True

    def progress(self) -> Status | None:
        """The progress of the live runs, if the status bar should show it."""
        return None

    def enter(self) -> None:
        self.documents.show()

    def refresh(self) -> None:
        if self.documents.is_shown:
            self._session.set_watched(self.shows_solver)
            self._show_own_controls()

    def when_safe(self, then: Then) -> None:
        """Go on once this workspace's unsaved work has been saved or given up."""
        if not self.documents.unsaved:
            then()
            return
        question, save = self._unsaved_work()
        answer = self._dialogs.ask(question, _SAVE, DISCARD)
        if answer == DISCARD:
            then()
        elif answer:
            self.documents.show()
            save(then)


class PictureWorkspace(Workspace[AnyDocument]):
    """Restore and Simulate, whose panels have the same sections for the blur and the runs."""

    panel: PicturePanel

    def __init__(
        self,
        documents: OpenDocuments[AnyDocument],
        panel: PicturePanel,
        session: Session,
        dialogs: Dialogs,
        theorem: TheoremChecker,
    ) -> None:
        super().__init__(documents, panel, session, dialogs)
        self._theorem = theorem
        documents.opened.connect(panel.blur.forget)

    def refresh(self) -> None:
        super().refresh()
        if self.documents.is_shown:
            state, assessment = self._session.state, self._theorem.assess()
            self.panel.show_runs(self.documents.current, state, assessment)
