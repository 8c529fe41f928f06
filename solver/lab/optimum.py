"""The least value of a convex objective, by a long run."""

import math
from dataclasses import replace

from solver.lab.evaluator import Evaluator, for_exactly
from solver.lab.goal import USUAL_GAP
from solver.lab.search import Search, Values
from solver.methods.registry import BUILT_IN
from solver.penalties import parse_penalty
from solver.settings import Settings, has_objective

_ACCURACY = 1 / 50  # of the gap
_PROBE, _LONGEST = 40, 10_000  # iterations
_SOLVER = BUILT_IN["relaxed"]


def has_optimum(settings: Settings) -> bool:
    is_convex = parse_penalty(settings.penalty).convex and has_objective(settings)
    return is_convex and settings.model == "single"


def objective_key(settings: Settings) -> Settings:
    """A value that is equal for settings that minimise the same function."""
    return _SOLVER.settings(replace(for_exactly(settings, 1), residual="plain"), {"delta": 1.0})


def find_optimum(evaluator: Evaluator, settings: Settings, gap: float = USUAL_GAP) -> float:
    """Run relaxed ADMM until the second half of the run gains only a fiftieth of the `gap`.

    ADMM's error falls at least as 1/k, so no more than that is left.
    """

    def after_probe(values: Values, _: float) -> float:
        *_steps, last = evaluator.steps(_SOLVER.settings(for_exactly(settings, _PROBE), values))
        return math.inf if evaluator.has_failed else last.objective or 0

    search = Search({"delta": _SOLVER.parameters["delta"]}, after_probe, {"delta": 10.0})
    search.scan_decades()
    # The best δ grows with the accuracy that is asked for.
    long_run = replace(_SOLVER.settings(settings), delta=3 * search.best["delta"])
    tolerance = _ACCURACY * min(gap, USUAL_GAP)
    least: list[float] = []
    for metrics in evaluator.steps(for_exactly(long_run, _LONGEST)):
        least.append(min([*least[-1:], metrics.objective or 0]))
        gained = least[len(least) // 2] - least[-1]
        if len(least) > 2 * _PROBE and gained <= tolerance * least[-1]:
            break
    return min(search.least, least[-1])
