"""The objects that carry out the window's commands."""

from PySide6.QtWidgets import QStackedWidget

from iadmm_gui.widgets.plots.sweep_view import SWEEPS
from iadmm_gui.window.context import Context
from iadmm_gui.window.kernel_files import KernelOpener
from iadmm_gui.window.lab.analysis import Sweeper, Theorist
from iadmm_gui.window.lab.exporting import Exporter
from iadmm_gui.window.lab.racing import Racer
from iadmm_gui.window.lab.referee import Referee
from iadmm_gui.window.opening import Opener
from iadmm_gui.window.photo.album import Album
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.photo.finishing import Finisher
from iadmm_gui.window.photo.tools import Tools
from iadmm_gui.window.saving import Saver
from solver import MappedBlur
from solver.basics import VaryingBlur

_SELECTING = ("automatic", "everything", "selection", "region", "brush", "alike")


class Commands:
    def __init__(self, context: Context, pages: QStackedWidget) -> None:
        self._context = context
        self.finisher = Finisher(context)
        self.finder = BlurFinder(context, self.finisher)
        self.tools, self.album = Tools(context, self.finder), Album(context, self.finder)
        self.saver = Saver(context, self.finder)
        self.exporter = Exporter(context, self.saver)
        self.opener = Opener(context, pages, self.saver, self.album)
        self.kernel_opener = KernelOpener(context)
        self.sweeper, self.theorist = Sweeper(context), Theorist(context)
        self.racer, self.referee = Racer(context), Referee(context)
        context.workspace.notices.tune = self.racer.tune

    def stop(self) -> None:
        """Put down the tool in hand, or else `cancel`."""
        if self.tools.tool:
            self.tools.put_down()
        else:
            self.cancel()

    def cancel(self) -> None:
        """Stop the task in the status bar if there is one, or else the runs."""
        context = self._context
        if context.tasks.status is None:
            context.session.stop()
        else:
            context.tasks.cancel_shown(
                lambda title: context.dialogs.ask(
                    f"{title} is not finished.", "Stop saving", risky=True, decline="Keep saving"
                )
            )

    def enabled(self) -> dict[str, bool]:
        """The commands that make sense only at times, and whether they do now."""
        session, tasks = self._context.session, self._context.tasks
        study, history = session.study, session.document.history
        has_photograph = study.mode == "restore" and not session.awaits_photograph
        has_blur = study.blur is not None and not session.snapshot.trouble
        is_uniform = not isinstance(study.own_blur, VaryingBlur | MappedBlur | None)
        busy = session.running or session.orders.paused or tasks.status or self.tools.tool
        workspace, has_runs = self._context.workspace, bool(session.record.entries)
        return {
            "undo": bool(history.past),
            "redo": bool(history.future),
            "run": study.blur is not None and not session.running,
            "pause": session.running,
            "stop": bool(busy),
            "refine": has_photograph and is_uniform,
            "kernel": has_blur and is_uniform,
            "next-selection": bool(study.others),
            **dict.fromkeys(("eraser", "new-selection", "remove-selection"), bool(study.region)),
            "forget-reference": has_photograph and session.job.reference is not None,
            "save-all": len(session.documents) > 1 and not tasks.running("save-all"),
            **dict.fromkeys(("find", "study", "comparison"), not session.awaits_photograph),
            **dict.fromkeys(("reference", "trail", "blur-map", *_SELECTING), has_photograph),
            **dict.fromkeys(
                ("next", "previous", "share", "remove"),
                has_photograph and len(session.documents) > 1,
            ),
            "save": study.has_blur and not session.snapshot.trouble,
            **dict.fromkeys(("command", "step", "tune", *SWEEPS), has_blur),
            "tournament": study.mode == "simulate",
            "animation": has_runs and session.is_current and session.record.is_finished,
            **dict.fromkeys(
                ("curves", "table", "plots"),
                bool(workspace.tournament_in_view() or workspace.record_in_view().entries),
            ),
        }
