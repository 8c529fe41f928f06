"""One tuned race from start to finish, without a display."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from solver.lab.budgets import Best
from solver.lab.evaluator import Evaluator
from solver.lab.goal import Counts, Ratio
from solver.lab.labels import label_runs
from solver.lab.record import Entry, Record
from solver.lab.standings import Standings
from solver.lab.timing import Timing
from solver.lab.tuning import Report, Rules, Tuned, tune
from solver.methods.registry import as_entrant
from solver.settings import Settings

# Fewer than six pairs cannot differ significantly by the sign test.
_FEWEST, _MOST = 6, 9
_PLENTY_SECONDS = 3.0


@dataclass(frozen=True)
class MethodResult:
    """How one method did. With no `counts`, the `remark` says why it missed the goal.

    `ratio` is of its iterations over the first method's.
    """

    method: str
    label: str
    parameters: dict[str, float]
    counts: Counts
    timing: Timing | None
    snr: float | None
    remark: str
    ratio: Ratio | None = None
    budgets: Sequence[Best] = ()

    @property
    def iterations(self) -> int | None:
        return int(self.counts[0] or 0) if self.counts else None


def tuned_race(
    evaluator: Evaluator, base: Settings, rules: Rules, report: Report = lambda *_: None
) -> tuple[Tuned, Record, tuple[MethodResult, ...]]:
    """Tune, run and time the methods. An entry's style is its method's index in `rules`."""
    tuned = tune(evaluator, base, rules, report)
    labels = label_runs([("", settings) for settings in tuned.winners])
    entries = [
        Entry(label, place, settings, evaluator.state(settings))
        for place, (label, settings) in enumerate(zip(labels, tuned.winners, strict=True))
    ]
    record = replace(evaluator.record(base), goal=tuned.goal, optimum=tuned.optimum)
    record = with_timings(replace(record.with_entries(entries), retuned=tuned.retuned), evaluator)
    standings, results = Standings(record), []
    for entry, entrant in zip(entries, map(as_entrant, rules.methods), strict=True):
        race, state, remark = standings.to_goal, entry.state, ""
        if entry in standings.faults:
            remark = state.outcome
        elif entry not in standings.racing:
            remark = "Does not apply: it minimises something else, and so has no gap"
        elif entry not in race.counts:
            remark = f"Short of {race.goal} at iteration {state.length}"
        results.append(
            MethodResult(
                entrant.name,
                tuned.labels[entry.style],
                entrant.values(entry.settings),
                race.counts.get(entry, ()),
                record.timings.get(entry.style),
                state.kept.snr if state.kept else None,
                remark,
                race.ratio(entry, entries[0]),
                tuned.budgets[entry.style],
            )
        )
    return tuned, record, tuple(results)


def with_timings(record: Record, evaluator: Evaluator) -> Record:
    runs = {entry.style: (entry.settings, n) for entry, n in Standings(record).timed.items()}
    return replace(record, timings=_time_runs(evaluator, runs))


def _time_runs(evaluator: Evaluator, runs: Mapping[int, tuple[Settings, int]]) -> dict[int, Timing]:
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
