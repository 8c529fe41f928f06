"""Trying many values of α and δ on one problem."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from iadmm_gui.study.job import Job
from iadmm_gui.study.stage import Stage
from iadmm_gui.study.verdict import EQUAL_DECIBELS
from solver import Metrics, Settings, StopReason
from solver.admm.run import Run

MAP_ALPHAS = (0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
MAP_DELTAS = (0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
# The paper's figures, with plain ADMM added.
_ALPHAS = (0.0, 0.1, 0.2, 0.5, 0.8, 1.0, 2.0)
_DELTAS = (0.001, 0.01, 0.1, 1.0, 10.0)
_CURVE_LENGTH = 150


@dataclass(frozen=True, eq=False)
class Trial:
    """One finished run of a sweep."""

    settings: Settings
    history: Sequence[Metrics]
    kept: Metrics
    reason: StopReason


def plan(kind: str, base: Settings) -> list[Settings]:
    """The settings of an `alpha` sweep, a `delta` sweep or a `map` of both."""
    if kind != "map":  # like the paper's figures, the curves go on past a rise
        base = replace(
            base, stop_on_rise=False, max_iterations=min(base.max_iterations, _CURVE_LENGTH)
        )
    alphas = {"alpha": _ALPHAS, "delta": (base.alpha,), "map": MAP_ALPHAS}[kind]
    deltas = {"alpha": (base.delta,), "delta": _DELTAS, "map": MAP_DELTAS}[kind]
    return [replace(base, alpha=alpha, delta=delta) for delta, alpha in product(deltas, alphas)]


def sweep(job: Job, trials: Sequence[Settings], checkpoint: Callable[[], None]) -> Iterator[Trial]:
    """Run each of `trials` on the job's live problem. `checkpoint` may raise to cancel."""
    problem = Stage(job, job.whole_problem()).problem
    run = None
    for settings in trials:
        run = Run(problem, settings, recycle=run)
        while (reason := run.stop_reason) is None:
            checkpoint()
            run.step()
        yield Trial(settings, run.history, run.metrics, reason)


def best_trial(trials: Sequence[Trial]) -> Trial | None:
    """The quickest of those that match the best SNR; with no SNR, of those that reached ε."""
    if trials and trials[0].kept.snr is not None:
        goal = max(trial.kept.snr or 0 for trial in trials) - EQUAL_DECIBELS
        good = [trial for trial in trials if (trial.kept.snr or 0) >= goal]
    else:
        good = [trial for trial in trials if trial.reason is StopReason.EPSILON]
    return min(good, key=lambda trial: trial.kept.iteration, default=None)
