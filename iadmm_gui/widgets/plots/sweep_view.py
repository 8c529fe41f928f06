"""Sweeps of α and δ: families of curves, or a heat map."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from iadmm_gui.study.sweep import Trial, best_trial
from iadmm_gui.widgets.basic import Choice, plain_label, row, small_button
from iadmm_gui.widgets.plots.figures import Drawable
from iadmm_gui.widgets.plots.heat_map import HeatMap
from iadmm_gui.widgets.plots.plot import Series
from iadmm_gui.widgets.plots.plot_row import Plots
from iadmm_gui.widgets.plots.results import quantities
from iadmm_gui.widgets.theme import run_colour

SWEEPS = {"alpha": "Sweep α", "delta": "Sweep δ", "map": "Map α × δ"}
_INVITATION = (
    "A sweep tries many values of α or δ on this image, with the edited run's other settings."
)
_KEY = "↑ residual rose, + iteration cap, × diverged. Click a cell to use it."


class SweepView(QWidget):
    requested = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.trials: list[Trial] = []
        self._kind, self._expected, self._outdated = "map", 0, False
        self.buttons = {kind: small_button(text, _INVITATION) for kind, text in SWEEPS.items()}
        for kind, button in self.buttons.items():
            button.clicked.connect(lambda _=False, kind=kind: self.requested.emit(kind))
        self.measure = Choice(
            "Colour by", "What the map shows. Brighter is better.", {}, aligned=False
        )
        self.measure.edited.connect(self._refresh)
        self.summary = plain_label(wrap=True)
        self.plots, self.heat_map = Plots(), HeatMap()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.heat_map)
        self._pages.addWidget(self.plots)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(3)
        column.addWidget(row(*self.buttons.values(), None, self.measure))
        column.addWidget(self._pages, 1)
        column.addWidget(self.summary)
        self.begin("map", 0, has_reference=True)

    @property
    def shows_curves(self) -> bool:
        return self._kind != "map"

    @property
    def shown(self) -> Drawable:
        return self.plots if self.shows_curves else self.heat_map

    def begin(self, kind: str, expected: int, *, has_reference: bool) -> None:
        self.trials, self._kind, self._expected, self._outdated = [], kind, expected, False
        self._has_reference = has_reference
        self.measure.set_options(
            ({"snr": "SNR (dB)"} if has_reference else {}) | {"iterations": "Iterations to stop"}
        )
        self._pages.setCurrentWidget(self.plots if self.shows_curves else self.heat_map)
        self.measure.setVisible(not self.shows_curves)
        self._refresh()

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self._refresh()

    def set_outdated(self, outdated: bool) -> None:
        if outdated != self._outdated:
            self._outdated = outdated
            self._refresh()

    def _refresh(self) -> None:
        best = best_trial(self.trials)
        if self.shows_curves:
            symbol = {"alpha": "α", "delta": "δ"}[self._kind]
            series = [
                Series(
                    f"{symbol} = {getattr(t.settings, self._kind):g}",
                    run_colour(n),
                    t.history,
                    t.kept,
                )
                for n, t in enumerate(self.trials)
            ]
            levels = {"residual": ("ε", self.trials[0].settings.epsilon)} if self.trials else {}
            self.plots.show_series(series, quantities(has_reference=self._has_reference), levels)
        else:
            self.heat_map.show_trials(self.trials, best, by_snr=self.measure.value == "snr")
        self.summary.setText(self._describe(best) if self._expected else _INVITATION)

    def _describe(self, best: Trial | None) -> str:
        parts = ["The settings have changed since this sweep."] if self._outdated else []
        if len(self.trials) < self._expected:
            parts.append(f"{len(self.trials)} of {self._expected} done.")
        if best is not None:
            settings, kept = best.settings, best.kept
            delta = settings.delta if settings.delta == "auto" else f"{settings.delta:g}"
            goal = "ε" if kept.snr is None else f"the best final SNR ({kept.snr:.1f} dB)"
            star = "" if self.shows_curves else "★ "
            parts.append(
                f"{star}Quickest to {goal}: α = {settings.alpha:g}, δ = {delta}, "
                f"{kept.iteration} iterations."
            )
        return " ".join(parts if self.shows_curves else [*parts, _KEY])
