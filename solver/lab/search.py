"""A derivative-free search for a method's best parameters, which tolerates plateaus."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product

from solver.methods.protocol import Parameter

Values = dict[str, float]
Cost = Callable[[Values, float], float]
"""Given the least cost so far, it may give up, and return infinity, once it cannot beat that."""

# In decades; a parameter with a linear scale moves by half as much of its span.
_STRIDES = (0.3, 0.12, 0.05)
_MOST_MOVES = 8  # at one stride


class Search:
    """A scan over decades finds the valley, and a pattern search follows it down."""

    def __init__(self, parameters: Mapping[str, Parameter], cost: Cost, start: Values) -> None:
        self._parameters, self._cost = parameters, cost
        self._tried: set[tuple[float, ...]] = set()
        self.best, self.least = start, math.inf
        self._try(start)

    def scan_decades(self) -> None:
        """Try each parameter up and down by decades, until two in a row bring no gain."""
        for name, parameter in self._parameters.items():
            start = self.best
            for way in (1, -1) if parameter.is_logarithmic else ():
                decade = last_good = 0
                while decade < last_good + 2 or (self.least == math.inf and decade < _MOST_MOVES):
                    decade += 1
                    if self._try(start | {name: parameter.moved(start[name], way * decade)}):
                        last_good = decade

    def descend(self, strides: tuple[float, ...] = _STRIDES) -> None:
        for stride in strides:
            for _ in range(_MOST_MOVES):
                if not any(map(self._try, self._neighbours(stride))):
                    break

    def _neighbours(self, stride: float) -> Iterator[Values]:
        """The points along each axis, and then the diagonals, since the best δ depends on α."""
        centre, parameters = self.best, self._parameters
        moves = [
            {name: each.moved(centre[name], sign * stride * (1 if each.is_logarithmic else 0.5))}
            for name, each in parameters.items()
            for sign in (-1, 1)
        ]
        yield from (centre | move for move in moves)
        if len(parameters) == 2:
            yield from (centre | one | other for one, other in product(moves[:2], moves[2:]))

    def _try(self, values: Values) -> bool:
        if (key := tuple(values.values())) in self._tried:
            return False
        self._tried.add(key)
        if is_better := (cost := self._cost(values, self.least)) < self.least:
            self.best, self.least = values, cost
        return is_better
