"""Who races and to what, and the statistics of a folder's races."""

from collections.abc import Iterable
from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QMenu,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui.study.goal import GoalKind
from iadmm_gui.study.lab import statistics
from iadmm_gui.study.lab.optimum import USUAL_GAP
from iadmm_gui.study.lab.tournament import MOST_SEEDS, Tournament
from iadmm_gui.study.lab.tuning import USUAL_METHODS, Rules
from iadmm_gui.widgets.basic import Choice, Field, plain_label, row, small_button
from iadmm_gui.widgets.number import Number
from iadmm_gui.widgets.plots.plot_row import Plots
from solver.pipeline import method_labels

_INVITATION = (
    "Tune and race finds each method's best δ, and α or its equivalent, for the edited run's "
    "problem, and then runs the winners side by side. Race a folder does that for each of its "
    "images with each noise seed, and shows the statistics here."
)
_GOALS = {None: "Automatic", "gap": "A gap to the optimum", "snr": "An SNR, reached and kept"}


class RaceView(QWidget):
    """`buttons` are by the name of their command. `tournament` is None before the first."""

    def __init__(self) -> None:
        super().__init__()
        self.tournament: Tournament | None = None
        self._ticked = set(USUAL_METHODS)
        self._levels: dict[object, float | str] = {"gap": USUAL_GAP, "snr": "auto"}
        self.buttons = {
            "tune": small_button("Tune and race", "Tune each method, and run the winners."),
            "tournament": small_button("Race a folder…", "Tune and race on every image in it."),
            "method": small_button("Load…", "Run a Python file, and add its methods."),
        }
        self._methods = small_button("", "Choose the methods that race.")
        self._methods.setAccessibleName("Methods")
        self._methods.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_methods)
        self.menu.triggered.connect(self._toggle)
        self._methods.setMenu(self.menu)
        self.goal = Choice(
            "Goal",
            "Automatic takes a gap if the penalty is convex, and else an SNR.",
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
        self.seeds = QSpinBox(minimum=1, maximum=MOST_SEEDS, value=3)
        seeds = Field(
            "Seeds", "The races on each image, each with other noise.", self.seeds, aligned=False
        )

        self.table, self.plots, self.summary = QTableWidget(), Plots(), plain_label(wrap=True)
        self.table.setAccessibleName("Statistics")
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setTabKeyNavigation(False)
        self.table.setWordWrap(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setMinimumSectionSize(8)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setMinimumHeight(50)
        self.plots.view.setMinimumHeight(100)
        self.plots.zoomed.connect(self.plots.enlarge)
        left, body, column = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left.addWidget(self.table, 1)
        left.addWidget(self.summary, 0, Qt.AlignmentFlag.AlignTop)
        body.addLayout(left, 6)
        body.addWidget(self.plots, 5)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(3)
        tune, folder, load = self.buttons.values()
        column.addWidget(row(tune, self._methods, load, self.goal, self.level, None, seeds, folder))
        column.addLayout(body, 1)
        self._show_rules()
        self.show_tournament(None)

    def rules(self) -> Rules:
        level = self._levels.get(self.goal.value, "auto")
        methods = tuple(name for name in method_labels() if name in self._ticked)
        kind = cast("GoalKind | None", self.goal.value)
        return Rules(methods, kind, None if isinstance(level, str) else level)

    def tick(self, methods: Iterable[str]) -> None:
        self._ticked.update(methods)
        self._show_rules()

    def show_tournament(self, tournament: Tournament | None) -> None:
        self.tournament = tournament
        rows = statistics.score_rows(tournament) if tournament else []
        for widget in (self.table, self.plots):
            widget.setVisible(bool(rows))
        self.summary.setText(self._describe(tournament) if tournament else _INVITATION)
        if tournament is None or not rows:
            return
        self.plots.show_chart(statistics.profiles(tournament))
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(rows[0]))
        self.table.setHorizontalHeaderLabels([each.replace(" ", "\n") for each in rows[0]])
        for line, cells in enumerate(rows):
            for column, text in enumerate(cells.values()):
                self.table.setItem(line, column, item := QTableWidgetItem(text or "–"))
                if column:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)

    def _describe(self, tournament: Tournament) -> str:
        done, parts = len(tournament.trials), [statistics.summary(tournament)]
        if not done or done < tournament.expected:
            parts.append(f"{done} of {tournament.expected} done." if done else "No race has ended.")
        if troubles := list(dict.fromkeys(h.trouble for h in tournament.trials if h.trouble)):
            parts.append(f"{len(troubles)} left out; the first: {troubles[0]}.")
        return " ".join(parts).strip()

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
