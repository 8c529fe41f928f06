"""Goals, the search for each method's best, timings and statistics."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab import statistics
from iadmm_gui.study.lab.optimum import optimum_of
from iadmm_gui.study.lab.tournament import Tournament, Trial
from iadmm_gui.study.source import open_source
from solver import GaussianBlur, Metrics, deblur
from solver.lab.goal import Goal
from solver.lab.race import MethodResult, tuned_race
from solver.lab.timing import Timing
from solver.lab.tuning import Rules
from solver.lab.verdict import verdict
from tests.pictures import blocks, sample, save
from tests.solver import oracle

CONVEX = replace(Experiment(), blur=GaussianBlur(2, 13), noise=0.01).with_settings(
    penalty="tv1", sigma=5e-4
)


def quietly(*_):
    pass


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return open_source(save(tmp_path_factory.mktemp("tuning") / "camera.png", sample(side=64)))


def test_an_snr_must_be_kept_and_a_gap_only_reached():
    heights = [(9, 20), (1.0005, 27), (2, 24), (1.0005, 26), (1, 25)]
    log = [Metrics(n, e, 1, snr, 1, 1, 1, 1, 0) for n, (e, snr) in enumerate(heights, 1)]
    assert [Goal("snr", level).reached(log) for level in (20, 25, 26)] == [1, 4, None]
    assert [Goal("gap", gap).reached(log, 1) for gap in (1e-3, 1e-4)] == [2, 5]


def test_the_optimum_is_that_of_a_dense_solve(tmp_path):
    study = replace(CONVEX, blur=GaussianBlur(0.7, 5))
    job = Job(open_source(save(tmp_path / "small.png", blocks((10, 12)))), study)
    blur = oracle.blur_matrix(study.blur.kernel(), (10, 12))
    gradient, f = np.vstack(oracle.difference_matrices((10, 12))), job.whole_problem().image.ravel()
    least = oracle.least_tv1_objective(blur, gradient, f, 5e-4)
    assert optimum_of(job, quietly) == pytest.approx(least, rel=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize("study", [CONVEX, Experiment()], ids=["gap", "snr"])
def test_the_search_does_as_well_as_a_grid(source, study):
    job, rules = Job(source, study), Rules(("admm", "iadmm"), budgets=())
    tuned, record, (admm, iadmm) = tuned_race(job.evaluator(quietly), study.current.settings, rules)
    problem, counts = job.whole_problem(), {}
    for alpha, delta in product((0, 0.2, 0.4, 0.6, 0.8), np.geomspace(1, 1000, 13)):
        settings = replace(tuned.winners[0], alpha=alpha, delta=float(delta))
        history = deblur(problem.image, study.blur, settings, reference=problem.reference).history
        counts.setdefault(alpha > 0, []).append(tuned.goal.reached(history, tuned.optimum) or 999)
    assert admm.iterations <= 1.1 * min(counts[False])
    assert iadmm.iterations <= 1.1 * min(counts[True]) + 1
    assert f" {min(admm.iterations, iadmm.iterations)} iteration" in verdict(record)


def test_only_a_steady_and_wide_difference_in_time_is_measurable():
    base = np.array([0.07, 0.08, 0.24, 0.09, 0.08, 0.10, 0.07, 0.11, 0.08])
    usual = Timing(tuple(base))
    assert (usual.median, usual.spread) == pytest.approx((0.08, 0.01))
    assert usual.differs_from(Timing(tuple(2 * base)))
    assert not usual.differs_from(Timing(tuple(1.02 * base)))
    assert not usual.differs_from(Timing((0.2,) * 6 + (0.01,) * 3))
    assert not usual.differs_from(usual)


def made_up(counts, images):
    def finish(name, count):
        counts, timing = [count] * bool(count), count and Timing((count / 100,) * 6)
        return MethodResult(name, name, {}, counts, timing, None, "")

    trials = [
        Trial(Path(image), seed, Goal("gap", 1e-3), (finish("A", a), finish("B", b)))
        for seed, (image, (a, b)) in enumerate(zip(images, counts, strict=True))
    ]
    return Tournament(CONVEX, Rules(("A", "B")), len(trials), tuple(trials))


def test_statistics_of_races_that_can_be_counted_by_eye():
    races = made_up([(10, 5), (10, 8), (10, 10), (10, 30), (10, None), (None, None)], "abcdef")
    score = statistics.scores(races)[1]
    assert score[1:5] == (4, 2, 2, 2)
    assert score.iterations.median == score.seconds.median == 1
    chart = statistics.profiles(races)
    for series, expected in zip(chart.series, ([3, 4, 5, 5], [3, 3, 3, 4]), strict=True):
        shares = np.interp([1.01, 1.3, 2.1, 3.1], *chart.points(series, "by_iterations"))
        assert 6 * shares == pytest.approx(expected)


def test_the_interval_covers_the_true_median_and_seeds_do_not_narrow_it(monkeypatch):
    monkeypatch.setattr(statistics, "_RESAMPLES", 200)
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        costs = np.exp(rng.normal(0, 0.2, 15))
        low, high = statistics.median_ratio(costs, np.ones(15), range(15)).interval
        covered += low <= 1 <= high
    assert 88 <= covered < 100
    copies = statistics.median_ratio(costs.repeat(9), np.ones(135), np.arange(15).repeat(9))
    assert copies.interval == (low, high)
