"""What a row of plots shows, whether the window or Matplotlib draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iadmm_gui.study.goal import LEAST_GAP, relative_gap
from iadmm_gui.study.lab.record import Record
from solver import Metrics
from solver.basics import Array

TITLES = {
    "objective": "Objective",
    "gap": "Gap to optimum",
    "auxiliary": "F (split model)",
    "error": "Error",
    "snr": "SNR (dB)",
    "misfit": "Data misfit",
    "residual": "Residual",
}
ACROSS = {
    "iteration": "Iteration",
    "seconds": "Solver time (s)",
    "factor": "Within this factor of the best",
}
PROFILES = {"by_iterations": "Profile by iterations", "by_time": "Profile by time"}
DIFFERENT_OBJECTIVES = "The runs minimise different objectives, so those curves do not compare."
NO_OBJECTIVE = "The learned prior minimises no objective, so the data misfit is shown."
# Larger values blank a plot.
LIMIT = 1e30


class Style(NamedTuple):
    """`dashes` are in line widths, and `marker` is Matplotlib's name for a shape."""

    colour: str
    dashes: tuple[float, ...]
    marker: str


# The colours follow Okabe and Ito's colour-blind-safe set, evened out for white and near-black.
STYLES = (
    Style("#E08E00", (4, 2), "s"),
    Style("#1F84CE", (), "o"),
    Style("#009E73", (1, 2), "^"),
    Style("#CC79A7", (6, 2, 1, 2), "D"),
    Style("#D55E00", (9, 3), "v"),
    Style("#56D0E9", (2, 2), "P"),
    Style("#8A6FE0", (6, 2, 1, 2, 1, 2), "X"),
    Style("#8C8C8C", (4, 5), "p"),
    Style("#A6761D", (3, 1, 1, 1), "s"),
    Style("#B5B82E", (12, 2), "o"),
)


@dataclass(frozen=True, eq=False)
class Series:
    """A run's curves. `end` is the iterate that it kept. One without a label is drawn faint."""

    label: str
    style: Style
    history: Sequence[object]
    end: Metrics | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """A plot of each of the metrics' `quantities` against the one named `across`.

    `levels` are labelled horizontal lines, by quantity. While it `is_held`, its axes never shrink.
    """

    series: tuple[Series, ...]
    quantities: tuple[str, ...]
    levels: Mapping[str, tuple[str, float]]
    across: str = "iteration"
    shares_objective: bool = True
    has_objectives: bool = True
    optimum: float | None = None
    is_held: bool = False

    @classmethod
    def of(
        cls,
        record: Record,
        across: str = "iteration",
        *,
        auxiliary: bool = False,
        gap: bool = False,
    ) -> "Chart":
        series = tuple(
            Series(
                e.label,
                STYLES[e.style % len(STYLES)],
                e.state.history,
                e.kept if e.state.reason else None,
            )
            for e in record.entries
        )
        scores = ("error", "snr") if record.has_reference else ("misfit",)
        levels = {"misfit": ("noise", record.noise or 0)}
        if len(epsilons := {entry.settings.epsilon for entry in record.entries}) == 1:
            levels["residual"] = "ε", epsilons.pop()
        first = "misfit" if not record.has_objectives else "auxiliary" if auxiliary else "objective"
        if gap and record.optimum is not None:
            first = "gap"
        if (goal := record.study.goal) and record.sweep is None:
            levels[goal.kind] = "goal", goal.level
        return cls(
            series,
            tuple(dict.fromkeys((first, *scores, "residual"))),
            {quantity: level for quantity, level in levels.items() if level[1] > 0},
            across,
            record.shares_objective,
            record.has_objectives,
            record.optimum,
        )

    @property
    def warning(self) -> str:
        if not self.has_objectives:
            return NO_OBJECTIVE if "misfit" in self.quantities else ""
        is_shown = {"objective", "auxiliary"} & set(self.quantities)
        return DIFFERENT_OBJECTIVES if is_shown and not self.shares_objective else ""

    def only(self, quantity: str | None) -> "Chart":
        return replace(self, quantities=(quantity,)) if quantity in self.quantities else self

    def title(self, quantity: str) -> str:
        if quantity == "objective" and self.warning:
            return "Objectives (differ)"
        return (TITLES | PROFILES)[quantity]

    @property
    def origin(self) -> float:
        return 1 if self.across == "factor" else 0

    def points(self, history: Sequence[object], quantity: str) -> tuple[Array, Array]:
        x, y = (
            np.array([getattr(metrics, name) for metrics in history if metrics], float)
            for name in (self.across, "objective" if quantity == "gap" else quantity)
        )
        if quantity == "gap":
            y = np.array([relative_gap(each, self.optimum or 0) for each in y])
            y[y < LEAST_GAP / 10] = np.nan  # the optimum is not known so well
        known = np.isfinite(y)
        return x[known], y[known].clip(-LIMIT, LIMIT)

    def is_logarithmic(self, quantity: str) -> bool:
        heights = (self.points(each.history, quantity)[1] for each in self.series if each.label)
        is_linear = quantity == "snr" or quantity in PROFILES
        return not is_linear and all((y >= 0).all() and y.any() for y in heights if len(y))
