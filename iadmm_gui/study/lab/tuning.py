"""Tuning each method's own parameters for one problem, so that their race is fair."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from iadmm_gui.study.goal import Goal, GoalKind
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.evaluator import Evaluator, for_exactly
from iadmm_gui.study.lab.optimum import USUAL_GAP, find_optimum, has_optimum
from iadmm_gui.study.lab.search import Search, Values
from iadmm_gui.study.lab.standings import EQUAL_DECIBELS
from iadmm_gui.study.state import MAX_RUNS, Study, numbered
from solver import InputError, Settings
from solver.basics import require_integer, uses_network
from solver.methods import load_method
from solver.pipeline import BUILT_IN, Entrant, loaded_methods

USUAL_METHODS = ("admm", "iadmm", "relaxed")
_HORIZON, _PATIENCE = 100, 1600  # iterations: to keep an SNR for, and to close a gap in
_TYPICAL_STEPS = 800  # of one stage, for the progress bar


@dataclass(frozen=True)
class Rules:
    """Who races, and to what.

    With no `kind`, a convex problem is raced to a gap, and any other to an SNR. With no `level`,
    that is a gap of 0.001, or 0.1 dB below the best SNR that ADMM ends on. `horizon` is the
    iteration by which a gap must be closed, or up to which an SNR must be kept.
    """

    methods: tuple[str, ...] = USUAL_METHODS
    kind: GoalKind | None = None
    level: float | None = None
    horizon: int | None = None

    def __post_init__(self) -> None:
        if not self.methods:
            raise InputError("choose at least one method to race")
        if self.kind and self.level is not None:
            Goal(self.kind, self.level)
        if self.horizon is not None:
            require_integer("max_iterations", self.horizon, 1, 1_000_000)

    def entrants(self) -> list[Entrant]:
        """This runs the code of any that has not been loaded."""
        return [loaded_methods().get(name) or load_method(name) for name in self.methods]

    def kind_for(self, settings: Settings, *, has_reference: bool) -> GoalKind:
        if uses_network(settings):
            raise InputError("the learned prior has no parameters to tune: choose a TV penalty")
        kind = self.kind or ("gap" if has_optimum(settings) else "snr")
        if kind == "gap" and not has_optimum(settings):
            raise InputError("a gap needs a convex penalty, such as TV1, and the single model")
        if kind == "snr" and not has_reference:
            raise InputError("an SNR needs a sharp reference; or choose a convex penalty and a gap")
        return kind


@dataclass(frozen=True)
class Tuned:
    """Each method's best settings, which run long enough to show them all reach the goal."""

    goal: Goal
    optimum: float | None
    winners: tuple[Settings, ...]

    def applied_to(self, study: Study) -> Study:
        if len(self.winners) > MAX_RUNS:
            raise InputError(f"a study holds at most {MAX_RUNS} runs")
        runs = numbered(self.winners)
        selected = min(1, len(runs) - 1)
        return replace(study, runs=runs, selected=selected, linked=False, goal=self.goal)


def tune(job: Job, rules: Rules, progress: Callable[[float], object]) -> Tuned:
    """Tune each method on the edited run's objective. `progress` may raise to cancel."""
    base, steps, stage = job.study.current.settings, 0, 0
    kind = rules.kind_for(base, has_reference=job.has_reference)
    entrants = rules.entrants()

    def checkpoint() -> None:
        nonlocal steps
        steps += 1
        progress((stage + 1 - math.exp(-steps / _TYPICAL_STEPS)) / (len(entrants) + 1))

    evaluator, optimum = Evaluator(job, checkpoint), None
    horizon = rules.horizon or (_PATIENCE if kind == "gap" else _HORIZON)
    if kind == "gap":
        goal = Goal(kind, rules.level or USUAL_GAP)
        optimum = find_optimum(evaluator, base, goal.level)
    elif (level := rules.level) is not None:
        goal = Goal(kind, level)
    else:
        best = -_best_ending(evaluator, BUILT_IN["admm"], for_exactly(base, horizon)).least
        goal = Goal.snr(round(best - EQUAL_DECIBELS, 2))

    winners, counts = [], []
    for entrant in entrants:
        stage, steps = stage + 1, 0
        if kind == "gap" and entrant.is_baseline:
            values = _defaults(entrant)
            if job.has_reference and values:
                values = _best_ending(evaluator, entrant, for_exactly(base, _HORIZON)).best
        else:
            values, count = _quickest(evaluator, entrant, base, goal, optimum, horizon)
            counts += [count] if count else []
        winners.append(entrant.settings(base, values))
    if kind == "gap":
        horizon = min(horizon, 10 * math.ceil(1.2 * max(counts, default=_HORIZON) / 10))
    return Tuned(goal, optimum, tuple(for_exactly(each, horizon) for each in winners))


def _best_ending(evaluator: Evaluator, entrant: Entrant, base: Settings) -> Search:
    """Search for the parameters with the best final SNR. The cost is minus that SNR."""

    def cost(values: Values, _: float) -> float:
        history = list(evaluator.steps(entrant.settings(base, values)))
        return math.inf if evaluator.has_failed else -(history[-1].snr or 0)

    search = Search(entrant.parameters, cost, _defaults(entrant))
    search.scan_decades()
    search.descend((0.3,))
    return search


def _quickest(
    evaluator: Evaluator,
    entrant: Entrant,
    base: Settings,
    goal: Goal,
    optimum: float | None,
    horizon: int,
) -> tuple[Values, int | None]:
    """The best parameters, and the iterations that they need. A slow method gets longer runs."""

    def cost(length: int, values: Values, least: float) -> float:
        margins = []
        for metrics in evaluator.steps(entrant.settings(for_exactly(base, length), values)):
            margins.append(goal.margin(metrics, optimum))
            if margins[-1] < 0 and least <= len(margins) < length:
                return math.inf
            if margins[-1] >= 0 and goal.kind == "gap":
                break
        if evaluator.has_failed:
            return math.inf
        count = goal.reached(evaluator.run.history, optimum)
        return length - margins[-1] if count is None else _crossing(margins, count)

    length = min(horizon, _HORIZON) if goal.kind == "gap" else horizon
    search = Search(entrant.parameters, partial(cost, length), _defaults(entrant))
    search.scan_decades()
    search.descend()
    while length < search.least < math.inf and length < horizon:
        length = min(4 * length, horizon)
        search = Search(entrant.parameters, partial(cost, length), search.best)
        if search.least <= length:
            search.descend()
    return search.best, math.ceil(search.least) if search.least <= length else None


def _crossing(margins: Sequence[float], count: int) -> float:
    """Where between two iterations the goal was passed, so that equal counts still differ."""
    before, after = margins[count - 2] if count > 1 else -1.0, margins[count - 1]
    return count - after / (after - before)


def _defaults(entrant: Entrant) -> Values:
    return {name: each.default for name, each in entrant.parameters.items()}
