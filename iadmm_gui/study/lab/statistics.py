"""What a tournament shows: each method against the first, and their performance profiles."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iadmm_gui.study.lab.chart import PROFILES, STYLES, Chart, Series
from iadmm_gui.study.lab.heat import Finish
from iadmm_gui.study.lab.tables import Row
from iadmm_gui.study.lab.tournament import Tournament
from solver.basics import Array

_RESAMPLES, _CONFIDENCE = 4000, 0.95
_WIDEST_FACTOR = 10
_COSTS: dict[str, Callable[[Finish], float]] = {
    "by_iterations": lambda finish: finish.iterations or math.inf,
    "by_time": lambda finish: finish.timing.median if finish.timing else math.inf,
}


class Ratio(NamedTuple):
    """A median, with its confidence interval if there is enough to resample."""

    median: float
    interval: tuple[float, float] | None


class Score(NamedTuple):
    """A method against the first. A race that neither finished is a tie, and has no ratio."""

    label: str
    reached: int
    wins: int
    ties: int
    losses: int
    iterations: Ratio | None
    seconds: Ratio | None

    def record(self) -> dict[str, object]:
        """For JSON, which has no infinity."""

        def finite(value: float) -> float | None:
            return value if math.isfinite(value) else None

        record: dict[str, object] = {"finished": self.reached, "wins": self.wins}
        record |= {"ties": self.ties, "losses": self.losses}
        for name, ratio in (("iterations", self.iterations), ("seconds", self.seconds)):
            record[f"{name}_ratio"] = ratio and finite(ratio.median)
            record[f"{name}_interval"] = ratio and ratio.interval and [*map(finite, ratio.interval)]
        return record


class _Step(NamedTuple):
    factor: float
    by_iterations: float = math.nan
    by_time: float = math.nan


def scores(tournament: Tournament) -> list[Score]:
    if not (heats := tournament.raced):
        return []
    counts, seconds = (_costs(tournament, measure) for measure in PROFILES)
    images = [heat.image for heat in heats]
    # Seeds of one image are nearly the same race, and would narrow the interval for nothing.
    clusters = list(map(images.index, images)) if len(set(images)) > 1 else range(len(heats))
    return [
        Score(
            finish.label,
            int(np.isfinite(own).sum()),
            int(np.sum(own < counts[0])),
            int(np.sum(own == counts[0])),
            int(np.sum(own > counts[0])),
            median_ratio(own, counts[0], clusters),
            median_ratio(own_seconds, seconds[0], clusters),
        )
        for finish, own, own_seconds in zip(heats[0].finishes, counts, seconds, strict=True)
    ]


def median_ratio(costs: Array, baseline: Array, clusters: Sequence[int]) -> Ratio | None:
    """The interval is a percentile bootstrap's, which resamples whole clusters."""
    known = np.isfinite(costs) | np.isfinite(baseline)
    if not np.isfinite(costs).any() or not np.isfinite(baseline).any():
        return None
    ratios, owners = costs[known] / baseline[known], np.array(clusters)[known]
    groups = [ratios[owners == each] for each in np.unique(owners)]
    if len(groups) < 2:
        return Ratio(float(np.median(ratios)), None)
    draws = np.random.default_rng(0).integers(len(groups), size=(_RESAMPLES, len(groups)))
    medians = np.sort([np.median(np.concatenate([groups[n] for n in draw])) for draw in draws])
    tail = round(_RESAMPLES * (1 - _CONFIDENCE) / 2)
    return Ratio(float(np.median(ratios)), (float(medians[tail]), float(medians[-1 - tail])))


def score_rows(tournament: Tournament) -> list[Row]:
    rows = []
    for place, score in enumerate(scores(tournament)):
        row = {"Method": score.label, "Finished": str(score.reached)}
        versus = {"Wins": str(score.wins), "Ties": str(score.ties), "Losses": str(score.losses)}
        for name, ratio in (("Iterations", score.iterations), ("Time", score.seconds)):
            ends = ratio.interval if ratio and ratio.interval else ()
            versus[f"{name} ratio"] = _figure(ratio.median) if ratio else ""
            versus[f"{name}, 95%"] = "–".join(map(_figure, ends))
        rows.append(row | (versus if place else dict.fromkeys(versus, "")))
    return rows


def heat_rows(tournament: Tournament) -> list[Row]:
    """Every method's finish in every race."""
    return [
        {
            "Image": heat.image.name,
            "Seed": str(heat.seed),
            "Goal": heat.goal.title if heat.goal else "",
            "Method": finish.label,
            "Parameters": " ".join(f"{name}={x:g}" for name, x in finish.parameters.items()),
            "Iterations": str(finish.iterations or ""),
            "Time (s)": f"{finish.timing.median:.4f}" if finish.timing else "",
            "± (s)": f"{finish.timing.spread:.4f}" if finish.timing else "",
            "Remark": finish.remark,
        }
        for heat in tournament.raced
        for finish in heat.finishes
    ]


def summary(tournament: Tournament) -> str:
    """What the table compares."""
    if not (heats := tournament.raced):
        return ""
    images, goals = len({heat.image for heat in heats}), {heat.goal for heat in heats}
    goal = heats[0].goal.title if len(goals) == 1 and heats[0].goal else "each image's own SNR"
    return (
        f"{len(heats)} race{'s' * (len(heats) > 1)} to {goal} on {images} image{'s' * (images > 1)}"
        f", each tuned for itself. Wins are by iterations, against {heats[0].finishes[0].label}. "
        f"Ratios are medians; their intervals resample the {'images' if images > 1 else 'seeds'}."
    )


def profiles(tournament: Tournament) -> Chart:
    """The share of races that each method finishes within a factor of the best (Dolan and Moré)."""
    if not (heats := tournament.raced):
        return Chart((), tuple(PROFILES), {}, "factor")
    steps: list[list[_Step]] = [[] for _ in heats[0].finishes]
    for measure in PROFILES:
        costs = _costs(tournament, measure)
        factors = costs / np.minimum(costs.min(axis=0), 1e300)
        widest = min(1.05 * factors[np.isfinite(factors)].max(initial=1.1), _WIDEST_FACTOR)
        for own, line in zip(factors, steps, strict=True):
            corners = [1.0, *np.unique(own[(own > 1) & (own < widest)]).tolist(), widest]
            for left, right in pairwise(corners):
                share = {measure: float(np.mean(own <= left))}
                line += [_Step(left, **share), _Step(right, **share)]
    series = tuple(
        Series(finish.label, STYLES[place % len(STYLES)], steps[place])
        for place, finish in enumerate(heats[0].finishes)
    )
    return Chart(series, tuple(PROFILES), {}, "factor")


def _costs(tournament: Tournament, measure: str) -> Array:
    """A row for each method, and a column for each race."""
    return np.array(
        [list(map(_COSTS[measure], heat.finishes)) for heat in tournament.raced], float
    ).T


def _figure(ratio: float) -> str:
    return f"{ratio:.2f}" if math.isfinite(ratio) else "∞"
