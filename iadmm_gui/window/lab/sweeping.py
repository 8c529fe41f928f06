"""Sweeping a run's parameters, on a thread of its own."""

from iadmm_gui.study.lab.record import Record
from iadmm_gui.study.lab.sweep import plan, sweep, without_rise
from iadmm_gui.study.state import Study
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import InputError


class Sweeper:
    def __init__(self, session: Session, tasks: Tasks, dialogs: Dialogs, plots: PlotArea) -> None:
        self._session, self._tasks, self._dialogs = session, tasks, dialogs
        self._plots, self._view = plots, plots.sweeps
        self._kind = "map"
        self._basis: object = None
        self._view.requested.connect(self.start)
        self._view.heat_map.chosen.connect(self._use)
        session.shown.connect(lambda: tasks.cancel("sweep"))  # it would slow what is shown now
        session.changed.connect(
            lambda: self._view.set_outdated(self._basis != self._current_basis())
        )

    def forget(self) -> None:
        self._basis = None
        self._view.begin(None, 0)

    def start(self, kind: str) -> None:
        job = self._session.work
        settings = job.study.current.settings
        try:
            grid = plan(kind, without_rise(settings) if kind == "map" else settings)
        except InputError as error:
            self._dialogs.tell(explain(error))
            return

        def work(progress: Progress) -> None:
            for record in sweep(job, kind, grid, progress):
                progress(len(record.entries) / len(grid), record)

        self._kind = kind
        self._basis = self._current_basis()
        self._view.begin(Record(job.study, (), job.has_reference, sweep=kind), len(grid))
        self._plots.reveal(self._view)
        self._tasks.start(
            "sweep", work, lambda _: None, partial=self._view.show_record, title="Sweeping"
        )

    def _current_basis(self) -> object:
        """Everything that a sweep's results depend on."""
        session = self._session
        swept = {"alpha": ["alpha"], "delta": ["delta"], "map": ["alpha", "delta"]}[self._kind]
        settings = session.study.current.settings
        settings = without_rise(settings) if self._kind == "map" else settings
        fixed = {k: v for k, v in vars(settings).items() if k not in swept}
        return session.job.problem_key, session.job.preview, fixed

    def _use(self, alpha: float, delta: float) -> None:
        def use(study: Study) -> Study:
            mapped = without_rise(study.current.settings)
            rules = {"stop_on_rise": mapped.stop_on_rise, "max_iterations": mapped.max_iterations}
            return study.with_settings_of(study.selected, alpha=alpha, delta=delta, **rules)

        self._session.edit(use)
