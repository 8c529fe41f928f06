"""What a race is run to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from solver.errors import require_choice, require_number
from solver.results import Metrics

GoalKind = Literal["gap", "snr"]
Counts = Sequence[float | None]
"""Iterations to a goal, and then to each nearby one. None is unknown, and infinity is never."""

USUAL_GAP = 1e-3
LEAST_GAP = 1e-5  # single precision holds an objective to little better
_MOST_DECIBELS = 1000
_NEARBY_DECIBELS, _STABLE_FACTOR = 0.25, 1.5


@dataclass(frozen=True)
class Goal:
    """An objective within a relative `gap` of the optimum, or an `snr` that is reached and kept."""

    kind: GoalKind
    level: float

    def __post_init__(self) -> None:
        require_choice("the kind of goal", self.kind, ("gap", "snr"))
        if self.kind == "gap":
            require_number("the gap", self.level, LEAST_GAP, 1)
        else:
            require_number("the SNR to race to", self.level, -_MOST_DECIBELS, _MOST_DECIBELS)

    @classmethod
    def snr(cls, decibels: float) -> "Goal":
        """An SNR goal for a measured level, clamped since a blank image makes that extreme."""
        return cls("snr", min(max(decibels, -_MOST_DECIBELS), _MOST_DECIBELS))

    @property
    def title(self) -> str:
        return f"gap {self.level:g}" if self.kind == "gap" else f"{self.level:g} dB"

    @property
    def nearby(self) -> list["Goal"]:
        """Goals that are as reasonable: within a factor of two of a gap, or 0.25 dB of an SNR."""
        if self.kind == "snr":
            return [Goal.snr(self.level + step * _NEARBY_DECIBELS) for step in (-1, 1)]
        return [Goal("gap", min(max(self.level * 2**step, LEAST_GAP), 1)) for step in (-1, 1)]

    def margin(self, metrics: Metrics, optimum: float | None = None) -> float:
        """How far an iterate is beyond the goal, in decibels. It is negative before it."""
        if self.kind == "snr":
            return (metrics.snr or 0) - self.level
        assert optimum is not None
        gap = relative_gap(metrics.objective or 0, optimum)
        return 10 * math.log10(self.level / max(gap, 1e-30))

    def reached(self, history: Sequence[Metrics], optimum: float | None = None) -> int | None:
        """The first iteration within the gap, or the one from which the SNR stays up."""
        met = [self.margin(metrics, optimum) >= 0 for metrics in history]
        if self.kind == "gap":
            return met.index(True) + 1 if any(met) else None
        kept_for = [*reversed(met), False].index(False)
        return len(met) - kept_for + 1 if kept_for else None


class Ratio(NamedTuple):
    """A ratio of iterations to a goal, with its least and greatest over nearby goals."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, own: Counts, other: Counts) -> "Ratio | None":
        pairs = list(zip(own, other, strict=False))
        ratios = [a / b for a, b in pairs if a and b and min(a, b) < math.inf]
        is_known = len(pairs) > 1 and all(pairs[0])
        return cls(ratios[0], min(ratios), max(ratios)) if is_known else None

    @property
    def is_stable(self) -> bool:
        return self.high <= _STABLE_FACTOR * self.low

    @property
    def span(self) -> str:
        """The range, for a table."""
        return f"{figure(self.low)}–{figure(self.high)}{', too wide' * (not self.is_stable)}"

    def __str__(self) -> str:
        doubt = ", which is too wide to mean anything" * (not self.is_stable)
        span = f"{figure(self.low)} to {figure(self.high)}"
        return f"{figure(self.value)} ({span} over nearby goals{doubt})"


def figure(ratio: float) -> str:
    return f"{ratio:.2f}" if math.isfinite(ratio) else "∞"


def relative_gap(objective: float, optimum: float) -> float:
    return (objective - optimum) / max(optimum, 1e-30)
