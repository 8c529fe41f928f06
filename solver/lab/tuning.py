"""Tuning each method's own parameters for one problem, so that their race is fair."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from solver.errors import InputError, require_integer, require_number
from solver.lab.budgets import USUAL_BUDGETS, Best, Envelope, budget_sheet
from solver.lab.chart import Chart, Series, style_of
from solver.lab.evaluator import Evaluator, for_exactly
from solver.lab.goal import USUAL_GAP, Counts, Goal, GoalKind
from solver.lab.labels import distinct, values_text
from solver.lab.optimum import find_optimum, has_optimum
from solver.lab.search import Search, Values
from solver.lab.sheet import Sheet
from solver.lab.standings import EQUAL_DECIBELS
from solver.methods.registry import BUILT_IN, Entrant, as_entrant
from solver.results import Metrics, StopReason
from solver.settings import Settings, uses_network

USUAL_METHODS = ("admm", "iadmm", "relaxed")
_HORIZON, _LONGEST = 100, 1600  # iterations: to keep an SNR for, and to close a gap in
_TYPICAL_STEPS = 1200  # of one stage, for the progress bar
_TRIALS_SHOWN = 20


@dataclass(frozen=True)
class Rules:
    """Who races, and to what.

    Attributes:
        kind: With none, a convex problem is raced to a gap, and any other to an SNR.
        level: With none, a gap of 0.001, or 0.1 dB below the best SNR that ADMM ends on.
        horizon: The iteration by which a gap must be closed, or up to which an SNR must be kept.
        budgets: The numbers of iterations to find each method's best SNR for. By default, the
            usual ones, unless a `kind` of goal is given.
        patience: The seconds that a user's code has for one iteration.
    """

    methods: tuple[str, ...] = USUAL_METHODS
    kind: GoalKind | None = None
    level: float | None = None
    horizon: int | None = None
    budgets: tuple[int, ...] | None = None
    patience: float = 30.0

    def __post_init__(self) -> None:
        if not self.methods:
            raise InputError("choose at least one method to race")
        if self.kind and self.level is not None:
            Goal(self.kind, self.level)
        if self.horizon is not None:
            require_integer("max_iterations", self.horizon, 1, 1_000_000)
        for budget in self.budgets or ():
            require_integer("a budget", budget, 1, 1_000_000)
        require_number("the patience", self.patience, 0.1, 1e6)

    @classmethod
    def to(cls, gap: float | None, snr: float | str | None) -> "Rules":
        """The usual rules, with a gap, an SNR, an SNR of "auto", or no goal."""
        if gap is not None and snr is not None:
            raise InputError("a race has one goal: give a gap or an SNR, and not both")
        if snr is None:
            return cls(kind=None if gap is None else "gap", level=gap)
        return cls(kind="snr", level=None if snr == "auto" else snr)  # type: ignore[arg-type]

    def kind_for(self, settings: Settings, *, has_reference: bool) -> GoalKind:
        if uses_network(settings):
            raise InputError("the learned prior has no parameters to tune: choose a TV penalty")
        kind = self.kind or ("gap" if has_optimum(settings) else "snr")
        if kind == "gap" and not has_optimum(settings):
            raise InputError("a gap needs a convex penalty, such as TV1, and the single model")
        if kind == "snr" and not has_reference:
            raise InputError("an SNR needs a sharp reference; or choose a convex penalty and a gap")
        return kind

    def budgets_for(self, *, has_reference: bool) -> list[int]:
        usual = [each for each in USUAL_BUDGETS if each <= (self.horizon or each) and not self.kind]
        return sorted(set(usual if self.budgets is None else self.budgets)) * has_reference


@dataclass(frozen=True)
class Tuned:
    """Each method's best settings, which run long enough to show them all reach the goal.

    `budgets` has each method's best SNRs, which may be none. `retuned` is as in a `Record`.
    """

    goal: Goal
    optimum: float | None
    winners: tuple[Settings, ...]
    labels: Sequence[str]
    budgets: Sequence[Sequence[Best]]
    retuned: Mapping[Settings, Counts]


Report = Callable[[float, Sheet | None], object]
"""Takes the fraction done and, after each trial, what there is to see. It may raise to cancel."""


def tune(evaluator: Evaluator, base: Settings, rules: Rules, report: Report) -> Tuned:
    """Tune each method on the objective of `base`."""
    return _Tuner(evaluator, base, rules, report).tune()


class _Tuner:
    def __init__(self, evaluator: Evaluator, base: Settings, rules: Rules, report: Report) -> None:
        has_reference = evaluator.problem.reference is not None
        self._kind = rules.kind_for(base, has_reference=has_reference)
        self._budgets = rules.budgets_for(has_reference=has_reference)
        self._evaluator, self._base, self._rules, self._report = evaluator, base, rules, report
        self._entrants = list(map(as_entrant, rules.methods))
        self._labels = distinct([each.label for each in self._entrants])
        self._envelopes = {
            each.name: Envelope(each, partial(self._snrs, each))
            for each in (BUILT_IN["admm"], *self._entrants)
        }
        evaluator.patience = rules.patience
        self._stage = self._steps = self._count = 0
        self._trials: deque[Sequence[Metrics]] = deque(maxlen=_TRIALS_SHOWN)
        self._goal: Goal | None = None
        self._optimum: float | None = None

    def tune(self) -> Tuned:
        kind, rules, base = self._kind, self._rules, self._base
        for entrant in self._entrants if self._budgets else ():
            for budget in reversed(self._budgets):
                self._envelopes[entrant.name].search(budget)
            self._next_stage()
        horizon = rules.horizon or (_LONGEST if kind == "gap" else _HORIZON)
        if kind == "gap":
            goal = Goal(kind, rules.level or USUAL_GAP)
            self._optimum = find_optimum(self._evaluator, base, goal.level)
        elif rules.level is not None:
            goal = Goal(kind, rules.level)
        elif best := self._envelopes["admm"].search(horizon):
            goal = Goal.snr(round(best.snr - EQUAL_DECIBELS, 2))
        else:
            why = self._evaluator.run.failure or "It diverged"
            raise InputError(f"ADMM, which sets the goal, gave no result. {why}")

        self._goal, winners, counts, retuned = goal, [], [], {}
        for entrant in self._entrants:
            self._next_stage()
            values, count = entrant.defaults, None
            if kind == "snr" or not entrant.is_baseline:
                values, count = self._quickest(entrant, goal, horizon)
                counts += [count] if count else []
            elif values and self._evaluator.problem.reference is not None:
                best = self._envelopes[entrant.name].search(_HORIZON)
                values = best.parameters if best else values
            winners.append(entrant.settings(base, values))
            if kind == "snr" and count and len(self._entrants) > 1:
                retuned[for_exactly(winners[-1], horizon)] = [
                    self._quickest(entrant, each, horizon)[1] or math.inf for each in goal.nearby
                ]
        if kind == "gap":  # long enough for the nearby goals too
            horizon = min(horizon, 10 * math.ceil(1.6 * max(counts, default=_HORIZON) / 10))
        runs = tuple(for_exactly(each, horizon) for each in winners)
        return Tuned(goal, self._optimum, runs, self._labels, self._curves(), retuned)

    def _quickest(self, entrant: Entrant, goal: Goal, horizon: int) -> tuple[Values, int | None]:
        """The best parameters, and their iterations. A slow method gets longer runs."""

        def cost(length: int, values: Values, least: float) -> float:
            if least <= 1:  # nothing is quicker
                return math.inf
            margins = []
            for metrics in self._trial(entrant, values, length):
                margins.append(goal.margin(metrics, self._optimum))
                is_beaten = margins[-1] < 0 and least <= len(margins) < length
                if is_beaten or (margins[-1] >= 0 and goal.kind == "gap"):
                    break
            self._show(entrant, values)
            if self._evaluator.has_failed or is_beaten:
                return math.inf
            count = goal.reached(self._evaluator.run.history, self._optimum)
            return length - margins[-1] if count is None else _crossing(margins, count)

        length = min(horizon, _HORIZON) if goal.kind == "gap" else horizon
        search = Search(entrant.parameters, partial(cost, length), entrant.defaults)
        search.scan_decades()
        search.descend()
        while length < search.least < math.inf and length < horizon:
            length = min(4 * length, horizon)
            search = Search(entrant.parameters, partial(cost, length), search.best)
            if search.least <= length:
                search.descend()
        return search.best, math.ceil(search.least) if search.least <= length else None

    def _snrs(self, entrant: Entrant, values: Values, length: int) -> list[float]:
        snrs = [each.snr or 0 for each in self._trial(entrant, values, length)]
        self._show(entrant, values)
        has_finished = self._evaluator.run.stop_reason == StopReason.FINISHED
        return snrs + snrs[-1:] * (length - len(snrs)) * has_finished

    def _trial(self, entrant: Entrant, values: Values, length: int) -> Iterator[Metrics]:
        settings = entrant.settings(for_exactly(self._base, length), values)
        for metrics in self._evaluator.steps(settings):
            self._steps += 1
            self._report(self._fraction, None)
            yield metrics
        run = self._evaluator.run
        if run.failure and settings.denoiser and settings.method == "iadmm" and not self._count:
            raise InputError(run.failure.partition(": ")[2])  # every method would fail alike

    def _next_stage(self) -> None:
        self._stage, self._steps = self._stage + 1, 0
        self._trials.clear()

    @property
    def _fraction(self) -> float:
        stages = len(self._entrants) * (1 + bool(self._budgets)) + 1
        return (self._stage + 1 - math.exp(-self._steps / _TYPICAL_STEPS)) / stages

    def _curves(self) -> list[list[Best]]:
        envelopes = (self._envelopes[each.name] for each in self._entrants)
        return [list(filter(None, map(each.best, self._budgets))) for each in envelopes]

    def _show(self, entrant: Entrant, values: Values) -> None:
        """The newest trials are faint, under the budgets' curves or else the very newest."""
        self._count += 1
        self._trials.append(self._evaluator.run.history)
        style = style_of(self._entrants.index(entrant) if entrant in self._entrants else 0)
        faint = tuple(Series("", style, each) for each in self._trials)
        sheet, goal = budget_sheet(self._labels, self._curves()), self._goal
        if sheet.chart and self._budgets and goal is None:
            aim, chart = "each budget", replace(sheet.chart, series=faint + sheet.chart.series)
        else:
            aim, series = "the goal", (*faint, Series(entrant.label, style, self._trials[-1]))
            levels = {str(goal.kind): ("goal", goal.level)} if goal else {}
            chart = Chart(series, (self._kind,), levels, optimum=self._optimum, is_held=True)
        caption = f"Tuning {entrant.label} for {aim}. Trial {self._count}: {values_text(values)}"
        chart = replace(chart, faint="trials")
        self._report(self._fraction, Sheet("trials", caption, sheet.rows, chart))


def _crossing(margins: Sequence[float], count: int) -> float:
    """Where between two iterations the goal was passed, so that equal counts still differ."""
    before, after = margins[count - 2] if count > 1 else -1.0, margins[count - 1]
    return count - after / (after - before)
