"""What a method of the laboratory must provide."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from solver.arrays import Array
from solver.errors import InputError, require_number
from solver.methods.objective import Objective


class NotApplicable(InputError):  # noqa: N818
    """A method raises this, with the reason, for a problem that it cannot take."""


@dataclass(frozen=True)
class Parameter:
    """A number to tune, from `low` to `high`. The search begins at `default`."""

    low: float
    default: float
    high: float

    def __post_init__(self) -> None:
        for value in (self.low, self.high):
            require_number("a parameter's limit", value, -1e30, 1e30)
        require_number("a parameter's default", self.default, self.low, self.high)

    @property
    def is_logarithmic(self) -> bool:
        """Whether it spans a factor of ten or more, and so is searched in equal ratios."""
        return 0 < 10 * self.low <= self.high

    def moved(self, value: float, distance: float) -> float:
        """The value moved by a `distance` in decades, or in shares of the span, to three digits."""
        if self.is_logarithmic:
            value *= 10**distance
        else:
            value += distance * (self.high - self.low)
            value = 0.0 if math.isclose(value + self.high, self.high) else value
        return float(min(max(float(f"{value:.3g}"), self.low), self.high))


class Method(Protocol):
    """Any object or class with these two members.

    It may also have a `label` to be shown by, and `is_baseline = True` if it minimises something
    other than the problem's objective.
    """

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters to tune, by the names that `iterates` takes them under."""

    def iterates(self, problem: Objective, *_: Any, **parameters: Any) -> Iterator[Array]:
        """Yield an array of the shape of `problem.start` after each iteration.

        It need never end. It may write to the same array again after yielding it.
        """
