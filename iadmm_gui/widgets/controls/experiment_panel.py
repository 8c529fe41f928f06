"""Simulate's controls."""

from dataclasses import replace

from PySide6.QtWidgets import QSizePolicy

from iadmm_gui.study.experiment import PRESETS, Experiment
from iadmm_gui.widgets.basic import column, plain_label, quiet_label, row, small_button
from iadmm_gui.widgets.controls.blur_section import KINDS, BlurSection
from iadmm_gui.widgets.controls.fold import Group
from iadmm_gui.widgets.controls.look_section import SmoothingSection
from iadmm_gui.widgets.controls.panel import PicturePanel
from iadmm_gui.widgets.number import Number, Span


class ExperimentPanel(PicturePanel):
    title, tip = "Simulate", "Blur a sharp image on purpose, and measure how well it comes back."

    def __init__(self) -> None:
        super().__init__(BlurSection(KINDS))
        self.presets = {
            name: small_button(each.title, each.summary, checkable=True)
            for name, each in PRESETS.items()
        }
        for name, button in self.presets.items():
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            button.clicked.connect(
                lambda _=False, name=name: self.edited.emit(lambda study: study.with_preset(name))
            )
        tip = "Standard deviation, where white is 1. More hides more detail."
        self.noise = self.blur.add(
            Number("Noise", tip, Span(1e-6, 0.1)), lambda study, value: replace(study, noise=value)
        )
        self.seed = self.advanced.add(
            Number("Noise seed", "Another number draws another noise.", whole=True),
            lambda study, seed: replace(study, seed=seed),
        )
        self.look = self.runs.add(SmoothingSection())
        blur_heading = row(plain_label("Blur", bold=True), quiet_label("shared by all runs"), None)
        for widget in (
            row(quiet_label("Preset"), *self.presets.values(), spacing=4),
            Group(blur_heading, self.blur),
            Group(plain_label("Runs", bold=True), column(self.runs, self.folds["advanced"])),
        ):
            self.body.add(widget)
        self.body.column.addStretch(1)

    def show_experiment(self, experiment: Experiment) -> None:
        preset = experiment.preset
        for name, button in self.presets.items():
            button.setChecked(name == preset)
        self.noise.show_value(experiment.noise)
        self.seed.show_value(experiment.seed)
        self.look.show_study(experiment)
