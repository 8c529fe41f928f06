"""The least value of a convex objective, by a long run."""

import math
from collections.abc import Callable
from dataclasses import replace

from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.evaluator import Evaluator, for_exactly
from iadmm_gui.study.lab.search import Search, Values
from iadmm_gui.study.state import Study
from solver import Settings
from solver.basics import parse_penalty, uses_network
from solver.pipeline import BUILT_IN

USUAL_GAP = 1e-3
_ACCURACY = 1 / 50  # of the gap
_PROBE, _LONGEST = 40, 10_000  # iterations
_SOLVER = BUILT_IN["relaxed"]


def has_optimum(settings: Settings) -> bool:
    is_convex = parse_penalty(settings.penalty).convex and not uses_network(settings)
    return is_convex and settings.model == "single"


def shares_optimum(study: Study) -> bool:
    """Whether the visible runs and the edited one all have the same optimum."""
    runs = [run.settings for run in (study.current, *study.visible)]
    is_exact = all(map(study.is_solved_exactly, runs))
    return is_exact and has_optimum(runs[0]) and len(set(map(_objective, runs))) == 1


def optimum_key(job: Job) -> object:
    """A value that is equal for jobs that have the same optimum, to the same accuracy."""
    return job.problem_key, job.preview, _objective(job.study.current.settings), _gap(job.study)


def optimum_of(job: Job, checkpoint: Callable[[], object]) -> float:
    return find_optimum(Evaluator(job, checkpoint), job.study.current.settings, _gap(job.study))


def _objective(settings: Settings) -> Settings:
    return _SOLVER.settings(for_exactly(settings, 1), {"delta": 1.0})


def _gap(study: Study) -> float:
    goal = study.goal
    return min(goal.level, USUAL_GAP) if goal and goal.kind == "gap" else USUAL_GAP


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
