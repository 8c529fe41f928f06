"""The few settings that someone with a photograph needs."""

from PySide6.QtWidgets import QCheckBox, QSizePolicy

from iadmm_gui.study.photo_edit import BEST, QUICK
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Field, row, small_button, tooltip
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver.basics import models_camera

_QUALITIES = {
    QUICK: (
        "Quick",
        "Faster, and invents nothing, so it suits measurements. It can look painted.",
    ),
    BEST: ("Best", "The most natural detail, and the least noise. It takes longer."),
}


class SmoothingSection(Section):
    def __init__(self) -> None:
        super().__init__()
        self.smoothing = self.add_setting(
            "smoothing",
            Number(
                "Smoothing",
                "Left is sharper and noisier; right is smoother.",
                Span(0.05, 20),
                ends=("sharper", "smoother"),
            ),
        )
        self.halos = self.add_setting(
            "halos",
            Number(
                "Halos",
                "Move it right if highlights and strong edges have halos or ringing round them. "
                "They become a little softer.",
                Span(0.1, 10),
                ends=("crisper", "fewer halos"),
            ),
        )

    def show_study(self, study: Study) -> None:
        settings = study.current.settings
        self.setEnabled(not study.current.pinned and study.blur is not None)
        self.smoothing.show_value(settings.smoothing)
        self.smoothing.setVisible(settings.sigma == "auto")
        self.halos.show_value(settings.halos)
        self.halos.setVisible(models_camera(settings))


class LookSection(SmoothingSection):
    """`outlines` is ticked to hatch the areas where the guard kept the original.

    The owner places `amount`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.qualities = {
            penalty: small_button(*words, checkable=True) for penalty, words in _QUALITIES.items()
        }
        for penalty, button in self.qualities.items():
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(
                lambda _=False, penalty=penalty: self.edited.emit(
                    lambda study: study.with_settings(penalty=penalty)
                )
            )
        quality = Field("Quality", "How the picture is cleaned.", row(*self.qualities.values()))
        self.column.insertWidget(0, quality)
        share = Span(0, 1, 0.01)
        self.amount = Number("Amount", "How much of the result is mixed with the original.", share)
        self.bind(self.amount, lambda study, value: study.with_settings(amount=value))
        self.grain = self.add_setting(
            "grain", Number("Grain", "Puts the original's fine texture back.", share)
        )
        self.guard, self.outlines = (
            QCheckBox("Guard against harm"),
            QCheckBox("Show protected areas"),
        )
        self.guard.setToolTip(
            tooltip("Keep the original wherever restoring gives ringing, double edges or noise.")
        )
        self.outlines.setToolTip(tooltip("Hatch the places where the guard kept the original."))
        self.outlines.setChecked(True)
        self.bind(self.guard, lambda study, on: study.with_settings(guard=on))
        self.add(row(self.guard, None, self.outlines))

    def show_study(self, study: Study) -> None:
        super().show_study(study)
        settings = study.current.settings
        self.amount.setEnabled(study.blur is not None)
        self.amount.show_value(settings.amount)
        self.grain.show_value(settings.grain)
        self.guard.setChecked(settings.guard is True)
        self.outlines.setEnabled(settings.guard is True)
        for penalty, button in self.qualities.items():
            button.setChecked(penalty == settings.penalty)
