"""The commands that tune methods and race them, on the open picture or a folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from iadmm_gui.study.folders import list_images
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.optimum import optimum_key
from iadmm_gui.study.lab.tournament import Tournament, tournament
from iadmm_gui.study.lab.tuning import Rules, Tuned, tune
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.window.context import Context
from iadmm_gui.worker.tasks import Progress
from solver import InputError
from solver.methods import load_method
from solver.pipeline import Entrant, loaded_methods, methods_in


class Racer:
    def __init__(self, context: Context) -> None:
        self._context, self._view = context, context.workspace.races
        context.workspace.panel.runs.method.wanted.connect(self.use_method)
        context.session.opened.connect(lambda: context.tasks.cancel("tune"))
        context.session.changed.connect(self._drop_if_outdated)
        self._basis: object = None

    def tune(self) -> None:
        context, job = self._context, self._context.session.work
        if (rules := self._rules(job)) is None:
            return
        if len(rules.methods) > MAX_RUNS:
            context.dialogs.tell(f"At most {MAX_RUNS} methods can run side by side: untick some.")
            return

        def work(progress: Progress) -> Tuned:
            return tune(job, rules, progress)

        def load_winners(tuned: Tuned) -> None:
            study = tuned.applied_to(context.session.study)
            if tuned.optimum is not None:
                key = optimum_key(replace(job, study=study))
                context.session.reviews.optimum = key, tuned.optimum
            context.session.edit(lambda _: study)
            context.workspace.show_plots()
            context.workspace.tabs.setCurrentIndex(0)

        self._basis = self._current_basis()
        context.tasks.start("tune", work, load_winners, title="Tuning")

    def race_folder(self) -> None:
        context, job, seeds = self._context, self._context.session.work, self._view.seeds.value()
        if (rules := self._rules(job)) is None:
            return
        if (folder := context.dialogs.folder("Race on a folder of sharp images", "race")) is None:
            return

        def work(progress: Progress) -> None:
            progress(0.0)
            images = list(list_images([folder]))
            for _, so_far in tournament(images, job.study, rules, seeds, progress):
                progress(len(so_far.heats) / so_far.expected, so_far)

        self._view.show_tournament(Tournament(job.study, rules, 0))
        context.workspace.show_plots()
        context.workspace.tabs.setCurrentWidget(self._view)
        context.tasks.start(
            "tournament",
            work,
            lambda _: None,
            partial=self._view.show_tournament,
            title=f"Racing on {folder.name}",
        )

    def load_file(self) -> None:
        """Choosing a file to load is the user's leave to run it."""
        context = self._context
        title = "Load a method (this runs the file's code)"
        if path := context.dialogs.file_to_open(title, "method", {"Python": [".py"]}):
            context.tasks.start(
                "method",
                lambda _: methods_in(path),
                lambda found: self._enlist(path, found),
                title=f"Loading {path.name}",
            )

    def use_method(self, name: str) -> None:
        """One that another package offers is loaded first."""
        context = self._context

        def use(_: object = None) -> None:
            context.session.edit(lambda study: study.with_method(name))

        if name in loaded_methods():
            use()
        else:
            context.tasks.start("method", lambda _: load_method(name), use, title=f"Loading {name}")

    def _enlist(self, path: Path, found: Mapping[str, Entrant]) -> None:
        context = self._context
        self._view.tick(found)
        labels = ", ".join(each.label for each in found.values())
        context.workspace.banner.say(
            f"Loaded {labels} from {path.name}. Tune and race, or choose it as a run's Method.",
            briefly=True,
        )
        context.workspace.show_panel()
        if any(run.settings.method in found for run in context.session.study.runs):
            context.session.restart()

    def _rules(self, job: Job) -> Rules | None:
        try:
            rules = self._view.rules()
            rules.kind_for(job.study.current.settings, has_reference=job.has_reference)
        except InputError as error:
            self._context.dialogs.tell(f"There can be no race: {error}.")
            return None
        return rules

    def _current_basis(self) -> object:
        """Winners found for one problem must not be loaded into another."""
        job = self._context.session.work
        return optimum_key(replace(job, study=replace(job.study, goal=None)))

    def _drop_if_outdated(self) -> None:
        context = self._context
        if context.tasks.running("tune") and self._basis != self._current_basis():
            context.tasks.cancel("tune")
            context.workspace.banner.say("The problem changed, so tuning stopped.", briefly=True)
