"""Sweeps of one or two numbers. Each point is the run that the window's sliders would give."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from types import SimpleNamespace
from typing import Any, Literal

from solver.errors import InputError, require_number
from solver.lab.chart import Chart, Series, style_of
from solver.lab.colours import SEQUENTIAL, ColourScale
from solver.lab.evaluator import Evaluator
from solver.lab.goal import Goal
from solver.lab.labels import values_text
from solver.lab.record import OUTCOMES, Entry, Point, Record
from solver.lab.simulation import Simulation, with_width
from solver.lab.standings import EQUAL_DECIBELS, fault, iterations_to
from solver.methods.registry import as_entrant
from solver.results import StopReason
from solver.settings import Settings, has_objective

Measure = Literal["snr", "iterations", "curves"]
"""What a map's colours show. A sweep of one number can show each run's curves instead."""

AXES = {
    "alpha": "Inertia α",
    "delta": "Coupling δ",
    "sigma": "Weight σ",
    "q": "Power q",
    "noise": "Noise",
    "width": "Blur width",
}
OF_PROBLEM = ("noise", "width")
_USUAL = {
    "alpha": (0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0),
    "delta": (0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0),
    "sigma": (0.03, 0.1, 0.3, 1.0, 3.0, 10.0),  # times the present one
    "q": (0.2, 0.35, 0.5, 0.65, 0.8, 1.0),
    "noise": (0.001, 0.002, 0.005, 0.01, 0.02, 0.05),
    "width": (1.0, 1.5, 2.0, 3.0, 5.0, 7.0),
}
_MAP_CAP, _MOST_VALUES = 100, 100
_ARRIVED = (StopReason.EPSILON, StopReason.PASSES_DONE)

STAR = "★"
MARKS: dict[str | None, str] = {
    StopReason.RESIDUAL_ROSE: "↑",
    StopReason.MAX_ITERATIONS: "+",
    StopReason.DIVERGED: "×",
}


def usual_values(name: str, sigma: float = 1.0) -> tuple[float, ...]:
    return tuple(float(f"{sigma * x:.2g}") if name == "sigma" else x for x in _USUAL[name])


def changes_at(values: Mapping[str, float]) -> dict[str, Any]:
    """The fields of `Settings` that a point sets."""
    changes: dict[str, Any] = {k: x for k, x in values.items() if k not in OF_PROBLEM}
    if (q := changes.pop("q", None)) is not None:
        require_number("q", q, 0.01, 1)
        changes["penalty"] = {1: "tv1", 0.5: "tv-half"}.get(q, f"tv-q:{q:g}")
    return changes


class Sweep:
    """Every combination of the values of one or two `AXES`, with the other settings of `base`."""

    def __init__(self, base: Settings, axes: Mapping[str, Sequence[float]]) -> None:
        if not 1 <= len(axes) <= 2:
            raise InputError(f"a sweep varies one or two of {', '.join(AXES)}, not {len(axes)}")
        for name, values in axes.items():
            if not 1 <= len(values) <= _MOST_VALUES:
                raise InputError(f"a sweep takes 1 to {_MOST_VALUES} values of {name}")
            for value in values:
                require_number(name, value, 0, 1 if name == "noise" else 1e30)
        if "q" in axes and not has_objective(base):
            raise InputError("q belongs to a TV penalty, which this run does not have")
        entrant = as_entrant(base.method)
        for name in axes.keys() & {"alpha", "delta"} - entrant.parameters.keys():
            raise InputError(f"{entrant.label} has no {name} to sweep")
        self.base = base
        self.axes = {name: sorted(set(map(float, axes[name]))) for name in AXES if name in axes}
        # The last axis varies slowest, since it may be one that needs a new problem.
        self.points = [
            dict(zip(self.axes, values[::-1], strict=True))
            for values in product(*reversed(self.axes.values()))
        ]
        self._settings = [replace(base, **changes_at(point)) for point in self.points]

    def run(self, evaluator: Evaluator, simulation: Simulation | None) -> Iterator[Record]:
        """Yield the record so far after each run. Any `simulation` is the `evaluator`'s."""
        varied = [_varied(simulation, point) for point in self.points]
        record, last = replace(own := evaluator.record(self.base), sweep=self.axes), None
        for index, (point, settings) in enumerate(zip(self.points, self._settings, strict=True)):
            if (changed := varied[index]) and (changed.noise, changed.blur) != last:
                evaluator = changed.evaluator(evaluator.checkpoint)
                own, last = evaluator.record(self.base), (changed.noise, changed.blur)
            if (state := evaluator.state(settings)).kept is None:
                raise InputError(state.failure[0].lower() + state.failure[1:])
            at = Point(point, own.blurred_snr, own.conditions)
            entry = Entry(values_text(point), index, settings, state, point=at)
            yield (record := replace(record, entries=(*record.entries, entry)))


def _varied(simulation: Simulation | None, point: Mapping[str, float]) -> Simulation | None:
    if not point.keys() & OF_PROBLEM:
        return None
    if simulation is None:
        raise InputError("only a simulation has a noise and a blur width to sweep")
    blur = with_width(simulation.blur, point["width"]) if "width" in point else simulation.blur
    return replace(simulation, noise=point.get("noise", simulation.noise), blur=blur)


def without_rise(base: Settings, cap: int | None = None) -> Settings:
    """Switch off stopping on a rising residual, which would end most of a map's runs early."""
    if not base.stop_on_rise:
        return base
    return replace(
        base, stop_on_rise=False, max_iterations=cap or min(base.max_iterations, _MAP_CAP)
    )


def best_runs(record: Record) -> dict[Entry, int]:
    """For each problem, the run that settles soonest, and when. In a tie, less inertia wins.

    A run has settled when it stays near the best SNR or, with no SNR, has reached ε.
    """
    problems: dict[object, list[Entry]] = {}
    for entry in filter(_is_sound, record.entries):
        problems.setdefault(tuple(map(entry.point.values.get, OF_PROBLEM)), []).append(entry)
    best = {}
    for runs in problems.values() if record.sweep.keys() - OF_PROBLEM else ():
        if record.has_reference:
            goal = Goal.snr(max(entry.kept.snr or 0 for entry in runs) - EQUAL_DECIBELS)
            counts = {entry: count for entry in runs if (count := iterations_to(goal, entry))}
        else:
            counts = {e: e.kept.iteration for e in runs if e.state.reason in _ARRIVED}
        for entry in sorted(counts, key=lambda e: (counts[e], e.settings.alpha))[:1]:
            best[entry] = counts[entry]
    return best


def _is_sound(entry: Entry) -> bool:
    return not fault(entry, entry.point.blurred_snr)


def marks_key(record: Record) -> str:
    """A legend for the marks in the map's cells."""
    reasons = {entry.state.reason for entry in record.entries}
    key = (f"{MARKS[each]} {OUTCOMES[each].lower()}" for each in MARKS if each in reasons)
    return "; ".join(("Unmarked cells reached ε", *(each.replace(" ", "\u00a0") for each in key)))


def recommendation(record: Record) -> str:
    if not record.sweep.keys() - OF_PROBLEM:
        return "Each run is on a problem of its own, so none is best."
    if not (best := best_runs(record)):
        return f"None {'improved on the blurred image' if record.has_reference else 'reached ε'}."
    (entry, count), *_ = best.items()
    if not record.has_reference:
        return f"Quickest to ε: {entry.label} (iteration {count})."
    opening = f"Quickest to stay within {EQUAL_DECIBELS} dB of the best"
    if record.sweep.keys() & OF_PROBLEM:
        return f"{opening}, for each {AXES[list(record.sweep)[-1]].lower()}."
    return f"{opening}: {entry.label} (from iteration {count}; it ends at {entry.kept.snr:.1f} dB)."


def outcome_chart(record: Record) -> Chart:
    """For a sweep of one number, how each run ended against that number."""
    [(name, values)] = record.sweep.items()
    ends = [
        SimpleNamespace(**e.point.values, snr=e.kept.snr, iterations=e.kept.iteration)
        for e in record.entries
    ]
    series = [Series("Restored", style_of(1), ends, is_marked=True)]
    if name in OF_PROBLEM:
        given = [SimpleNamespace(**e.point.values, snr=e.point.blurred_snr) for e in record.entries]
        series.append(Series("Blurred", style_of(7), given, is_marked=True))
    return Chart(
        tuple(series),
        ("snr", "iterations") if record.has_reference else ("iterations",),
        {},
        name,
        titles={name: AXES[name], "snr": "Final SNR (dB)", "iterations": "Iterations to stop"},
        is_log_across=0 < 20 * values[0] <= values[-1],
    )


@dataclass(frozen=True)
class Cell:
    """`shade` is from 0 to 1, and better is higher. It is None for a cell that is not ranked."""

    entry: Entry
    row: int
    column: int
    text: str
    shade: float | None


def map_cells(record: Record, measure: Measure) -> tuple[list[Cell], ColourScale, list[str]]:
    """The cells, their scale, and that scale's labels at its bottom, middle and top."""
    by_snr = measure == "snr"
    # Iterations span decades, and stopping soon for any reason but ε is no merit.
    merits = {
        entry: (entry.kept.snr or 0) if by_snr else -math.log(entry.kept.iteration)
        for entry in filter(_is_sound, record.entries)
        if by_snr or entry.state.reason in _ARRIVED
    }
    low, high = min(merits.values(), default=0), max(merits.values(), default=0)
    best, cells = best_runs(record), []
    for entry in record.entries:
        figure = f"{entry.kept.snr:.1f}".replace("-", "−") if by_snr else entry.kept.iteration
        text = f"{STAR * (entry in best)}{figure}{MARKS.get(entry.state.reason, '')}"
        shade = (merits.get(entry, 0) - low) / (high - low) if high > low else 1.0
        row, column = (record.sweep[name].index(x) for name, x in entry.point.values.items())
        cells.append(Cell(entry, row, column, text, shade if entry in merits else None))
    ends = (low, (low + high) / 2, high)
    marks = [f"{end:.1f}" if by_snr else f"{math.exp(-end):.0f}" for end in ends]
    return cells, ColourScale(low, high, SEQUENTIAL), marks
