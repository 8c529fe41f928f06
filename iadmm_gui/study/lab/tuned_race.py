"""One tuned race from start to finish, without a display."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.evaluator import Evaluator
from iadmm_gui.study.lab.record import Entry, Record, finished_state
from iadmm_gui.study.lab.standings import Standings
from iadmm_gui.study.lab.timing import Timing, time_runs
from iadmm_gui.study.lab.tuning import Rules, Tuned, tune
from iadmm_gui.study.labels import label_runs
from iadmm_gui.study.snapshot import RunState
from solver import InputError, StopReason
from solver.basics import snr
from solver.pipeline import loaded_methods, make_plan

_TUNING_SHARE = 0.85  # of the time


@dataclass(frozen=True)
class MethodResult:
    """How one method did. With no `iterations`, the `remark` says why it missed the goal."""

    method: str
    label: str
    parameters: dict[str, float]
    iterations: int | None
    timing: Timing | None
    snr: float | None
    remark: str


def tuned_race(job: Job, rules: Rules, progress: Callable[[float], object]) -> tuple[Tuned, Record]:
    """Tune, run and time the methods. An entry's style is its method's index in `rules`."""
    tuned = tune(job, rules, lambda done: progress(_TUNING_SHARE * done))
    evaluator, entries = Evaluator(job, lambda: progress(_TUNING_SHARE)), []
    plan = make_plan(evaluator.problem, tuned.winners[0])
    blurred, truth = evaluator.viewport.given(plan)
    labels = label_runs([("", settings) for settings in tuned.winners])
    for place, (label, settings) in enumerate(zip(labels, tuned.winners, strict=True)):
        state = RunState((), 0, None, StopReason.FAILED, plan.sigma)
        with suppress(InputError):  # which a rival with no iterate raises
            state = finished_state(truth, evaluator.result(settings))
        entries.append(Entry(label, place, settings, replace(state, failure=evaluator.run.failure)))
    blurred_snr = None if truth is None else snr(blurred, truth)
    study = replace(job.study, goal=tuned.goal)
    record = Record(study, (), job.has_reference, blurred_snr, plan.noise, optimum=tuned.optimum)
    return tuned, with_timings(record.with_entries(entries), evaluator)


def with_timings(record: Record, evaluator: Evaluator) -> Record:
    runs = {entry.style: (entry.settings, n) for entry, n in Standings(record).timed.items()}
    return replace(record, timings=time_runs(evaluator, runs))


def method_results(record: Record, methods: Sequence[str]) -> tuple[MethodResult, ...]:
    """A tuned race's outcome, in the order of its methods."""
    standings, results = Standings(record), []
    for entry in sorted(record.everyone, key=lambda each: each.style):
        entrant, state = loaded_methods()[methods[entry.style]], entry.state
        remark = ""
        if entry in standings.faults:
            remark = state.outcome
        elif entry not in standings.racing:
            remark = "Does not apply: it minimises something else, and so has no gap"
        elif entry not in standings.to_goal:
            remark = f"Short of {standings.goal} at iteration {state.length}"
        results.append(
            MethodResult(
                entrant.name,
                entrant.label,
                entrant.values(entry.settings),
                standings.to_goal.get(entry),
                record.timings.get(entry.style),
                state.kept.snr if state.kept else None,
                remark,
            )
        )
    return tuple(results)
