"""The two settings that someone with a photograph needs."""

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from solver.settings import models_camera


class LookSection(Section):
    def __init__(self) -> None:
        super().__init__()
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
        self.smoothing.show_value(settings.smoothing)
        self.smoothing.setVisible(settings.sigma == "auto")
        self.halos.show_value(settings.halos)
        self.halos.setVisible(models_camera(settings))
