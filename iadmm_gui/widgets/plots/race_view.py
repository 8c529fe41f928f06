"""Who races and to what; then the tuner's trials, the budgets, or a folder's statistics."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QSpinBox

from iadmm_gui.study.lab import statistics
from iadmm_gui.study.lab.tournament import MOST_SEEDS, Tournament
from iadmm_gui.widgets.basic import Choice, Field, menu_button, row, small_button
from iadmm_gui.widgets.number import Number
from iadmm_gui.widgets.plots.sheet_view import Scaling, SheetView
from solver.lab.goal import USUAL_GAP, GoalKind
from solver.lab.sheet import Sheet
from solver.lab.tuning import USUAL_METHODS, Rules
from solver.pipeline import method_labels

_INVITATION = (
    "Tune and race finds each method's best δ, and α or its equivalent, for the edited run's "
    "problem. It plots the best quality for each budget of iterations, and runs the winners side "
    "by side. Race a folder does that for each of its images with each noise seed."
)
_GOALS = {None: "Each budget", "gap": "A gap", "snr": "An SNR"}
_TRIAL_MILLISECONDS = 150


class RaceView(SheetView):
    """`buttons` are by the name of their command. `tournament` is the one shown, if any."""

    def __init__(self, scaled: Scaling) -> None:
        super().__init__(scaled, _INVITATION)
        self.tournament: Tournament | None = None
        self._sheets: Mapping[str, Sheet] = {}
        self._ticked = set(USUAL_METHODS)
        self._levels: dict[object, float | str] = {"gap": USUAL_GAP, "snr": "auto"}
        self.buttons = {
            "tune": small_button("Tune and race", "Tune each method, and run the winners."),
            "tournament": small_button("Race a folder…", "Tune and race on every image in it."),
            "method": small_button("Load…", "Run a Python file, and add its methods."),
        }
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_methods)
        self.menu.triggered.connect(self._toggle)
        self._methods = menu_button("Methods", "Choose the methods that race.", self.menu)
        self.goal = Choice(
            "Tune for",
            "The best SNR after each number of iterations; or only the fewest iterations to a "
            "gap from the optimum, or to an SNR that is then kept.",
            _GOALS,
            aligned=False,
        )
        self.level = Number(
            "",
            "The relative gap, or the SNR in dB. Auto is 0.1 dB below the best that ADMM ends on.",
            auto=True,
            aligned=False,
        )
        self.level.entry.setAccessibleName("The goal's level")
        self.level.entry.setFixedWidth(self.fontMetrics().horizontalAdvance("8.88e-08") + 12)
        self.goal.edited.connect(self._show_rules)
        self.level.edited.connect(self._set_level)
        self.seeds = QSpinBox(minimum=1, maximum=MOST_SEEDS, value=1)
        seeds = Field(
            "Seeds", "The races on each image, each with other noise.", self.seeds, aligned=False
        )
        self.page = Choice("", "What to show of a folder's races.", {}, aligned=False)
        self.page.box.setAccessibleName("Show")
        self.page.edited.connect(self._show_page)
        tune, folder, load = self.buttons.values()
        controls = tune, self._methods, load, self.goal, self.level, None, self.page, seeds, folder
        self.column.insertWidget(0, row(*controls))
        self._timer = QTimer(self, singleShot=True, interval=_TRIAL_MILLISECONDS)
        self._timer.timeout.connect(self._show_page)
        self._show_rules()
        self.show_one(None)

    def rules(self) -> Rules:
        level = self._levels.get(self.goal.value, "auto")
        methods = tuple(name for name in method_labels() if name in self._ticked)
        kind = cast("GoalKind | None", self.goal.value)
        return Rules(methods, kind, None if isinstance(level, str) else level)

    def tick(self, methods: Iterable[str]) -> None:
        self._ticked.update(methods)
        self._show_rules()

    def show_one(self, sheet: Sheet | None) -> None:
        self.tournament, self._sheets = None, {"": sheet} if sheet else {}
        self._show_page()

    def show_trial(self, sheet: Sheet) -> None:
        """Trials can come faster than they can be drawn."""
        self.tournament, self._sheets = None, {"": sheet}
        if not self._timer.isActive():
            self._timer.start()

    def show_tournament(self, tournament: Tournament) -> None:
        done, parts = len(tournament.trials), []
        if not done or done < tournament.expected:
            parts.append(f"{done} of {tournament.expected} done." if done else "No race has ended.")
        if troubles := list(dict.fromkeys(h.trouble for h in tournament.trials if h.trouble)):
            parts.append(f"{len(troubles)} left out; the first: {troubles[0]}.")
        sheets = statistics.sheets(tournament) if tournament.raced else {"": Sheet("", "")}
        self.tournament, self._sheets = (
            tournament,
            {
                title: replace(each, caption=" ".join([each.caption, *parts]).strip())
                for title, each in sheets.items()
            },
        )
        self._show_page()

    def _show_page(self) -> None:
        self._timer.stop()
        self.page.set_options({title: title for title in self._sheets})
        self.page.setVisible(len(self._sheets) > 1)
        self.show_sheet(self._sheets.get(str(self.page.value)))

    def _list_methods(self) -> None:
        self.menu.clear()
        for name, label in method_labels().items():
            action = self.menu.addAction(label.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(name in self._ticked)
            action.setData(name)

    def _toggle(self, action: QAction) -> None:
        self._ticked ^= {action.data()}
        self._show_rules()

    def _set_level(self, level: float | str) -> None:
        self._levels[self.goal.value] = level
        self._show_rules()

    def _show_rules(self) -> None:
        count = len(self._ticked)
        self._methods.setText(f"{count} method{'s' * (count != 1)}  ")
        self.level.setVisible(self.goal.value is not None)
        self.level.show_value(self._levels.get(self.goal.value, "auto"))
