"""How long runs take. One timing can be out by a factor of three, so they are repeated."""

import math
import statistics
from dataclasses import dataclass

_SIGNIFICANT = 0.05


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
