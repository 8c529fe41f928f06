"""How long runs take. One timing can be out by a factor of three, so they are repeated."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from iadmm_gui.study.lab.evaluator import Evaluator
from solver import Settings

# Fewer than six pairs cannot differ significantly by the sign test.
_FEWEST, _MOST = 6, 9
_SIGNIFICANT = 0.05
_PLENTY_SECONDS = 3.0


@dataclass(frozen=True)
class Timing:
    """The seconds to one iteration, in each repeat."""

    seconds: tuple[float, ...]

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def spread(self) -> float:
        """Half the interquartile range."""
        low, _, high = statistics.quantiles(self.seconds, method="inclusive")
        return (high - low) / 2

    @property
    def style(self) -> str:
        """The format of its figures."""
        return ".4f" if self.median < 0.1 else ".3f"

    def __str__(self) -> str:
        return f"{self.median:{self.style}} ± {self.spread:{self.style}} s"

    def differs_from(self, other: "Timing") -> bool:
        """Whether the medians differ by more than their spreads, and a sign test agrees."""
        pairs = list(zip(self.seconds, other.seconds, strict=True))
        rarer = min(sum(a <= b for a, b in pairs), sum(a >= b for a, b in pairs))
        chance = 2 * sum(math.comb(len(pairs), k) for k in range(rarer + 1)) / 2 ** len(pairs)
        is_wide = abs(self.median - other.median) > self.spread + other.spread
        return is_wide and chance < _SIGNIFICANT


def time_runs(evaluator: Evaluator, runs: Mapping[int, tuple[Settings, int]]) -> dict[int, Timing]:
    """Time each run to its given iteration, interleaved, so that load affects all alike."""
    seconds: dict[int, list[float]] = {key: [] for key in runs}
    order: Sequence[int] = list(runs)
    for repeat in range(_MOST):
        if repeat >= _FEWEST and sum(map(sum, seconds.values())) > _PLENTY_SECONDS:
            break
        for key in order:
            settings, count = runs[key]
            history = list(islice(evaluator.steps(settings), count))
            seconds[key] += [metrics.seconds for metrics in history[count - 1 :]]
        order = order[::-1]
    repeats = max(map(len, seconds.values()), default=0)
    return {key: Timing(tuple(each)) for key, each in seconds.items() if len(each) == repeats > 1}
