"""Keywords, races and sweeps, as a notebook uses them."""

from dataclasses import replace

import numpy as np
import pytest

import iadmm_gui
import solver
from solver import PAPER, RECOMMENDED, InputError, Settings, deblur, degrade
from solver.lab.descent import descent_sheet
from solver.lab.inside import look_inside
from solver.pipeline import Problem
from tests.pictures import blocks, sample
from tests.runs import start
from tests.solver import oracle

SHARP = sample(side=40)
BLURRED = degrade(SHARP, "disc:2", noise=0.01)


def test_there_is_one_version():
    assert solver.__version__ == iadmm_gui.__version__


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("admm", {"alpha": 0}),
        ("relaxed", {"alpha": 0, "relaxation": 1.7}),
        ("full", {"alpha": 0.3, "inertia": "full"}),
    ],
)
def test_a_methods_name_means_what_it_does_in_the_command(name, meaning):
    expected = deblur(BLURRED, "disc:2", replace(RECOMMENDED, **meaning)).image
    by_field = deblur(BLURRED, "disc:2", replace(RECOMMENDED, method=name))
    by_keyword = deblur(BLURRED, "disc:2", RECOMMENDED, method=name)
    np.testing.assert_array_equal([by_field.image, by_keyword.image], [expected] * 2)


@pytest.mark.parametrize(
    ("call", "given", "complaint"),
    [
        (deblur, {"max_iteration": 3}, "no setting 'max_iteration'; did you mean 'max_iterations'"),
        (deblur, {"method": "nesterov"}, "no method 'nesterov'"),
        (solver.race, {"gapp": 0.1}, "no setting 'gapp'"),
        (solver.race, {"gap": 0.1, "snr": 20}, "one goal"),
        (solver.race, {"snr": 9, "denoiser": lambda x, _: x[1:]}, "denoiser: it returned shape"),
        (solver.race, {"delta": 3}, "sets delta itself"),
        (solver.race, {"methods": [3]}, "cannot use the method 3"),
        (solver.race, {"budgets": [2.5]}, "a budget"),
        (solver.sweep, {"alphas": [0, 1]}, "did you mean 'alpha'"),
        (solver.sweep, {"alpha": [0], "q": [1], "noise": [0]}, "one or two"),
        (solver.sweep, {"alpha": []}, "values of alpha"),
        (solver.sweep, {"q": [2]}, "q must be"),
        (solver.sweep, {"alpha": [0.5], "method": "fista"}, "FISTA has no alpha"),
    ],
)
def test_a_wrong_keyword_is_named(call, given, complaint):
    with pytest.raises(InputError, match=complaint):
        call(SHARP, "disc:2", **given)


def test_each_point_of_a_sweep_is_that_simulation():
    table = solver.sweep(SHARP, "gaussian:1", q=[0.5, 1], width=[1, 2], max_iterations=9)
    assert len(table) == 4
    for row in table:
        blur, penalty = f"gaussian:{row['width']}", {0.5: "tv-half", 1: "tv1"}[row["q"]]
        blurred, settings = degrade(SHARP, blur, noise=0.01), replace(RECOMMENDED, penalty=penalty)
        alone = deblur(blurred, blur, settings, reference=SHARP, noise=0.01, max_iterations=9)
        assert row["snr"] == pytest.approx(alone.metrics.snr, abs=1e-3)
    assert table._repr_html_().count("<tr>") == 5


@pytest.mark.slow
def test_budgets_beat_a_grid_and_a_fragile_ratio_is_called_so():
    sharp, given = sample(side=64), {"noise": 1e-5, "max_iterations": 20}
    table = solver.race(sharp, "gaussian:7,17", PAPER, methods=["admm", "iadmm"], **given)
    blurred, base = degrade(sharp), replace(PAPER, epsilon=0, stop_on_rise=False)
    for row, alphas in zip(table, ([0], [0.3, 0.7]), strict=True):
        grid = [
            deblur(blurred, "gaussian:7,17", base, reference=sharp, alpha=a, delta=d, **given)
            for a in alphas
            for d in (10, 30, 100, 300, 1000)
        ]
        for n in (2, 5, 20):
            best = max(each.history[n - 1].snr for each in grid)
            assert row[f"snr_at_{n}"] > best - 0.05
    assert table[1]["ratio_low"] < table[1]["ratio"] / 1.5
    assert "too wide to mean anything" in table.summary
    [curve, *_] = table.plot().axes[0].lines
    assert list(curve.get_ydata()) == [table[0][f"snr_at_{n}"] for n in (2, 3, 5, 10, 20)]


def test_the_insides_and_residuals_are_those_of_the_equations():
    shape, delta, alpha, sigma = (9, 12), 5.0, 0.4, 0.01
    kernel, f = np.array([[0, 1, 2], [1, 6, 3], [0, 2, 1]]) / 16, blocks(shape)
    blur, grad = oracle.blur_matrix(kernel, shape), np.vstack(oracle.difference_matrices(shape))
    u, p, p_hat = f.ravel(), np.zeros(len(grad)), np.zeros(len(grad))
    for _ in range(3):
        v = grad @ u - p_hat / delta
        v = np.sign(v) * np.maximum(abs(v) - 1 / delta, 0)
        pull = blur.T @ f.ravel() + sigma * grad.T @ (delta * v + p_hat)
        last_u, u = u, np.linalg.solve(blur.T @ blur + sigma * delta * grad.T @ grad, pull)
        last_p, p = p, p_hat - delta * (grad @ u - v)
        p_hat = p + alpha * (p - last_p)
    numbers = {"delta": delta, "alpha": alpha, "sigma": sigma, "residual": "plain"}
    run = start(
        Problem(f, kernel, reference=f), Settings(penalty="tv1", boundary="periodic", **numbers)
    )
    found, metrics, norm = look_inside(run, 3, lambda: None), run.metrics, np.linalg.norm
    for name, field in (("|v|", v), ("|p|", p)):
        np.testing.assert_allclose(found[name], np.hypot(*field.reshape(2, *shape)), atol=1e-4)
    np.testing.assert_allclose(found["Ku − f"].ravel(), blur @ u - f.ravel(), atol=1e-5)
    assert metrics.primal_residual == pytest.approx(norm(grad @ u - v), rel=1e-3)
    assert metrics.dual_residual == pytest.approx(delta * norm(grad @ (u - last_u)), rel=1e-3)
    moved, size = norm([*(u - last_u), *(p - last_p)]), norm([*last_u, *last_p])
    assert metrics.residual == pytest.approx(moved / (1 + size), rel=1e-3)


def test_the_descent_inequality_holds_above_the_bound_and_promises_nothing_below():
    chart = descent_sheet(blocks((16, 16)), lambda: None).chart
    (fall, margin), (low_fall, low_margin) = (
        [chart.points(side, case)[1] for side in chart.series] for case in ("above", "below")
    )
    assert len(fall) > 50
    assert (fall >= margin).all()
    # With the dense ν of this size and blur, ĥ at twice the bound is ν/4.
    assert margin[0] == pytest.approx(0.189209 / 4, rel=0.05)
    assert low_margin[0] < 0
    assert (low_fall < 0).any()
