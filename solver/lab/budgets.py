"""The best quality for each budget of iterations.

It is the stable way to compare methods. Their curves are nearly flat where they matter, so a
ratio of iterations to one quality can change tenfold when that is moved by a few tenths of a dB.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.lab.chart import Chart, Series, style_of
from solver.lab.labels import values_text
from solver.lab.search import Search, Values
from solver.lab.sheet import Sheet
from solver.lab.tables import Row
from solver.methods.registry import Entrant

USUAL_BUDGETS = (2, 3, 5, 10, 20, 50, 100)
_STRIDES = (0.3, 0.12)


class Best(NamedTuple):
    """The highest SNR at an `iteration`, and the parameters that gave it."""

    iteration: int
    snr: float
    parameters: Values


class Envelope:
    """The best of all a method's trials. One long trial counts for every shorter budget too.

    `trial` gives the SNR of each iterate, for some parameters and a number of iterations.
    """

    def __init__(self, entrant: Entrant, trial: Callable[[Values, int], Sequence[float]]) -> None:
        self._entrant, self._trial = entrant, trial
        self._trials: dict[tuple[float, ...], tuple[Values, int, Sequence[float]]] = {}
        self._searched: set[int] = set()

    def best(self, budget: int) -> Best | None:
        """So far."""
        found = (
            Best(budget, snrs[budget - 1], values)
            for values, _, snrs in self._trials.values()
            if len(snrs) >= budget
        )
        return max(found, key=lambda each: each.snr, default=None)

    def search(self, budget: int) -> Best | None:
        """It is quickest to ask for the longest budget first."""
        if budget not in self._searched:
            self._searched.add(budget)
            known, entrant = self.best(budget), self._entrant
            start = known.parameters if known else entrant.defaults
            search = Search(entrant.parameters, partial(self._cost, budget), start)
            if known is None:
                search.scan_decades()
            search.descend(_STRIDES)
        return self.best(budget)

    def _cost(self, budget: int, values: Values, _: float) -> float:
        key = tuple(values.values())
        if key not in self._trials or self._trials[key][1] < budget:
            self._trials[key] = values, budget, self._trial(values, budget)
        snrs = self._trials[key][2]
        return -snrs[budget - 1] if len(snrs) >= budget else math.inf


def mean_curve(curves: Sequence[Sequence[Best]]) -> list[Best]:
    """One method's mean over several races, at the budgets that they all have."""
    snrs = [{each.iteration: each.snr for each in curve} for curve in curves]
    shared = sorted(set.intersection(*map(set, snrs)))
    return [Best(n, float(np.mean([each[n] for each in snrs])), {}) for n in shared]


def budget_sheet(labels: Sequence[str], curves: Sequence[Sequence[Best]]) -> Sheet:
    """A curve and a column for each method."""
    snrs = [{each.iteration: each.snr for each in curve} for curve in curves]
    rows: list[Row] = []
    parameters: list[Row] = []
    for budget in sorted(set().union(*snrs)):
        bests = (next((x for x in curve if x.iteration == budget), None) for curve in curves)
        found = dict(zip(labels, bests, strict=True))
        cells = {label: f"{x.snr:.2f}" if x else "" for label, x in found.items()}
        rows.append({"Iterations": str(budget)} | cells)
        parameters.append({k: values_text(x.parameters) if x else "" for k, x in found.items()})
    series = tuple(
        Series(label, style_of(place), curve, is_marked=True)
        for place, (label, curve) in enumerate(zip(labels, curves, strict=True))
        if curve
    )
    sentences = ["The best SNR in dB after each number of iterations, tuned for that number."]
    for label, own in zip(labels[1:], snrs[1:], strict=True):
        if gains := {n: own[n] - snrs[0][n] for n in own if n in snrs[0]}:
            low, high = min(gains, key=gains.__getitem__), max(gains, key=gains.__getitem__)
            span = f"{gains[low]:+.2f} dB (at {low}) to {gains[high]:+.2f} (at {high})"
            sentences.append(f"{label} against {labels[0]}: {span.replace('-', '−')}.")
    titles = {"snr": "Best SNR (dB)", "iteration": "Budget of iterations"}
    chart = Chart(series, ("snr",), {}, titles=titles, is_log_across=True)
    return Sheet("budgets", " ".join(sentences), rows, chart, parameters)
