"""What a tournament shows: each method against the first, and their performance profiles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from iadmm_gui.study.lab.tournament import Tournament, Trial
from solver.basics import Array
from solver.lab.budgets import budget_sheet, mean_curve
from solver.lab.chart import Chart, Series, style_of
from solver.lab.goal import Ratio, figure
from solver.lab.labels import prior_name
from solver.lab.race import MethodResult
from solver.lab.sheet import Sheet
from solver.lab.tables import NEARBY, Row

_RESAMPLES, _CONFIDENCE = 4000, 0.95
_WIDEST_FACTOR = 10
_PROFILES = {"by_iterations": "Profile by iterations", "by_time": "Profile by time"}
_COSTS: dict[str, Callable[[MethodResult], float]] = {
    "by_iterations": lambda result: result.iterations or math.inf,
    "by_time": lambda result: result.timing.median if result.timing else math.inf,
}


class Median(NamedTuple):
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
    iterations: Median | None
    seconds: Median | None
    nearby: Ratio | None

    def record(self) -> dict[str, object]:
        """The score for JSON, with None in place of infinity."""

        record: dict[str, object] = {"finished": self.reached, "wins": self.wins}
        record |= {"ties": self.ties, "losses": self.losses}
        for name, ratio in (("iterations", self.iterations), ("seconds", self.seconds)):
            record[f"{name}_ratio"] = ratio and finite(ratio.median)
            record[f"{name}_interval"] = ratio and ratio.interval and [*map(finite, ratio.interval)]
        return record | {"iterations_range": ratio_range(self.nearby)}


class _Step(NamedTuple):
    factor: float
    by_iterations: float = math.nan
    by_time: float = math.nan


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def ratio_range(ratio: Ratio | None) -> list[float | None] | None:
    """Over nearby goals, for JSON."""
    return ratio and [finite(ratio.low), finite(ratio.high)]


def scores(tournament: Tournament) -> list[Score]:
    if not (trials := tournament.raced):
        return []
    counts, seconds = (_costs(tournament, measure) for measure in _PROFILES)
    images = [trial.image for trial in trials]
    # Seeds of one image are nearly the same race, and would narrow the interval for nothing.
    clusters = list(map(images.index, images)) if len(set(images)) > 1 else range(len(trials))
    return [
        Score(
            result.label,
            int(np.isfinite(own).sum()),
            int(np.sum(own < counts[0])),
            int(np.sum(own == counts[0])),
            int(np.sum(own > counts[0])),
            median_ratio(own, counts[0], clusters),
            median_ratio(own_seconds, seconds[0], clusters),
            _median_ratio(trials, place),
        )
        for place, (result, own, own_seconds) in enumerate(
            zip(trials[0].results, counts, seconds, strict=True)
        )
    ]


def _median_ratio(trials: Sequence[Trial], place: int) -> Ratio | None:
    """A method's median ratio to the first, and the median ends of its range over nearby goals."""
    ratios = [ratio for trial in trials if (ratio := trial.results[place].ratio)]
    return Ratio(*map(median, zip(*ratios, strict=True))) if ratios else None


def median_ratio(costs: Array, baseline: Array, clusters: Sequence[int]) -> Median | None:
    """The median of costs over baseline, with a percentile bootstrap over whole clusters."""
    known = np.isfinite(costs) | np.isfinite(baseline)
    if not np.isfinite(costs).any() or not np.isfinite(baseline).any():
        return None
    ratios, owners = costs[known] / baseline[known], np.array(clusters)[known]
    groups = [ratios[owners == each] for each in np.unique(owners)]
    if len(groups) < 2:
        return Median(float(np.median(ratios)), None)
    draws = np.random.default_rng(0).integers(len(groups), size=(_RESAMPLES, len(groups)))
    medians = np.sort([np.median(np.concatenate([groups[n] for n in draw])) for draw in draws])
    tail = round(_RESAMPLES * (1 - _CONFIDENCE) / 2)
    return Median(float(np.median(ratios)), (float(medians[tail]), float(medians[-1 - tail])))


def score_rows(tournament: Tournament) -> list[Row]:
    rows = []
    for place, score in enumerate(scores(tournament)):
        row = {"Method": score.label, "Finished": str(score.reached)}
        versus = {"Wins": str(score.wins), "Ties": str(score.ties), "Losses": str(score.losses)}
        for name, ratio in (("Iterations", score.iterations), ("Time", score.seconds)):
            ends = ratio.interval if ratio and ratio.interval else ()
            versus[f"{name} ratio"] = figure(ratio.median) if ratio else ""
            versus[f"{name}, 95%"] = "–".join(map(figure, ends))
        versus[NEARBY] = score.nearby.span if score.nearby else ""
        rows.append(row | (versus if place else dict.fromkeys(versus, "")))
    return rows


def image_rows(tournament: Tournament) -> list[Row]:
    """Each method's iterations on each image, as medians over its seeds, and their ratios."""
    rows = []
    for image in dict.fromkeys(trial.image for trial in tournament.raced):
        trials = [trial for trial in tournament.raced if trial.image == image]
        row = {"Image": image.name, "Goal": trials[0].goal.title if trials[0].goal else ""}
        for place, result in enumerate(trials[0].results):
            count = median(trial.results[place].iterations or math.inf for trial in trials)
            row[result.label] = f"{count:g}" * math.isfinite(count)
            if place:
                ratio = _median_ratio(trials, place)
                row[f"{result.label} ratio"] = f"{ratio.value:.2f} ({ratio.span})" if ratio else ""
        rows.append(row)
    return rows


def sheets(tournament: Tournament) -> dict[str, Sheet]:
    """The views of the races that have ended, by their titles. There must be at least one."""
    study, results = tournament.study, [trial.results for trial in tournament.raced]
    settings, chart = study.current.settings, profiles(tournament)
    shared = (
        f"Blur {study.blur.spec}, noise {study.noise:g}, {settings.boundary} borders, "
        f"{prior_name(settings)}, σ = {settings.sigma}."
    )
    key = "Iterations to the goal, with ratios to the first method (range over nearby goals)."
    found = {
        "Each image": Sheet("images", f"{key} {shared}", image_rows(tournament)),
        "Statistics": Sheet(
            "statistics", f"{_summary(tournament)} {shared}", score_rows(tournament), chart
        ),
    }
    curves = [mean_curve([x.budgets for x in method]) for method in zip(*results, strict=True)]
    if (budgets := budget_sheet([each.label for each in results[0]], curves)).rows:
        caption = f"The mean of {len(results)} races. {budgets.caption} {shared}"
        found["Each budget"] = replace(budgets, caption=caption)
    return found


def trial_rows(tournament: Tournament) -> list[Row]:
    """Every method's result in every race."""
    return [
        {
            "Image": trial.image.name,
            "Seed": str(trial.seed),
            "Goal": trial.goal.title if trial.goal else "",
            "Method": result.label,
            "Parameters": " ".join(f"{name}={x:g}" for name, x in result.parameters.items()),
            "Iterations": str(result.iterations or ""),
            "Time (s)": f"{result.timing.median:.4f}" if result.timing else "",
            "± (s)": f"{result.timing.spread:.4f}" if result.timing else "",
            "Remark": result.remark,
        }
        for trial in tournament.raced
        for result in trial.results
    ]


def _summary(tournament: Tournament) -> str:
    """A caption that says what the statistics table compares."""
    trials = tournament.raced
    images, goals = len({trial.image for trial in trials}), {trial.goal for trial in trials}
    goal = trials[0].goal.title if len(goals) == 1 and trials[0].goal else "each image's own SNR"
    return (
        f"{len(trials)} race{'s' * (len(trials) > 1)} to {goal} on {images} "
        f"image{'s' * (images > 1)}, each tuned for itself. Wins are by iterations, "
        f"against {trials[0].results[0].label}. "
        f"Ratios are medians; their intervals resample the {'images' if images > 1 else 'seeds'}."
    )


def profiles(tournament: Tournament) -> Chart:
    """The share of races each method ends within a factor of the best (Dolan and Moré)."""
    trials = tournament.raced
    steps: list[list[_Step]] = [[] for _ in trials[0].results]
    for measure in _PROFILES:
        costs = _costs(tournament, measure)
        factors = costs / np.minimum(costs.min(axis=0), 1e300)
        widest = min(1.05 * factors[np.isfinite(factors)].max(initial=1.1), _WIDEST_FACTOR)
        for own, line in zip(factors, steps, strict=True):
            corners = [1.0, *np.unique(own[(own > 1) & (own < widest)]).tolist(), widest]
            for left, right in pairwise(corners):
                share = {measure: float(np.mean(own <= left))}
                line += [_Step(left, **share), _Step(right, **share)]
    series = tuple(
        Series(result.label, style_of(place), steps[place])
        for place, result in enumerate(trials[0].results)
    )
    titles = _PROFILES | {"factor": "Within this factor of the best"}
    return Chart(series, tuple(_PROFILES), {}, "factor", titles=titles, scale="linear")


def _costs(tournament: Tournament, measure: str) -> Array:
    """A row for each method, and a column for each race."""
    return np.array(
        [list(map(_COSTS[measure], trial.results)) for trial in tournament.raced], float
    ).T
