"""Sweeps of α and δ on one problem. Each point is the run that the sliders would give."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from iadmm_gui.study.display import SEQUENTIAL, ColourScale
from iadmm_gui.study.goal import Goal
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.evaluator import Evaluator
from iadmm_gui.study.lab.record import Entry, Record, finished_state
from iadmm_gui.study.lab.standings import EQUAL_DECIBELS, fault, iterations_to
from iadmm_gui.study.snapshot import OUTCOMES
from solver import InputError, Settings, StopReason
from solver.basics import snr
from solver.pipeline import make_plan

Measure = Literal["snr", "iterations"]
"""What a map's colours show."""

MAP_ALPHAS = (0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
MAP_DELTAS = (0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
# The paper's figures, with plain ADMM added.
_ALPHAS = (0.0, 0.1, 0.2, 0.5, 0.8, 1.0, 2.0)
_DELTAS = (0.001, 0.01, 0.1, 1.0, 10.0)
_MAP_CAP = 100
_ARRIVED = (StopReason.EPSILON, StopReason.PASSES_DONE)

STAR = "★"
MARKS: dict[str | None, str] = {
    StopReason.RESIDUAL_ROSE: "↑",
    StopReason.MAX_ITERATIONS: "+",
    StopReason.DIVERGED: "×",
}


def plan(
    kind: str,
    base: Settings,
    alphas: Sequence[float] = MAP_ALPHAS,
    deltas: Sequence[float] = MAP_DELTAS,
) -> list[Settings]:
    """The settings of an `alpha` sweep, a `delta` sweep, or a `map` of `alphas` by `deltas`."""
    if base.method != "iadmm":
        raise InputError("a sweep varies α and δ, so it needs a run of ADMM or IADMM")
    pairs = product(
        {"alpha": (base.delta,), "delta": _DELTAS, "map": deltas}[kind],
        {"alpha": _ALPHAS, "delta": (base.alpha,), "map": alphas}[kind],
    )
    return [replace(base, alpha=alpha, delta=delta) for delta, alpha in pairs]


def without_rise(base: Settings, cap: int | None = None) -> Settings:
    """Switch off stopping on a rising residual, which would end most of a map's runs early."""
    if not base.stop_on_rise:
        return base
    return replace(
        base, stop_on_rise=False, max_iterations=cap or min(base.max_iterations, _MAP_CAP)
    )


def sweep(
    job: Job, kind: str, grid: Sequence[Settings], checkpoint: Callable[[], None]
) -> Iterator[Record]:
    """Yield the record so far after each run of the `grid`. `checkpoint` may raise to cancel."""
    evaluator = Evaluator(job, checkpoint)
    blurred, truth = evaluator.viewport.given(make_plan(evaluator.problem, grid[0]))
    blurred_snr = None if truth is None else snr(blurred, truth)
    record = Record(job.study, (), job.has_reference, blurred_snr, sweep=kind)
    for index, settings in enumerate(grid):
        result = evaluator.result(settings)
        entry = Entry(
            _label(settings, kind), index, settings, finished_state(truth, result, checkpoint)
        )
        yield (
            record := replace(
                record, entries=(*record.entries, entry), noise=evaluator.run.plan.noise
            )
        )


def _arrivals(record: Record) -> dict[Entry, int]:
    """For each valid run, when it settles near the best SNR or, with no SNR, reaches ε."""
    good = [entry for entry in record.entries if not fault(entry, record.blurred_snr)]
    if not record.has_reference:
        return {entry: entry.kept.iteration for entry in good if entry.state.reason in _ARRIVED}
    best = max((entry.kept.snr or 0 for entry in good), default=0)
    goal = Goal.snr(best - EQUAL_DECIBELS)
    return {entry: count for entry in good if (count := iterations_to(goal, entry))}


def best_run(record: Record) -> Entry | None:
    """The run that settles soonest. In a tie, the one with less inertia wins."""
    counts = _arrivals(record)
    return min(counts, key=lambda entry: (counts[entry], entry.settings.alpha), default=None)


def marks_key(record: Record) -> str:
    """A legend for the marks in the map's cells."""
    reasons = {entry.state.reason for entry in record.entries}
    key = (f"{MARKS[each]} {OUTCOMES[each].lower()}" for each in MARKS if each in reasons)
    return "; ".join(("Unmarked cells reached ε", *(each.replace(" ", "\u00a0") for each in key)))


def recommendation(record: Record) -> str:
    if (best := best_run(record)) is None:
        return f"None {'improved on the blurred image' if record.has_reference else 'reached ε'}."
    pair, count = _label(best.settings, "map"), _arrivals(record)[best]
    if not record.has_reference:
        return f"Quickest to ε: {pair} (iteration {count})."
    return (
        f"Quickest to stay within {EQUAL_DECIBELS} dB of the best: {pair} "
        f"(from iteration {count}; it ends at {best.kept.snr:.1f} dB)."
    )


@dataclass(frozen=True)
class Cell:
    """`shade` is from 0 to 1, and better is higher. It is None for a cell that is not ranked."""

    entry: Entry
    text: str
    shade: float | None


def map_cells(record: Record, measure: Measure) -> tuple[list[Cell], ColourScale, list[str]]:
    """The cells, their scale, and that scale's labels at its bottom, middle and top."""
    by_snr = measure == "snr"
    # Iterations span decades, and stopping soon for any reason but ε is no merit.
    merits = {
        entry: (entry.kept.snr or 0) if by_snr else -math.log(entry.kept.iteration)
        for entry in record.entries
        if not fault(entry, record.blurred_snr) and (by_snr or entry.state.reason in _ARRIVED)
    }
    low, high = min(merits.values(), default=0), max(merits.values(), default=0)
    best, cells = best_run(record), []
    for entry in record.entries:
        figure = f"{entry.kept.snr:.1f}".replace("-", "−") if by_snr else entry.kept.iteration
        text = f"{STAR * (entry is best)}{figure}{MARKS.get(entry.state.reason, '')}"
        shade = (merits.get(entry, 0) - low) / (high - low) if high > low else 1.0
        cells.append(Cell(entry, text, shade if entry in merits else None))
    ends = (low, (low + high) / 2, high)
    marks = [f"{end:.1f}" if by_snr else f"{math.exp(-end):.0f}" for end in ends]
    return cells, ColourScale(low, high, SEQUENTIAL), marks


def _label(settings: Settings, kind: str) -> str:
    delta = settings.delta if settings.delta == "auto" else f"{settings.delta:g}"
    parts = {"alpha": f"α = {settings.alpha:g}", "delta": f"δ = {delta}"}
    return parts.get(kind) or ", ".join(parts.values())
