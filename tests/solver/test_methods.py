"""The rivals, against dense algebra, and the protocol that a user's method meets."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from solver import PAPER, BlurOperator, InputError, Settings, StopReason, deblur, degrade
from solver.methods import Objective, load_method
from solver.pipeline import BUILT_IN, Problem
from tests.data import ROOT
from tests.pictures import blocks, sample
from tests.runs import start
from tests.solver import oracle

KERNEL = np.array([[0, 1, 0], [1, 8, 3], [0, 2, 1]]) / 16
CONVEX = replace(PAPER, penalty="tv1", sigma=2e-3, delta=8.0, epsilon=0, stop_on_rise=False)
SHAPE = 9, 10
MINIMISERS = [name for name, each in BUILT_IN.items() if not each.is_baseline]


@pytest.fixture(scope="module")
def dense():
    blur = oracle.blur_matrix(KERNEL, SHAPE)
    f = blur @ blocks(SHAPE).ravel() + 0.01 * np.random.default_rng(1).standard_normal(len(blur))
    return blur, np.vstack(oracle.difference_matrices(SHAPE)), f


def objective_of(run):
    return Objective(run.solver.model, run.settings, run.plan.scales, run.plan.noise)


@pytest.mark.parametrize("name", MINIMISERS)
def test_each_minimiser_reaches_the_optimum_of_a_dense_solve(name, dense):
    blur, gradient, f = dense
    settings = BUILT_IN[name].settings(replace(CONVEX, precision="double", max_iterations=600))
    result = deblur(f.reshape(SHAPE), KERNEL, settings)
    u = result.image.ravel()
    value = np.sum((blur @ u - f) ** 2) / 2 + CONVEX.sigma * np.abs(gradient @ u).sum()
    least = oracle.least_tv1_objective(blur, gradient, f, CONVEX.sigma)
    assert value == pytest.approx(least, rel=1e-6)
    assert result.metrics.objective == pytest.approx(value, rel=1e-9)
    assert result.history[0].objective > 1.01 * least


@pytest.mark.parametrize("name", ["relaxed", "fista"])
@pytest.mark.slow
def test_with_unknown_borders_and_colour_they_end_where_admm_does(name):
    blurred = degrade(blocks((16, 20, 3)), KERNEL, noise=0.01, boundary="unknown")
    base = Settings(sigma=2e-3, delta=8.0, epsilon=0, max_iterations=1500, tone=1.0)
    admm, other = (deblur(blurred, KERNEL, BUILT_IN[n].settings(base)) for n in ("admm", name))
    assert other.metrics.objective == pytest.approx(admm.metrics.objective, rel=1e-3)


def test_wiener_is_the_dense_tikhonov_solution(dense):
    blur, gradient, f = dense
    result = deblur(
        f.reshape(SHAPE), KERNEL, BUILT_IN["wiener"].settings(CONVEX, {"balance": 0.03})
    )
    expected = np.linalg.solve(blur.T @ blur + 0.03 * gradient.T @ gradient, blur.T @ f)
    np.testing.assert_allclose(result.image.ravel(), expected, atol=1e-5)
    assert result.stop_reason == StopReason.FINISHED


def test_richardson_lucy_is_the_dense_iteration(dense):
    blur, _, f = dense
    u = f
    for _ in range(7):
        u = u * (blur.T @ (f / (blur @ u)))
    settings = BUILT_IN["richardson-lucy"].settings(replace(CONVEX, max_iterations=7))
    np.testing.assert_allclose(
        deblur(f.reshape(SHAPE), KERNEL, settings).image.ravel(), u, atol=1e-5
    )


@pytest.mark.parametrize("name", ["admm", "iadmm", "full", "relaxed"])
def test_the_loops_variants_meet_the_protocol(name, dense):
    entrant = BUILT_IN[name]
    run = start(Problem(dense[2].reshape(SHAPE), KERNEL), settings := entrant.settings(CONVEX))
    for u in islice(entrant.method.iterates(objective_of(run), **entrant.values(settings)), 4):
        run.step()
        np.testing.assert_array_equal(u, run.solver.planes)


@pytest.mark.parametrize("blur", [KERNEL, BlurOperator.grid([[KERNEL, "disc:2"]])])
def test_the_misfits_gradient_is_its_slope(blur):
    run = start(Problem(blocks((24, 28, 3)), blur), Settings(tone=2.0, delta=5.0))
    problem, rng = objective_of(run), np.random.default_rng(0)
    way = (0.01 * rng.standard_normal(problem.start.shape)).astype(np.float32)
    u = problem.start + 5 * way
    slope = (problem.misfit(u + way) - problem.misfit(u - way)) / 4
    assert np.sum(problem.misfit_gradient(u) * way) == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("fista", PAPER, "convex"),
        ("primal-dual", PAPER, "convex"),
        ("anderson", Settings(), "periodic borders"),
        ("wiener", Settings(penalty="learned"), "learned prior"),
    ],
)
def test_a_method_says_where_it_does_not_apply(name, settings, reason):
    with pytest.raises(InputError, match=f"does not apply.*{reason}"):
        deblur(blocks((24, 24)), KERNEL, BUILT_IN[name].settings(settings))


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("yield 1 / 0", "ZeroDivisionError at line 4 of mine.py"),
        ("yield None", "NoneType"),
        ("yield problem.start[:, 1:]", "shape"),
        ("yield problem.start * float('nan')", "NaN"),
        ("yield problem.start * 1j", "complex"),
        ("problem.start[:] = 0", "read-only"),
        ("yield problem.prox(problem.start, 1)", "a gradient has shape"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_method_that_goes_wrong_keeps_its_last_good_iterate(body, complaint, tmp_path):
    code = f"class Mine:\n def iterates(self, problem):\n  yield problem.start / 2\n  {body}\n"
    (tmp_path / "mine.py").write_text(code)
    image = blocks((12, 12))
    result = deblur(image, KERNEL, load_method(f"{tmp_path}/mine.py:Mine").settings(CONVEX))
    assert result.stop_reason == StopReason.FAILED
    assert complaint in result.notes[-1]
    np.testing.assert_allclose(result.image, image / 2, atol=1e-6)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("class Mine(:", "SyntaxError"),
        ("class Other:\n def iterates(self, problem): pass", "no Mine; it has Other"),
        ("class Mine: pass", "needs a function"),
        ("class Mine:\n parameters = {'a': 1}\n def iterates(self): pass", "Parameter"),
    ],
)
def test_a_file_that_holds_no_method_is_explained(code, complaint, tmp_path):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=f"cannot load mine.py: .*{complaint}"):
        load_method(f"{tmp_path}/mine.py:Mine")


@pytest.mark.slow
def test_another_package_can_offer_a_method(tmp_path):
    (tmp_path / "theirs.py").write_text("class Halve:\n def iterates(self, p): yield p.start / 2")
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[iadmm.methods]\nhalve = theirs:Halve\n")
    script = (
        "import sys; from solver.pipeline import method_labels; import solver.methods as m;"
        "print('halve' in method_labels(), 'theirs' in sys.modules, m.load_method('halve').label)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
    assert output.split() == [b"True", b"False", b"halve"]


def test_a_nonconvex_run_is_the_same_once_better_fft_plans_are_known(monkeypatch):
    from solver.runtime import wisdom

    blurred = degrade(sample(side=120))
    settings = replace(PAPER, alpha=0, delta=100.0, stop_on_rise=False, max_iterations=30)
    before = deblur(blurred, "gaussian:7,17", settings).image
    monkeypatch.setattr(wisdom, "WORTHWHILE_SECONDS", 0)
    wisdom.wait()
    deblur(blurred, "gaussian:7,17", replace(settings, penalty="tv1"))
    wisdom.wait()
    assert wisdom.known(((1, 120, 120), "float32"))
    np.testing.assert_array_equal(deblur(blurred, "gaussian:7,17", settings).image, before)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"epsilon": 0.01}, StopReason.EPSILON),
        ({"max_iterations": 4}, StopReason.MAX_ITERATIONS),
        ({"alpha": 5.0, "inertia": "full"}, StopReason.DIVERGED),
    ],
)
def test_the_engine_runs_and_reports_as_deblur_does(changes, reason, dense):
    image = dense[2].reshape(SHAPE)
    expected = deblur(image, KERNEL, replace(CONVEX, **changes))
    engine = objective_of(start(Problem(image, KERNEL), CONVEX)).engine(**changes)
    assert engine.stop_reason is None
    assert [engine.step(), *engine] == engine.history
    result = engine.result()
    assert engine.finish() == result.stop_reason == reason
    np.testing.assert_array_equal([engine.image(), result.image], [expected.image] * 2)
    for ours, theirs in zip(
        (*result.history, result.metrics), (*expected.history, expected.metrics), strict=True
    ):
        assert replace(ours, seconds=0) == replace(theirs, seconds=0)
