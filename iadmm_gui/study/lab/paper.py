"""The paper's experiments, and its published figures."""

import csv
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, product

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.files.resources import resource
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.state import PAPER_METHODS, numbered
from solver import PAPER, Metrics, Settings
from solver.basics import Array
from solver.lab.chart import Chart, Series, style_of
from solver.lab.evaluator import for_exactly
from solver.lab.goal import Ratio
from solver.lab.labels import label_runs, values_text
from solver.lab.sheet import Sheet
from solver.lab.standings import CONTENDING_DECIBELS, stops
from solver.lab.tables import NEARBY, Row
from solver.pipeline import Viewport, make_plan

METHODS = {
    "IADMM α = 0.5": PAPER_METHODS[1],
    "IADMM α = 0.2": PAPER_METHODS[3],
    "ADMM TV1": PAPER_METHODS[0],
}
# Each table's (δ, ε) pairs.
TABLES = {
    "Table I": ((0.001, 0.005), (0.001, 0.001), (0.001, 0.0005)),
    "Table II": ((10.0, 0.01),),
    "Table III": tuple((delta, 0.01) for delta in (0.001, 0.01, 0.1, 1.0, 10.0)),
}
TABLE_KEY = (
    "Iterations count from 0, and runs stop by the paper's rule, which favours inertia. A ratio "
    "is over the iterations of α = 0.5, with its range for ε up to twice as large. Runs that end "
    f"over {CONTENDING_DECIBELS:g} dB apart have none."
)
_LENGTH = 100  # of a figure's curves

# The start of the SHA-256 of the 8-bit pixels, for the images that we could check.
_BY_DIGEST = {
    "7e12901bff00": "L0",
    "960c82cb21d0": "M2",
    "c38a69664336": "H0",
    "78c3a07dc0c7": "H3",
}
_BY_NAME = {"texmos1.p512": ("M3", 512), "5.3.02": ("H1", 1024), "3.2.25": ("H2", 1024)}


@dataclass(frozen=True)
class Figures:
    """One method's entry in a table. The iteration counts from 0, as the paper's do."""

    iteration: int
    error: float
    snr: float
    residual: float
    ratio: str = ""
    nearby: str = ""


class PaperImage:
    """An image put through some `tables`. `code` is the paper's name for it, if it has one."""

    def __init__(
        self,
        name: str,
        pixels: Array,
        tables: Sequence[str] = tuple(TABLES),
        checkpoint: Callable[[], object] = lambda: None,
    ) -> None:
        self.name, self.code = name, _recognise(name, pixels)
        problem, run = Experiment().problem(Picture(pixels)), None
        # Falling ε within each δ lets a run carry on from one table's stop to the next.
        cases = sorted({case for table in tables for case in TABLES[table]}, reverse=True)
        histories: dict[tuple[float, float], list[Sequence[Metrics]]] = {x: [] for x in cases}
        for method, (delta, epsilon) in product(METHODS.values(), cases):
            settings = replace(PAPER, **method, delta=delta, epsilon=epsilon)
            if run is None or not run.can_carry_on(settings):
                run = Viewport().start(make_plan(problem, settings), run)
            run.settings = settings
            for _ in run:
                checkpoint()
            histories[delta, epsilon].append(run.history[: run.metrics.iteration])
        self.measured = {
            case: [_figures(each, row[0], case[1]) for each in row]
            for case, row in histories.items()
        }

    def published(self, delta: float, epsilon: float) -> list[Figures]:
        """The paper's row in the order of `METHODS`, or nothing."""
        row = _published().get((self.code or "", delta, epsilon), [])
        return [replace(x, ratio=f"{x.iteration / row[0].iteration:.2f}") for x in row]


def _figures(history: Sequence[Metrics], first: Sequence[Metrics], epsilon: float) -> Figures:
    kept = history[-1]
    figures = Figures(kept.iteration - 1, kept.error or 0, kept.snr or 0, kept.residual)
    ratio = Ratio.of(*([n - 1 for n in stops(each, epsilon)] for each in (history, first)))
    if ratio is None or abs(figures.snr - (first[-1].snr or 0)) > CONTENDING_DECIBELS:
        return figures
    return replace(figures, ratio=f"{ratio.value:.2f}", nearby=ratio.span * (history is not first))


def table_sheet(table: str, images: Sequence[PaperImage]) -> Sheet:
    """A row for each image and method, with the published figures where there are any."""
    rows: list[Row] = []
    for (delta, epsilon), image in product(TABLES[table], images):
        published = image.published(delta, epsilon)
        for place, method in enumerate(METHODS):
            own = image.measured[delta, epsilon][place]
            row = {"Image": image.name, "δ": f"{delta:g}", "ε": f"{epsilon:g}", "Method": method}
            row |= {"Iterations": str(own.iteration), "Error": f"{own.error:.1f}"}
            row |= {"SNR (dB)": f"{own.snr:.1f}", "Residual": f"{own.residual:.2e}"}
            row |= {"Ratio": own.ratio, NEARBY: own.nearby}
            if any(each.code for each in images):
                theirs = published[place : place + 1]
                row["Published"] = "".join(f"{x.iteration}, {x.snr:.1f} dB" for x in theirs)
            rows.append(row)
    return Sheet(table.lower().replace(" ", "-"), f"The paper's {table}. {TABLE_KEY}", rows)


def _labelled(*points: Mapping[str, float]) -> dict[str, Settings]:
    return {values_text(each): replace(PAPER, **each) for each in points}  # type: ignore[arg-type]


_FOUR = [replace(PAPER, **each) for each in PAPER_METHODS.values()]
FIGURES = {
    "Figure 2": dict(zip(label_runs([("", each) for each in _FOUR]), _FOUR, strict=True)),
    "Figure 3": _labelled(*({"alpha": x} for x in (0.1, 0.2, 0.5, 0.8, 1.0, 2.0))),
    "Figure 4": _labelled(
        *({"alpha": x, "delta": 10.0**n} for x in (0.2, 0.5) for n in range(-3, 2))
    ),
}
FIGURE_5 = Experiment(
    runs=numbered(replace(PAPER, epsilon=each) for each in (5e-3, 5e-4)), linked=False
)


def figure_sheet(figure: str, picture: Picture, progress: Callable[[float], object]) -> Sheet:
    """The curves of one of the `FIGURES`. They go on past the stop, as the paper's do."""
    runs, series = FIGURES[figure], list[Series]()
    evaluator = (
        Experiment().simulation(picture).evaluator(lambda: progress(len(series) / len(runs)))
    )
    for place, (label, settings) in enumerate(runs.items()):
        history = list(evaluator.steps(for_exactly(settings, _LENGTH)))
        ends = (a for a, b in pairwise(history) if not PAPER.epsilon <= a.residual >= b.residual)
        series.append(Series(label, style_of(place), history, next(ends, None)))
    quantities = ("objective", "error", "snr", "residual")
    chart = Chart(
        tuple(series),
        quantities if figure == "Figure 2" else quantities[1::2],
        {"residual": ("ε", PAPER.epsilon)},
        shares_objective=figure != "Figure 2",
    )
    caption = f"The paper's {figure}, on this picture. A mark is where its rule stops a run."
    return Sheet(figure.lower().replace(" ", "-"), caption, chart=chart)


def _recognise(name: str, pixels: Array) -> str | None:
    digest = hashlib.sha256(np.nan_to_num(pixels * 255).round().astype(np.uint8).tobytes())
    code, side = _BY_NAME.get(name.rpartition(".")[0], (None, 0))
    return _BY_DIGEST.get(digest.hexdigest()[:12], code if pixels.shape == (side, side) else None)


@cache
def _published() -> dict[tuple[str, float, float], list[Figures]]:
    rows: dict[tuple[str, float, float], list[Figures]] = {}
    for row in csv.DictReader(resource("published.csv").read_text("utf-8").splitlines()):
        error, snr, residual = (float(row[name]) for name in ("error", "snr", "residual"))
        key = row["image"], float(row["delta"]), float(row["epsilon"])
        rows.setdefault(key, []).append(Figures(int(row["iteration_from_0"]), error, snr, residual))
    return rows
