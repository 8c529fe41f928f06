from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy.ndimage import convolve

from solver import (
    PAPER,
    RECOMMENDED,
    InputError,
    Result,
    Settings,
    StopReason,
    deblur,
    degrade,
    iterate,
)
from solver.pipeline import Problem
from solver.runtime import bands
from tests.pictures import blocks, sample
from tests.runs import start
from tests.solver import oracle

KERNEL = np.array([[0, 1, 2, 0], [1, 6, 3, 1], [0, 2, 1, 0]]) / 17
PLAIN = replace(PAPER, sigma=2e-3, delta=8.0, epsilon=0, stop_on_rise=False, precision="double")


def observe(truth, noise=0.01):
    blur = oracle.blur_matrix(KERNEL, truth.shape)
    f = blur @ truth.ravel() + noise * np.random.default_rng(1).standard_normal(truth.size)
    return blur, np.vstack(oracle.difference_matrices(truth.shape)), f


@pytest.fixture(scope="module")
def camera():
    truth = sample(side=128)
    return Problem(degrade(truth), "gaussian:7,17", reference=truth, noise=1e-5)


@pytest.mark.parametrize("shape", [(8, 8), (7, 11), (9, 12)])
@pytest.mark.parametrize("penalty", ["tv1", "tv-half", "tv-q:0.7", "tv-iso"])
@pytest.mark.parametrize(
    "method",
    [
        {"alpha": 0},
        {"alpha": 0.5},
        {"alpha": 0.3, "inertia": "full"},
        {"alpha": 0, "relaxation": 1.6},
    ],
)
def test_iterates_and_figures_equal_the_dense_version(shape, penalty, method):
    truth = blocks(shape)
    blur, gradient, f = observe(truth)
    settings = replace(PLAIN, penalty=penalty, max_iterations=10, **method)
    ours = iterate(f.reshape(shape), KERNEL, settings, reference=truth)
    for found, expected in zip(
        list(ours), oracle.iterates(blur, gradient, f, f, settings, 10), strict=True
    ):
        np.testing.assert_allclose(found.image.ravel(), expected["u"], atol=1e-9)
        for figure in ("objective", "residual", "plain_residual"):
            assert getattr(found.metrics, figure) == pytest.approx(expected[figure], rel=1e-6)
        error = np.linalg.norm(expected["u"] - truth.ravel())
        assert found.metrics.error == pytest.approx(error)
        assert found.metrics.snr == pytest.approx(
            20 * np.log10(np.linalg.norm(truth - truth.mean()) / error)
        )


def test_tv1_result_meets_its_optimality_conditions():
    blur, gradient, f = observe(blocks((9, 12)))
    gaps = []
    for count in (5, 3000):
        u = deblur(
            f.reshape(9, 12), KERNEL, replace(PLAIN, penalty="tv1", max_iterations=count)
        ).image.ravel()
        gaps.append(oracle.optimality_gap(blur.T @ (blur @ u - f), gradient, u, PLAIN.sigma))
    assert gaps[0] > 0.1
    assert gaps[1] < 1e-5


@pytest.mark.slow
def test_masked_result_meets_its_optimality_conditions():
    blur, gradient, f = observe(blocks((9, 12)))
    seen = np.random.default_rng(2).random(f.size) > 0.2
    image = np.where(seen, f, np.nan).reshape(9, 12)
    result = deblur(image, KERNEL, replace(PLAIN, penalty="tv1", max_iterations=6000))
    u = result.image.ravel()
    gap = seen * (blur @ u - f)
    assert oracle.optimality_gap(blur.T @ gap, gradient, u, PLAIN.sigma) < 1e-4
    assert result.metrics.objective == pytest.approx(
        gap @ gap / 2 + PLAIN.sigma * oracle.phi("tv1", gradient @ u)
    )


def test_rgb_is_three_grey_problems():
    blurred, settings = (
        degrade(blocks((12, 10, 3)), KERNEL, noise=0.01),
        replace(PLAIN, max_iterations=8),
    )
    planes = [deblur(blurred[..., c], KERNEL, settings).image for c in range(3)]
    np.testing.assert_allclose(
        deblur(blurred, KERNEL, settings).image, np.dstack(planes), atol=1e-10
    )


def test_single_precision_is_enough(camera):
    single, double = (
        start(camera, replace(PAPER, precision=p)).result() for p in ("single", "double")
    )
    assert (single.image.dtype, double.image.dtype) == (np.float32, np.float64)
    assert np.linalg.norm(single.image - double.image) < 1e-5 * np.linalg.norm(double.image)
    assert single.metrics.objective == pytest.approx(double.metrics.objective, rel=1e-4)


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_bands_do_not_change_the_result(boundary, monkeypatch):
    blurred, settings = (
        degrade(blocks((61, 53, 3)), KERNEL, noise=0.01),
        replace(PLAIN, penalty="tv1", max_iterations=8, boundary=boundary),
    )
    whole = deblur(blurred, KERNEL, settings)
    monkeypatch.setattr(bands, "CORES", 3)
    monkeypatch.setattr(bands, "_MIN_BAND_PIXELS", 10)
    banded = deblur(blurred, KERNEL, settings)
    np.testing.assert_allclose(banded.image, whole.image, atol=1e-10)
    assert banded.metrics.objective == pytest.approx(whole.metrics.objective)


def test_stops_at_the_first_residual_below_epsilon(camera):
    result = start(camera, PAPER).result()
    assert result.stop_reason is StopReason.EPSILON
    assert result.metrics.residual < PAPER.epsilon <= min(m.residual for m in result.history[:-1])


def test_a_rise_reports_the_iterate_before_it(camera):
    settings = replace(PAPER, delta=10.0)
    result = start(camera, settings).result()
    assert result.stop_reason is StopReason.RESIDUAL_ROSE
    assert result.history[-2] is result.metrics
    assert result.history[-1].residual > result.metrics.residual
    capped = start(camera, replace(settings, max_iterations=result.metrics.iteration)).result()
    assert capped.stop_reason is StopReason.MAX_ITERATIONS
    np.testing.assert_array_equal(result.image, capped.image)


@pytest.mark.parametrize("inertia", ["dual", "full"])
@pytest.mark.parametrize("penalty", ["tv1", "tv-half"])
def test_a_diverging_run_says_so_and_keeps_its_best_iterate(camera, penalty, inertia):
    settings = replace(PAPER, alpha=2.0, penalty=penalty, inertia=inertia, stop_on_rise=False)
    result = start(camera, settings).result()
    assert result.stop_reason is StopReason.DIVERGED
    assert result.metrics.objective == min(m.objective for m in result.history)
    assert result.metrics.snr > result.history[0].snr
    assert np.linalg.norm(result.image - camera.reference) == pytest.approx(
        result.metrics.error, rel=1e-4
    )


def test_lowering_epsilon_carries_on_to_the_same_result(camera):
    run = start(camera, replace(PAPER, epsilon=0.01))
    early = run.result()
    assert not run.can_carry_on(replace(PAPER, delta=1.0))
    assert not run.can_carry_on(replace(PAPER, epsilon=0.1))
    assert run.can_carry_on(PAPER)
    run.settings = PAPER
    assert run.result().history[: len(early.history)] == early.history
    np.testing.assert_array_equal(run.image(), start(camera, PAPER).result().image)


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_recycled_buffers_leave_no_trace(camera, boundary):
    settings = replace(RECOMMENDED, boundary=boundary, max_iterations=6)
    spent = start(
        camera, replace(settings, alpha=10.0, inertia="full", delta=1e12, max_iterations=60)
    )
    spent.result()
    np.testing.assert_allclose(
        start(camera, settings, spent).result().image,
        start(camera, settings).result().image,
        atol=1e-5,
    )


def test_iterate_ends_with_the_result(camera):
    *earlier, last = iterate(camera.image, camera.blur, PAPER)
    assert isinstance(last, Result)
    assert [each.metrics.iteration for each in (*earlier, last)] == list(range(1, len(earlier) + 2))
    assert last.metrics.snr is None


def test_automatic_delta_lets_tv_half_settle(camera):
    def loss(delta):
        settings = replace(PAPER, delta=delta, epsilon=0, stop_on_rise=False, max_iterations=200)
        snrs = [metrics.snr for metrics in start(camera, settings)]
        return max(snrs) - snrs[-1]

    assert loss("auto") < 0.3 < loss(10.0)


def test_degrade_is_a_seeded_true_convolution():
    truth, kernel = blocks((20, 24)), KERNEL[:, :3] / KERNEL[:, :3].sum()
    for boundary, mode in (("periodic", "wrap"), ("unknown", "reflect")):
        np.testing.assert_allclose(
            degrade(truth, kernel, noise=0, boundary=boundary), convolve(truth, kernel, mode=mode)
        )
    first, again, other = (degrade(truth, kernel, noise=0.02, rng=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.std(first - other) == pytest.approx(0.02 * np.sqrt(2), rel=0.15)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1, "fast", None, True])
@pytest.mark.parametrize("name", ["alpha", "delta", "epsilon", "sigma", "beta", "max_iterations"])
def test_bad_settings_are_named(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{name: value})


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@hypothesis_settings(max_examples=150, deadline=None, derandomize=True)
@given(
    shape=st.tuples(st.integers(4, 40), st.integers(4, 40), st.sampled_from([(), (3,)])),
    blur=st.one_of(
        st.floats(0.3, 20).map(lambda width: f"gaussian:{width},3"),
        st.floats(0.5, 2.4).map(lambda radius: f"disc:{radius}"),
        st.tuples(st.floats(1, 3), st.floats(0, 180)).map(lambda m: f"motion:{m[0]},{m[1]}"),
        st.sampled_from([KERNEL, [[1]], [[1, 1]]]),
    ),
    scale=st.sampled_from([0, 1e-4, 1, 1, 1, 4000]),
    noise=decades(-6, -1),
    options=st.fixed_dictionaries(
        {
            "penalty": st.sampled_from(["tv1", "tv-half", "tv-iso", "tv-q:0.05", "tv-q:0.95"]),
            "alpha": st.floats(0, 2),
            "delta": st.just("auto") | decades(-4, 3),
            "epsilon": decades(-6, -1),
            "sigma": st.just("auto") | decades(-10, -1),
            "inertia": st.sampled_from(["dual", "full"]),
            "stop_on_rise": st.booleans(),
            "linear_light": st.booleans(),
        }
    ),
    model=st.sampled_from([("single", "periodic"), ("single", "unknown"), ("split", "periodic")]),
)
@pytest.mark.slow
def test_any_run_ends_finite_and_with_a_reason(shape, blur, scale, noise, options, model):
    truth = scale * blocks((*shape[:2], *shape[2]))
    settings = Settings(**options, model=model[0], boundary=model[1], max_iterations=40)
    try:
        blurred = degrade(truth, blur, noise=noise * min(scale, 1))
    except InputError as error:
        assert "larger than the image" in str(error)  # noqa: PT017
        return
    result = deblur(blurred, blur, settings, reference=truth)
    assert result.stop_reason in StopReason
    assert result.image.shape == truth.shape
    assert np.isfinite(result.image).all()
    assert np.isfinite(
        [result.metrics.objective, result.metrics.snr, result.metrics.residual]
    ).all()
