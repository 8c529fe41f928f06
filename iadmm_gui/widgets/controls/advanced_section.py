"""The controls that are seldom needed."""

from PySide6.QtWidgets import QCheckBox

from iadmm_gui.study.lab.guarantee import SCOPE, Assessment
from iadmm_gui.study.state import ALWAYS_SHARED, Study
from iadmm_gui.widgets.basic import (
    Choice,
    check_box,
    plain_label,
    quiet_label,
    row,
    small_button,
)
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver.lab.record import RunState


class AdvancedSection(Section):
    def __init__(self) -> None:
        super().__init__()
        self.controls: dict[str, Choice | Number | QCheckBox] = {}
        self.add_control(
            "max_iterations",
            Number("Iteration cap", "The most iterations that a run may take.", whole=True),
        )
        self.add_control(
            "residual",
            Choice(
                "Stop on",
                "The paper measures an inertial run's step from its extrapolated point, so that it "
                "stops sooner. The plain residual is the same for every method.",
                {"plain": "Plain residual", "inertial": "The paper's residual"},
            ),
        )
        self.add(quiet_label("This run only"))
        self.add_control(
            "inertia",
            Choice(
                "Inertia on",
                "The paper carries the multiplier forward. Full inertia carries the image too, "
                "which helps when δ is too large.",
                {"dual": "Multiplier (dual)", "full": "Image too (full)"},
            ),
        )
        self.add_control(
            "model",
            Choice(
                "Model",
                "Split is the paper's Algorithm 1. It is slower, and needs periodic borders.",
                {"single": "One image", "split": "Split (Algorithm 1)"},
            ),
        )
        self.add_control(
            "beta",
            Number("Tie β", "Raising it holds the two copies closer together.", Span(0.1, 100)),
        )
        self.theory = self.add(plain_label(wrap=True))
        self.buttons = {
            "descent": small_button("Show the theorem", "Plot its inequality, for two values of δ.")
        }
        self.add(row(None, *self.buttons.values()))
        self.add(quiet_label("Shared by all runs"))
        self.add_control(
            "boundary",
            Choice(
                "Borders",
                "A photograph does not wrap round, so its borders are unknown. The paper's do.",
                {"periodic": "Periodic", "unknown": "Unknown"},
            ),
        )
        self.add_control(
            "colour",
            Choice(
                "Colour",
                "Smoothing chroma harder than luminance removes colour noise and keeps detail.",
                {"luma-chroma": "Luminance and chroma", "rgb": "Red, green, blue alike"},
            ),
        )
        self.add_control(
            "precision",
            Choice(
                "Precision",
                "Double is slower, and seldom differs.",
                {"single": "Single", "double": "Double"},
            ),
        )
        self.add_control(
            "data_term",
            Choice(
                "Data term",
                "A camera's data term gives noisy and saturated pixels less weight, and ignores "
                "overlays that were never blurred. The paper's weights all pixels equally.",
                {"camera": "Camera (weighted)", "plain": "Plain (unweighted)"},
            ),
        )
        self.tone = self.add_setting(
            "tone",
            Number(
                "Tone curve γ",
                "Blur acts on linear light, which is the pixel value to this power. It is 1 for an "
                "instrument, and about 2 for a camera's JPEG.",
                Span(1, 3, 0.1),
                auto=True,
            ),
        )
        self.controls["linear_light"] = self.add(
            check_box("Use the sRGB curve", "It helps only if the picture has exactly that curve."),
            lambda study, on: study.with_settings(linear_light=on, tone="auto"),
        )

    def show_study(
        self, study: Study, state: RunState | None, assessment: Assessment | None
    ) -> None:
        run = study.current
        for name, control in self.controls.items():
            control.setEnabled(name in ALWAYS_SHARED or not run.pinned)
            if isinstance(control, QCheckBox):
                control.setChecked(getattr(run.settings, name))
            else:
                control.show_value(getattr(run.settings, name))
        self.controls["data_term"].setVisible(run.settings.boundary == "unknown")
        self.tone.setVisible(not run.settings.linear_light)
        self.tone.show_value(run.settings.tone, state.gamma if state else None)
        split = run.settings.model == "split"
        self.controls["beta"].setVisible(split)
        waiting = "Working out the theorem's constants… " if split and study.blur else ""
        self.theory.setText(assessment.describe() if assessment else waiting + SCOPE)

    def add_control(self, name: str, control: Choice | Number | QCheckBox) -> None:
        self.controls[name] = self.add_setting(name, control)
