"""Sweeping a run's parameters, on a thread of its own."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.state import Study
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.session import Session
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import InputError
from solver.lab.record import Record
from solver.lab.simulation import with_width
from solver.lab.sweep import Sweep, changes_at, without_rise


class Sweeper:
    def __init__(self, session: Session, tasks: Tasks, dialogs: Dialogs, plots: PlotArea) -> None:
        self._session, self._tasks, self._dialogs = session, tasks, dialogs
        self._plots, self._view = plots, plots.sweeps
        self._point: Mapping[str, float] = {}
        self._basis: object = None
        self._view.requested.connect(self.start)
        self._view.heat_map.chosen.connect(lambda point: session.edit(lambda x: _at(x, point)))
        session.shown.connect(lambda: tasks.cancel("sweep"))  # it would slow what is shown now
        session.changed.connect(self._follow)
        plots.refreshed.connect(self._follow)

    def forget(self) -> None:
        self._point = {}
        self._view.begin(None, 0)

    def start_usual(self, kind: str) -> None:
        """One of `SWEEPS`."""
        self._view.choose(*(("alpha", "delta") if kind == "map" else (kind, None)))
        self.start()

    def start(self) -> None:
        job = self._session.work
        settings, simulation = job.study.current.settings, job.study.simulation(job.source.picture)
        try:
            if job.study.blur is None or job.study.unloaded_code:
                raise InputError("there is no run to sweep yet")
            axes = self._view.chosen_axes()
            sweep = Sweep(without_rise(settings) if len(axes) > 1 else settings, axes)
        except InputError as error:
            self._dialogs.tell(explain(error))
            return

        def work(progress: Progress) -> None:
            for record in sweep.run(job.evaluator(progress), simulation):
                progress(len(record.entries) / len(sweep.points), record)

        self._point = sweep.points[0]
        self._basis = self._current_basis()
        self._view.begin(Record((), job.has_reference, sweep=sweep.axes), len(sweep.points))
        self._plots.reveal(self._view)
        self._tasks.start(
            "sweep", work, lambda _: None, partial=self._view.show_record, title="Sweeping"
        )

    def _follow(self, *_: object) -> None:
        if state := self._session.state:
            self._view.sigma = state.sigma
        if self._point:
            self._view.set_outdated(self._basis != self._current_basis())

    def _current_basis(self) -> object:
        """Everything that a sweep's results depend on."""
        with suppress(InputError):
            job = replace(self._session.job, study=_at(self._session.study, self._point))
            return job.solve_key, job.preview
        return None


def _at(study: Study, point: Mapping[str, float]) -> Study:
    """The study whose edited run is a point of the sweep."""
    changes = changes_at(point)
    if len(point) > 1:
        mapped = without_rise(study.current.settings)
        changes |= {"stop_on_rise": mapped.stop_on_rise, "max_iterations": mapped.max_iterations}
    if isinstance(study, Experiment):
        blur = with_width(study.blur, point["width"]) if "width" in point else study.blur
        study = replace(study, blur=blur, noise=point.get("noise", study.noise))
    return study.with_settings_of(study.selected, **changes)
