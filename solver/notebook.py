"""Races and sweeps in one call each, with results that a notebook can show."""

import html
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import as_image
from solver.blur.operator import BlurLike
from solver.blur.specs import parse_blur
from solver.errors import InputError, require_choice
from solver.lab.budgets import budget_sheet
from solver.lab.chart import Chart
from solver.lab.page import Page
from solver.lab.race import tuned_race
from solver.lab.record import Record
from solver.lab.simulation import Simulation, with_width
from solver.lab.sweep import (
    AXES,
    Sweep,
    changes_at,
    outcome_chart,
    recommendation,
    usual_values,
    without_rise,
)
from solver.lab.tuning import USUAL_METHODS, Rules
from solver.lab.verdict import verdict
from solver.methods.registry import as_entrant, with_changes
from solver.pipeline.restoration import as_settings
from solver.presets import RECOMMENDED
from solver.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Numbers = float | Sequence[float] | None
_TUNED = ("method", "alpha", "delta", "relaxation", "inertia", "parameters")
_STOPS = ("epsilon", "stop_on_rise")


@dataclass(frozen=True, eq=False)
class Table(Sequence[dict[str, Any]]):
    """The outcome of a race or a sweep. `pandas.DataFrame` takes it, or its `rows`.

    Attributes:
        rows: A dictionary of plain values for each method or run. All have the same keys.
        summary: What they show, in a few sentences.
    """

    rows: list[dict[str, Any]]
    summary: str
    _plots: dict[str, Chart | Record] = field(repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    def plot(self, what: str | None = None) -> "Figure":
        """A Matplotlib figure, which a notebook shows and `savefig` saves.

        A race has `budgets`, if it found them, and `curves`. A sweep of one number has `outcome`
        and `curves`, and one of two has maps of `snr` and `iterations`. The first is the default.
        """
        from solver.lab import figures

        require_choice("the plot", what := what or next(iter(self._plots)), self._plots)
        if isinstance(shown := self._plots[what], Record):
            return figures.map_figure(Page(), shown, "snr" if what == "snr" else "iterations")
        if not shown.series:
            raise InputError("no method gave an iterate to plot")
        return figures.curves_figure(Page(), shown)

    def __repr__(self) -> str:
        columns = [[x.rjust(max(map(len, each))) for x in each] for each in zip(*self._cells())]  # noqa: B905
        return "\n".join([*map("  ".join, zip(*columns, strict=True)), self.summary])

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            for tag, cells in zip(["th"] + ["td"] * len(self), self._cells(), strict=True)
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table>{body}</table><p>{html.escape(self.summary)}</p>"

    def _cells(self) -> Iterator[list[str]]:
        yield list(self.rows[0])
        for row in self.rows:
            yield [
                "" if x is None else f"{x:.4g}" if isinstance(x, float) else str(x)
                for x in row.values()
            ]


def race(
    sharp: ArrayLike,
    blur: BlurLike,
    settings: Settings = RECOMMENDED,
    *,
    methods: Sequence[object] = USUAL_METHODS,
    noise: float = 0.01,
    seed: int = 0,
    gap: float | None = None,
    snr: float | str | None = None,
    budgets: Sequence[int] | None = None,
    patience: float = Rules.patience,
    progress: Callable[[float], object] | None = None,
    **changes: Any,
) -> Table:
    """Blur a sharp image, tune each method on it, and race them, as `iadmm race` does.

    Args:
        sharp, blur, noise, seed: As `degrade` takes them.
        settings: The objective and the model. The race sets δ, α and the like for each method.
        methods: Their names, or classes of your own. Ratios are to the first.
        gap, snr: The goal: a relative gap to the optimum, or an SNR in dB to reach and keep.
        budgets: The numbers of iterations to find each method's best SNR for. With no goal, they
            are from 2 to 100.
        patience: The seconds that your own code has for an iteration, before it is given up.
        progress: Called with the fraction done. It may raise to cancel.
        changes: Any other field of `Settings`. `max_iterations` is how long a gap may take, or an
            SNR must be kept.

    Example:
        >>> import numpy as np
        >>> from solver import race
        >>> sharp = np.kron(np.eye(4), np.full((8, 8), 0.8))
        >>> [row["label"] for row in race(sharp, "disc:2", methods=["admm", "iadmm"], gap=0.01)]
        ['ADMM', 'IADMM']
    """
    for name in changes.keys() & {*_TUNED, *_STOPS}:
        raise InputError(f"a race sets {name} itself, for each of its `methods`")
    base, report = with_changes(as_settings(settings), changes), progress or (lambda _: None)
    rules = replace(
        Rules.to(gap, snr),
        methods=tuple(dict.fromkeys(as_entrant(each).name for each in _listed(methods))),
        horizon=changes.get("max_iterations"),
        budgets=None if budgets is None else tuple(_listed(budgets)),
        patience=patience,
    )
    evaluator = _simulation(sharp, blur, noise, seed, base).evaluator(lambda: None)
    tuned, record, results = tuned_race(evaluator, base, rules, lambda done, _: report(done))
    rows = [
        {"method": each.method, "label": each.label, **each.parameters}
        | {"goal": tuned.goal.title, "iterations": each.iterations}
        | dict(zip(("ratio", "ratio_low", "ratio_high"), each.ratio or (None,) * 3, strict=True))
        | {"seconds": each.timing and each.timing.median, "snr": each.snr, "remark": each.remark}
        | {f"snr_at_{best.iteration}": best.snr for best in each.budgets}
        for each in results
    ]
    keys = dict.fromkeys(["method", "label", *(x for each in results for x in each.parameters)])
    keys |= dict.fromkeys(key for row in rows for key in row)
    summary, plots = verdict(record), dict[str, Chart | Record](curves=Chart.of(record))
    if (sheet := budget_sheet(tuned.labels, tuned.budgets)).rows and sheet.chart:
        summary, plots = f"{sheet.caption} {summary}", {"budgets": sheet.chart, **plots}
    return Table([keys | row for row in rows], _with_notes(summary, record), plots)


def sweep(
    sharp: ArrayLike,
    blur: BlurLike,
    settings: Settings = RECOMMENDED,
    *,
    noise: Numbers = 0.01,
    seed: int = 0,
    progress: Callable[[float], object] | None = None,
    **changes: Any,
) -> Table:
    """Blur a sharp image, and restore it for each value of one or two numbers.

    Give a list for any of `alpha`, `delta`, `sigma`, `q`, `noise` and the blur's `width`. With no
    list, α is mapped against δ, as by `iadmm sweep`. The other arguments are those of `race`.

    Example:
        >>> import numpy as np
        >>> from solver import sweep
        >>> sharp = np.kron(np.eye(4), np.full((8, 8), 0.8))
        >>> clean, noisy = sweep(sharp, "disc:2", noise=[0.001, 0.05])
        >>> clean["snr"] > noisy["snr"]
        True
    """
    given = {"noise": noise, **changes}
    axes = {name: _listed(given.pop(name)) for name in AXES if np.ndim(given.get(name, 0))}
    axes = axes or {
        name: list(usual_values(name)) for name in ("alpha", "delta") if name not in given
    }
    noise, width, q = given.pop("noise", 0.01), given.pop("width", None), given.pop("q", None)
    base = with_changes(as_settings(settings), given | changes_at({"q": q}))
    if len(axes) > 1 and "stop_on_rise" not in given:
        base = without_rise(base, given.get("max_iterations"))
    plan, simulation = Sweep(base, axes), _simulation(sharp, blur, noise, seed, base)
    if width is not None:
        simulation = replace(simulation, blur=with_width(simulation.blur, width))
    for record in plan.run(simulation.evaluator(lambda: None), simulation):
        (progress or (lambda _: None))(len(record.entries) / len(plan.points))
    rows = [
        {**entry.point.values, "iterations": entry.kept.iteration}
        | {name: asdict(entry.kept)[name] for name in ("snr", "objective", "residual", "seconds")}
        | {"psnr": entry.state.psnr, "ssim": entry.state.ssim}
        | {"stop_reason": str(entry.state.reason)}
        for entry in record.entries
    ]
    plots: dict[str, Chart | Record] = {"snr": record, "iterations": record}
    if len(axes) == 1:
        plots = {"outcome": outcome_chart(record), "curves": Chart.of(record)}
    return Table(rows, _with_notes(recommendation(record), record), plots)


def _with_notes(summary: str, record: Record) -> str:
    return " ".join(dict.fromkeys([summary, *(x for e in record.entries for x in e.state.notes)]))


def _simulation(
    sharp: ArrayLike, blur: BlurLike, noise: Any, seed: int, base: Settings
) -> Simulation:
    blur = parse_blur(blur) if isinstance(blur, str) else blur
    return Simulation(as_image(sharp), blur, noise, seed, base.boundary)


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return given.split(",")
    return list(given) if np.iterable(given) else [given]
