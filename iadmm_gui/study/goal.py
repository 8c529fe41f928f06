"""What a race is run to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from solver import Metrics
from solver.basics import require_choice, require_number

GoalKind = Literal["gap", "snr"]

LEAST_GAP = 1e-5  # single precision holds an objective to little better
_MOST_DECIBELS = 1000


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


def relative_gap(objective: float, optimum: float) -> float:
    return (objective - optimum) / max(optimum, 1e-30)
