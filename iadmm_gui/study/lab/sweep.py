"""Trying many values of α and δ on one problem. Each trial is the run that the sliders give."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from iadmm_gui.study.display import SEQUENTIAL, ColourScale
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.record import Entry, Record, finished_state
from iadmm_gui.study.lab.standings import EQUAL_DECIBELS, fault
from iadmm_gui.study.snapshot import OUTCOMES
from solver import Settings, StopReason
from solver.basics import snr
from solver.pipeline import make_plan

MAP_ALPHAS = (0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
MAP_DELTAS = (0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
# The paper's figures, with plain ADMM added.
_ALPHAS = (0.0, 0.1, 0.2, 0.5, 0.8, 1.0, 2.0)
_DELTAS = (0.001, 0.01, 0.1, 1.0, 10.0)
_ARRIVED = (StopReason.EPSILON, StopReason.PASSES_DONE)

STAR = "★"
MARKS: dict[str | None, str] = {
    StopReason.RESIDUAL_ROSE: "↑",
    StopReason.MAX_ITERATIONS: "+",
    StopReason.DIVERGED: "×",
}
MARKS_KEY = ", ".join(f"{mark}\u00a0{OUTCOMES[reason].lower()}" for reason, mark in MARKS.items())


def plan(
    kind: str,
    base: Settings,
    alphas: Sequence[float] = MAP_ALPHAS,
    deltas: Sequence[float] = MAP_DELTAS,
) -> list[Settings]:
    """The settings of an `alpha` sweep, a `delta` sweep, or a `map` of `alphas` by `deltas`."""
    pairs = product(
        {"alpha": (base.delta,), "delta": _DELTAS, "map": deltas}[kind],
        {"alpha": _ALPHAS, "delta": (base.alpha,), "map": alphas}[kind],
    )
    return [replace(base, alpha=alpha, delta=delta) for delta, alpha in pairs]


def sweep(
    job: Job, kind: str, trials: Sequence[Settings], checkpoint: Callable[[], None]
) -> Iterator[Record]:
    """The record so far, after each trial. `checkpoint` may raise to cancel."""
    problem, viewport, run = job.whole_problem(), job.viewport(), None
    blurred, truth = viewport.given(make_plan(problem, trials[0]))
    blurred_snr = None if truth is None else snr(blurred, truth)
    record = Record(job.study, (), job.has_reference, blurred_snr, sweep=kind)
    for index, settings in enumerate(trials):
        run = viewport.start(planned := make_plan(problem, settings), run)
        while run.stop_reason is None:
            checkpoint()
            run.step()
        result = replace(run.result(), image=viewport.shown(run.image(), planned))
        entry = Entry(
            _label(settings, kind), index, settings, finished_state(truth, result, checkpoint)
        )
        yield (record := replace(record, entries=(*record.entries, entry), noise=planned.noise))


def best_trial(record: Record) -> Entry | None:
    """The quickest sound one that matches the best SNR; with no SNR, that reached ε."""
    good = [entry for entry in record.entries if not fault(entry, record.blurred_snr)]
    if record.has_reference:
        goal = max((entry.kept.snr or 0 for entry in good), default=0) - EQUAL_DECIBELS
        good = [entry for entry in good if (entry.kept.snr or 0) >= goal]
    else:
        good = [entry for entry in good if entry.state.reason in _ARRIVED]
    return min(good, key=lambda entry: entry.kept.iteration, default=None)


def recommendation(record: Record) -> str:
    if (best := best_trial(record)) is None:
        return f"None {'improved on the blurred image' if record.has_reference else 'reached ε'}."
    goal = f"within {EQUAL_DECIBELS} dB of the best" if record.has_reference else "ε"
    quality = f", {best.kept.snr:.1f} dB" if record.has_reference else ""
    pair = _label(best.settings, "map")
    return f"Quickest to {goal}: {pair} (iteration {best.kept.iteration}{quality})."


@dataclass(frozen=True)
class Cell:
    """`shade` is from 0 to 1, and better is higher. It is None for a cell that is not ranked."""

    entry: Entry
    text: str
    shade: float | None


def map_cells(record: Record, *, by_snr: bool) -> tuple[list[Cell], ColourScale, list[str]]:
    """The cells, their scale, and that scale's labels at its bottom, middle and top."""
    # Iterations span decades, and stopping soon for any reason but ε is no merit.
    merits = {
        entry: (entry.kept.snr or 0) if by_snr else -math.log(entry.kept.iteration)
        for entry in record.entries
        if not fault(entry, record.blurred_snr) and (by_snr or entry.state.reason in _ARRIVED)
    }
    low, high = min(merits.values(), default=0), max(merits.values(), default=0)
    best, cells = best_trial(record), []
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
