"""The objects that carry out the window's commands. Each is handed only what it uses."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from iadmm_gui.study.document import Document, ExperimentDocument
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.volume.document import VolumeDocument
from iadmm_gui.widgets.pictures.chooser import Chooser
from iadmm_gui.widgets.plots.sweep_view import SWEEPS
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.kernel_files import KernelOpener
from iadmm_gui.window.lab.advice import Advisor
from iadmm_gui.window.lab.exporting import Exporter
from iadmm_gui.window.lab.racing import Racer
from iadmm_gui.window.lab.reproducing import Reproducer
from iadmm_gui.window.lab.reviewing import Reviewer
from iadmm_gui.window.lab.sweeping import Sweeper
from iadmm_gui.window.lab.workspace import SimulateWorkspace
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.open_documents import OpenDocuments
from iadmm_gui.window.opening import Opener
from iadmm_gui.window.photo.workspace import RestoreWorkspace
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.round_trip import SaveCommand
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.sharing import Sharer
from iadmm_gui.window.theorem import TheoremChecker
from iadmm_gui.window.viewer import Viewer
from iadmm_gui.window.volume import VolumeWorkspace
from iadmm_gui.window.workspace import Workspace
from iadmm_gui.worker.tasks import Tasks
from solver import MappedBlur
from solver.basics import VaryingBlur


class Commands:
    """`workspaces` are by name. Simulate starts on the session's image, and Restore empty."""

    def __init__(
        self,
        session: Session,
        tasks: Tasks,
        dialogs: Dialogs,
        preferences: Preferences,
        viewer: Viewer,
        chooser: Chooser,
        close: Callable[[], None],
    ) -> None:
        self._session, self._tasks, self._dialogs = session, tasks, dialogs
        self._plots = plots = viewer.plots
        banner, gallery, source = viewer.banner, viewer.comparison.gallery, session.job.source
        photos = OpenDocuments(session, PhotoDocument.empty(), source)
        experiments = OpenDocuments(session, ExperimentDocument.of(source), source)
        loader, theorem = Loader(tasks, viewer.preview), TheoremChecker(session, tasks)
        self.saver = saver = Saver(session, tasks, dialogs, preferences, banner, self.documents)
        self.restore = RestoreWorkspace(
            photos, session, dialogs, theorem, saver, tasks, loader, viewer, preferences
        )
        self.simulate = SimulateWorkspace(experiments, session, dialogs, theorem, saver, banner)
        self.volume = VolumeWorkspace(
            OpenDocuments(session, VolumeDocument.empty(), source),
            session,
            dialogs,
            saver,
            loader,
            viewer,
        )
        self.workspaces: dict[str, Workspace[Any]] = {
            "restore": self.restore,
            "simulate": self.simulate,
            "volume": self.volume,
        }
        self.opener = Opener(
            self.restore, self.simulate, self.volume, loader, dialogs, preferences, chooser, banner
        )
        self.save = SaveCommand(session, tasks, saver, self.restore, banner, close).save
        self.sharer = Sharer(session, tasks, saver, banner, self.restore.panel.handle)
        self.exporter = Exporter(session, saver, dialogs, preferences, plots, gallery)
        self.sweeper = Sweeper(session, tasks, dialogs, plots)
        self.racer = Racer(session, experiments, tasks, dialogs, plots, banner)
        self.reproducer = Reproducer(experiments, tasks, dialogs, plots)
        plots.paper.export.clicked.connect(self.exporter.export_sheet)
        self._reviewer = Reviewer(session, tasks, plots, banner)
        self._advisor = Advisor(session, viewer.advice, self.racer.tune)
        plots.refreshed.connect(self._advisor.advise)
        self._kernel_openers = []
        plots.refreshed.connect(self.volume.refresh)
        for each in (self.restore, self.simulate):
            self._kernel_openers.append(KernelOpener(session, tasks, dialogs, each.panel.blur))
            each.panel.runs.method.wanted.connect(self.racer.use_method)
            each.panel.runs.denoiser_wanted.connect(self.racer.load_denoiser)
            each.documents.opened.connect(self.sweeper.forget)
            plots.refreshed.connect(each.refresh)

    @property
    def workspace(self) -> Workspace[Any]:
        """The workspace that is shown."""
        return next((x for x in self.workspaces.values() if x.documents.is_shown), self.simulate)

    def documents(self) -> list[Document[Any]]:
        """All the documents that are open, in any workspace."""
        return [document for each in self.workspaces.values() for document in each.documents.all]

    def edit_in_place(self, path: Path) -> None:
        """Open a file that another program has handed over, and is waiting for."""
        self.saver.returns_to = path.absolute()
        self.restore.documents.opened.disconnect(self.opener.note_open_photographs)
        self.restore.enter()
        self.opener.open(path)

    def fix_own_photo(self) -> None:
        self.restore.enter()
        if self.restore.is_empty:
            self.opener.browse()

    def close(self) -> None:
        """Remember the edits, and delete the temporary files."""
        if self.saver.returns_to is None:  # the other program's file is not the user's own place
            self.opener.note_open_photographs()
        self.restore.memory.close()
        self.sharer.close()
        for original in filter(None, (each.original for each in self.documents())):
            original.close()

    def stop(self) -> None:
        """Put down the tool in hand, or else `cancel`."""
        if self.restore.tools.tool:
            self.restore.tools.put_down()
        else:
            self.cancel()

    def cancel(self) -> None:
        """Stop the task in the status bar if there is one, or else the runs."""
        if self._tasks.status is None:
            self._session.stop()
        else:
            self._tasks.cancel_shown(
                lambda title: self._dialogs.ask(
                    f"{title} is not finished.", "Stop saving", risky=True, decline="Keep saving"
                )
            )

    def enabled(self) -> dict[str, bool]:
        """The commands that make sense only at times, and whether they do now."""
        session, study, plots = self._session, self._session.study, self._plots
        can_solve = study.blur is not None and not session.snapshot.trouble
        is_uniform = not isinstance(study.edited_blur, VaryingBlur | MappedBlur | None)
        is_busy = session.running or session.request.paused or self._tasks.status
        has_runs, sheet = bool(plots.record_in_view().entries), plots.sheet_in_view()
        record = session.record
        return {
            **self.restore.enabled(),
            **self.simulate.enabled(),
            "undo": bool(session.document.past),
            "redo": bool(session.document.future),
            "run": study.blur is not None and not session.running,
            "pause": session.running,
            "stop": bool(is_busy or self.restore.tools.tool),
            "kernel": can_solve and is_uniform,
            "save": (study.has_blur or self.saver.saves_back) and not session.snapshot.trouble,
            "copy": not (self.workspace.is_empty or session.snapshot.trouble),
            "animation": bool(record.entries) and session.is_current and record.is_finished,
            **dict.fromkeys(("study", "comparison"), not self.workspace.is_empty),
            **dict.fromkeys(("command", "step", "tune", *SWEEPS), can_solve),
            "curves": has_runs or bool(plots.tournament_in_view()),
            "table": has_runs or bool(sheet and sheet.rows),
            "plots": bool(sheet.chart.series) if sheet and sheet.chart else has_runs,
            **self.volume.enabled(),
        }
