"""What a row of plots shows, whether the window or Matplotlib draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from solver.arrays import Array
from solver.lab.goal import LEAST_GAP, relative_gap
from solver.lab.record import Record
from solver.results import Metrics
from solver.settings import Settings, has_objective

TITLES = {
    "objective": "Objective",
    "gap": "Gap to optimum",
    "auxiliary": "F (split model)",
    "error": "Error",
    "snr": "SNR (dB)",
    "misfit": "Data misfit",
    "residual": "Residual",
    "primal_residual": "Primal residual",
    "dual_residual": "Dual residual",
}
ACROSS = {"iteration": "Iteration", "seconds": "Solver time (s)"}
DIFFERENT_OBJECTIVES = "The runs minimise different objectives, so those curves do not compare."
NO_OBJECTIVE = "A learned prior or a denoiser minimises no objective, so the data misfit is shown."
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


def style_of(index: int) -> Style:
    return STYLES[index % len(STYLES)]


@dataclass(frozen=True, eq=False)
class Series:
    """A run's curves. One without a label is drawn faint.

    Attributes:
        history: Objects that have the chart's quantities as attributes.
        end: The iterate that it kept.
        is_marked: Whether every point has a marker.
        is_baseline: Whether it minimises something else, and so has no gap.
    """

    label: str
    style: Style
    history: Sequence[object]
    end: Metrics | None = None
    is_marked: bool = False
    is_baseline: bool = False

    @property
    def marked(self) -> "Series":
        """Just the points that have a marker."""
        return self if self.is_marked else replace(self, history=[self.end])


def quantities_of(runs: Sequence[Settings], *, has_reference: bool) -> list[str]:
    """All that can be plotted. A gap is empty until the optimum is known."""
    is_ours = any(each.method == "iadmm" for each in runs)
    wanting = {
        **dict.fromkeys(("objective", "gap"), not all(map(has_objective, runs))),
        "auxiliary": all(each.model != "split" for each in runs),
        **dict.fromkeys(("error", "snr"), not has_reference),
        "primal_residual": not is_ours,
        "dual_residual": not (is_ours and has_reference),
    }
    return [each for each in TITLES if not wanting.get(each)]


def usual_quantities(record: Record) -> tuple[str, ...]:
    is_gap_race = record.goal and record.goal.kind == "gap" and record.optimum is not None
    first = "misfit" if not record.has_objectives else "gap" if is_gap_race else "objective"
    scores = ("error", "snr") if record.has_reference else ("misfit",)
    return tuple(dict.fromkeys((first, *scores, "residual")))


@dataclass(frozen=True, eq=False)
class Chart:
    """A plot of each of the `quantities` against the one named `across`.

    Attributes:
        levels: Labelled horizontal lines, by quantity.
        is_held: Whether its axes must not shrink.
        titles: Those of any quantities that are not a run's usual ones.
        scale: Of the vertical axes. `auto` is logarithmic for what is positive and not in dB.
        faint: What the faint curves are.
    """

    series: tuple[Series, ...]
    quantities: tuple[str, ...]
    levels: Mapping[str, tuple[str, float]]
    across: str = "iteration"
    shares_objective: bool = True
    has_objectives: bool = True
    optimum: float | None = None
    is_held: bool = False
    titles: Mapping[str, str] = field(default_factory=dict)
    scale: Literal["auto", "linear", "log"] = "auto"
    is_log_across: bool = False
    faint: str = "before"

    @classmethod
    def of(
        cls, record: Record, across: str = "iteration", quantities: Sequence[str] = ()
    ) -> "Chart":
        series = tuple(
            Series(
                entry.label,
                style_of(entry.style),
                entry.state.history,
                entry.kept if entry.state.reason else None,
                is_baseline=entry.is_baseline,
            )
            for entry in record.entries
        )
        levels = {"misfit": ("noise", 0 if "noise" in record.sweep else record.noise or 0)}
        if len(epsilons := {entry.settings.epsilon for entry in record.entries}) == 1:
            levels["residual"] = "ε", epsilons.pop()
        if record.goal:
            levels[record.goal.kind] = "goal", record.goal.level
        return cls(
            series,
            tuple(quantities) or usual_quantities(record),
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
        return {**TITLES, **ACROSS, **self.titles}[quantity]

    @property
    def starts_at_zero(self) -> bool:
        return self.across in ACROSS and not self.is_log_across

    def points(self, series: Series, quantity: str) -> tuple[Array, Array]:
        x, y = (
            np.array([getattr(each, name, None) for each in series.history if each], float)
            for name in (self.across, "objective" if quantity == "gap" else quantity)
        )
        if quantity == "gap":
            is_known = self.optimum is not None and not series.is_baseline
            y = np.array([relative_gap(each, self.optimum or 0) for each in y]) * is_known
            y[y < LEAST_GAP / 10] = np.nan  # the optimum is not known so well
        known = np.isfinite(y) & (x > 0 if self.is_log_across else True)
        return x[known], y[known].clip(-LIMIT, LIMIT)

    def is_logarithmic(self, quantity: str) -> bool:
        if self.scale == "linear" or (self.scale == "auto" and quantity == "snr"):
            return False
        heights = (self.points(each, quantity)[1] for each in self.series if each.label)
        return all((y >= 0).all() and y.any() for y in heights if len(y))
