"""The few settings that someone with a photograph needs."""

from PySide6.QtWidgets import QSizePolicy

from iadmm_gui.study.state import BEST, QUICK, Study
from iadmm_gui.widgets.basic import Field, row, small_button
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver.basics import models_camera

_QUALITIES = {
    QUICK: ("Quick", "Total variation. It is the one for measurements, and can look painted."),
    BEST: ("Best", "A trained network then cleans the Quick result. It takes about twice as long."),
}


class LookSection(Section):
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
        self._quality = self.add(
            Field("Quality", "How the picture is cleaned.", row(*self.qualities.values()))
        )
        self.smoothing = self.add_setting(
            "smoothing",
            Number(
                "Smoothing",
                "Left is sharper and noisier; right is smoother. It multiplies the automatic σ.",
                Span(0.05, 20),
                ends=("sharper", "smoother"),
            ),
        )
        self.halos = self.add_setting(
            "halos",
            Number(
                "Halos",
                "Move it right if lamps and strong edges have halos or stripes round them. They "
                "become a little softer.",
                Span(0.1, 10),
                ends=("crisper", "fewer halos"),
            ),
        )

    def show_study(self, study: Study) -> None:
        settings = study.current.settings
        self.setEnabled(not study.current.pinned and study.blur is not None)
        self._quality.setVisible(study.mode == "restore")
        for penalty, button in self.qualities.items():
            button.setChecked(penalty == settings.penalty)
        self.smoothing.show_value(settings.smoothing)
        self.smoothing.setVisible(settings.sigma == "auto")
        self.halos.show_value(settings.halos)
        self.halos.setVisible(models_camera(settings))
