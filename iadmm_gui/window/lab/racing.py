"""The commands that tune methods and race them, on the open picture or a folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from iadmm_gui.study.folders import list_images
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.optimum import optimum_key
from iadmm_gui.study.lab.review import goal_key
from iadmm_gui.study.lab.tournament import Tournament, tournament
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.open_documents import OpenExperiments
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import InputError
from solver.lab.budgets import budget_sheet
from solver.lab.tuning import Rules, Tuned, tune
from solver.methods import load_method
from solver.pipeline import Entrant, denoiser_name, denoisers_in, loaded_methods, methods_in


class Racer:
    def __init__(
        self,
        session: Session,
        experiments: OpenExperiments,
        tasks: Tasks,
        dialogs: Dialogs,
        plots: PlotArea,
        banner: Banner,
    ) -> None:
        self._session, self._experiments, self._tasks = session, experiments, tasks
        self._dialogs, self._plots, self._view, self._banner = dialogs, plots, plots.races, banner
        self._basis: object = None
        session.shown.connect(self._forget)
        session.changed.connect(self._drop_if_outdated)

    def tune(self) -> None:
        job = self._session.work
        if (rules := self._rules(job)) is None:
            return
        if len(rules.methods) > MAX_RUNS:
            self._dialogs.tell(f"At most {MAX_RUNS} methods can run side by side: untick some.")
            return

        def work(progress: Progress) -> Tuned:
            return tune(job.evaluator(progress), job.study.current.settings, rules, progress)

        def load_winners(tuned: Tuned) -> None:
            study = self._session.study.with_winners(tuned)
            self._session.reviews.retuned = goal_key(replace(job, study=study)), tuned.retuned
            if tuned.optimum is not None:
                key = optimum_key(replace(job, study=study))
                self._session.reviews.optimum = key, tuned.optimum
            self._session.edit(lambda _: study)
            budgets = budget_sheet(tuned.labels, tuned.budgets)
            self._view.show_one(budgets if budgets.rows else None)
            if not budgets.rows:
                self._plots.reveal(self._plots.results)

        self._basis = self._current_basis()
        self._view.show_one(None)
        self._plots.reveal(self._view)
        self._tasks.start("tune", work, load_winners, partial=self._view.show_trial, title="Tuning")

    def race_folder(self) -> None:
        experiment, seeds = self._experiments.current.study, self._view.seeds.value()
        if (rules := self._rules(self._session.work)) is None:
            return
        if (folder := self._dialogs.folder("Race on a folder of sharp images", "race")) is None:
            return

        def work(progress: Progress) -> None:
            progress(0.0)
            images = list(list_images([folder]))
            for _, so_far in tournament(images, experiment, rules, seeds, progress):
                progress(len(so_far.trials) / so_far.expected, so_far)

        self._view.show_tournament(Tournament(experiment, rules, 0))
        self._plots.reveal(self._view)
        self._tasks.start(
            "tournament",
            work,
            lambda _: None,
            partial=self._view.show_tournament,
            title=f"Racing on {folder.name}",
        )

    def load_file(self) -> None:
        """Load a user's methods. Choosing the file is their permission to run it."""
        title = "Load a method (this runs the file's code)"
        if path := self._dialogs.file_to_open(title, "method", {"Python": [".py"]}):
            self._tasks.start(
                "method",
                lambda _: methods_in(path),
                lambda found: self._add_methods(path, found),
                title=f"Loading {path.name}",
            )

    def load_denoiser(self) -> None:
        """Load a user's denoisers, and give the first to the edited run."""
        title = "Load a denoiser (this runs the file's code)"
        if path := self._dialogs.file_to_open(title, "method", {"Python": [".py"]}):
            self._tasks.start(
                "method",
                lambda _: denoisers_in(path),
                self._use_denoisers,
                title=f"Loading {path.name}",
            )

    def use_method(self, name: str) -> None:
        """Give the edited run a method, first loading it if another package provides it."""

        def use(_: object = None) -> None:
            self._session.edit(lambda study: study.with_method(name))

        if name in loaded_methods():
            use()
        else:
            self._tasks.start("method", lambda _: load_method(name), use, title=f"Loading {name}")

    def _add_methods(self, path: Path, found: Mapping[str, Entrant]) -> None:
        self._view.tick(found)
        labels = ", ".join(each.label for each in found.values())
        self._banner.say(
            f"Loaded {labels} from {path.name}. Tune and race, or choose it as a run's Method.",
            briefly=True,
        )
        self._session.changed.emit()
        if any(run.settings.method in found for run in self._session.study.runs):
            self._session.restart()

    def _use_denoisers(self, found: list[str]) -> None:
        if any(run.settings.denoiser in found for run in self._session.study.runs):
            self._session.restart()
        else:
            self._session.edit(lambda study: study.with_prior(found[0]))
        if len(found) > 1:
            names = ", ".join(map(denoiser_name, found))
            self._banner.say(f"Loaded {names}. Choose one as a run's Penalty.", briefly=True)

    def _forget(self) -> None:
        """Another picture is shown. A folder's races do not depend on that."""
        self._tasks.cancel("tune")
        if self._view.tournament is None:
            self._view.show_one(None)

    def _rules(self, job: Job) -> Rules | None:
        try:
            rules = self._view.rules()
            rules.kind_for(job.study.current.settings, has_reference=job.has_reference)
        except InputError as error:
            self._dialogs.tell(f"There can be no race: {error}.")
            return None
        return rules

    def _current_basis(self) -> object:
        """A value that changes with the problem, so that tuning for another is not applied."""
        job = self._session.work
        return optimum_key(replace(job, study=replace(job.study, goal=None)))

    def _drop_if_outdated(self) -> None:
        if self._tasks.running("tune") and self._basis != self._current_basis():
            self._tasks.cancel("tune")
            self._banner.say("The problem changed, so tuning stopped.", briefly=True)
