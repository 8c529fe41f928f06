"""The controls for the selected run."""

from dataclasses import replace

from PySide6.QtCore import Signal

from iadmm_gui.study.lab.remedy import DELTA_ADVICE
from iadmm_gui.study.state import MAX_RUNS, Study
from iadmm_gui.widgets.basic import Choice, check_box, plain_label, row, small_button
from iadmm_gui.widgets.controls.method_section import MethodSection
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from iadmm_gui.widgets.theme import swatch
from solver.basics import parse_penalty
from solver.lab.record import RunState
from solver.pipeline import denoiser_name, loaded_denoisers, loaded_methods

_OTHER_POWER = "tv-q:0.7"
_PENALTIES: dict[object, str] = {
    "tv1": "TV1 (convex)",
    "tv-half": "TV½ (nonconvex)",
    _OTHER_POWER: "TV with any power q",
    "tv-iso": "Isotropic TV (convex)",
}


class RunSection(Section):
    """One that `is_for_volumes` offers neither rivals nor networks."""

    denoiser_wanted = Signal()

    def __init__(self, *, is_for_volumes: bool = False) -> None:
        super().__init__()
        self._is_for_volumes = is_for_volumes
        self.run = self.add(
            Choice("Editing", "The run that the controls below change.", {}),
            lambda study, slot: replace(study, selected=slot),
        )
        self.buttons = {
            Study.with_new_run: small_button("Add", "Add a run with another inertia."),
            Study.with_duplicate: small_button("Duplicate", "Add a copy of this run."),
            Study.without_current: small_button("Remove", "Remove this run."),
            Study.with_paper_methods: small_button(
                "Paper's four", "Compare ADMM with TV1 and TV½, and IADMM with α = 0.2 and 0.5."
            ),
        }
        for edit, button in self.buttons.items():
            button.clicked.connect(lambda _=False, edit=edit: self.edited.emit(edit))
        self.add(row(None, *self.buttons.values()))
        self._pinned = self.add(
            plain_label("This run is pinned. Unpin it in the table to edit it.", wrap=True)
        )
        self.method = self.add(MethodSection())
        self.method.method.setHidden(is_for_volumes)
        self.alpha = self.method.alpha
        self.penalty = self.add(
            Choice(
                "Penalty",
                "What an edge costs. A lower power favours fewer, sharper edges. The learned prior "
                "follows isotropic TV with a trained network. A denoiser of your own replaces TV.",
                {},
            )
        )
        self.penalty.edited.connect(self._choose_prior)
        self.power = self.add(
            Number("Power q", "Raising it towards 1 gives TV1.", Span(0.05, 0.95, 0.01)),
            lambda study, q: study.with_settings(penalty=f"tv-q:{q:g}"),
        )
        self.column.addSpacing(4)
        self.linked = self.add(
            check_box(
                "Change the settings below in all runs", "Untick to change them in this run alone."
            ),
            Study.with_link,
        )
        self.delta = self.add_setting(
            "delta",
            Number(
                "Coupling δ",
                "How tightly the gradient is tied to its auxiliary copy v. Raising it takes larger "
                f"steps, until it is so stiff that it slows down again. {DELTA_ADVICE} A denoiser "
                "is asked to remove noise of 1/√δ.",
                Span(1e-4, 1e4),
                auto=True,
            ),
        )
        self.epsilon = self.add_setting(
            "epsilon",
            Number(
                "Tolerance ε",
                "A run stops when its residual falls below this. Raising it stops sooner.",
                Span(1e-6, 1e-1),
            ),
        )
        self.stop_on_rise = self.add_setting(
            "stop_on_rise",
            check_box(
                "Also stop when the residual rises",
                "The paper's second rule, which keeps the iterate before the rise. With much "
                "inertia or a large δ it can stop far too soon.",
            ),
        )
        self.sigma = self.add_setting(
            "sigma",
            Number(
                "Weight σ",
                "The weight of the penalty. Raising it removes more noise, and more detail.",
                Span(1e-10, 1e-1),
                auto=True,
            ),
        )

    def show_study(self, study: Study, state: RunState | None) -> None:
        run, labels = study.current, study.labels()
        settings = run.settings
        if self.run.options != labels:
            self.run.set_options(labels, {slot: swatch(slot) for slot in labels})
        self.run.show_value(run.slot)
        for edit in (Study.with_new_run, Study.with_duplicate):
            self.buttons[edit].setEnabled(len(study.runs) < MAX_RUNS)
        self.buttons[Study.without_current].setEnabled(len(study.runs) > 1)
        self._pinned.setVisible(run.pinned)
        numbers = (self.method, self.power, self.delta, self.epsilon, self.sigma)
        for control in (*numbers, self.penalty, self.linked, self.stop_on_rise):
            control.setEnabled(not run.pinned)

        any_power = settings.penalty.startswith("tv-q") and settings.denoiser is None
        self.method.show_study(study)
        entrant = loaded_methods().get(settings.method)
        self.delta.setEnabled(
            not run.pinned and entrant is not None and "delta" in entrant.parameters
        )
        denoisers = filter(None, (*loaded_denoisers(), settings.denoiser))
        others: dict[object, str] = {"learned": "Learned (TV, then a network)"}
        others.update((each, f"Denoiser: {denoiser_name(each)}") for each in denoisers)
        others[None] = "Load a denoiser…"
        self.penalty.set_options(_PENALTIES if self._is_for_volumes else {**_PENALTIES, **others})
        self.penalty.show_value(
            settings.denoiser or (_OTHER_POWER if any_power else settings.penalty)
        )
        self.power.setVisible(any_power)
        self.power.show_value(parse_penalty(settings.penalty).q)
        self.linked.setVisible(len(study.runs) > 1)
        self.linked.setChecked(study.linked)
        self.delta.show_value(settings.delta, state.kept.delta if state and state.kept else None)
        self.epsilon.show_value(settings.epsilon)
        self.stop_on_rise.setChecked(settings.stop_on_rise)
        self.sigma.show_value(settings.sigma, state.sigma if state else None)

    def _choose_prior(self, name: str | None) -> None:
        """Even with no name there is an edit, which puts the box back as it was."""
        self.edited.emit(lambda study: study.with_prior(name) if name else study)
        if name is None:
            self.denoiser_wanted.emit()
