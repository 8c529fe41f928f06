"""A blur that varies, against dense matrices that are built pixel by pixel."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from solver import PAPER, BlurOperator, DiscBlur, InputError, MotionBlur, Settings, deblur, degrade
from solver.pipeline import Measurements, Problem, Viewport, make_plan, tiles
from tests.benchmarks.camera import hand_path, rolled_kernels, rolled_photograph, through_jpeg
from tests.benchmarks.scoring import psnr
from tests.pictures import blocks, rms, sample
from tests.solver import oracle

RNG = np.random.default_rng(0)
SHAPE = 9, 12
KERNELS = [RNG.random(size) ** 3 for size in ((3, 3), (2, 5), (4, 1), (3, 4))]
PLAIN = replace(PAPER, penalty="tv1", sigma=2e-3, delta=8.0, epsilon=0, stop_on_rise=False)
WEIGHTS = {
    "grid": np.eye(4).reshape(4, 2, 2),
    "coarse": RNG.random((4, 3, 5)),
    "jumps": np.moveaxis(np.eye(4)[RNG.integers(4, size=SHAPE)], 2, 0),
}


def dense(kernels, weights, shape=SHAPE):
    weights = weights / weights.sum(axis=0)
    zoom = np.divide(shape, weights.shape[1:])
    return sum(
        ndimage.zoom(share, zoom, order=1, mode="nearest").reshape(-1, 1)
        * oracle.blur_matrix(kernel / kernel.sum(), shape)
        for kernel, share in zip(kernels, weights, strict=True)
    )


@pytest.mark.parametrize("name", WEIGHTS)
def test_the_operator_and_its_adjoint_equal_the_dense_matrices(name):
    blur, matrix = BlurOperator(KERNELS, WEIGHTS[name]), dense(KERNELS, WEIGHTS[name])
    u = blocks(SHAPE)
    np.testing.assert_allclose(blur.apply(u).ravel(), matrix @ u.ravel(), atol=1e-12)
    np.testing.assert_allclose(blur.adjoint(u).ravel(), matrix.T @ u.ravel(), atol=1e-12)


@pytest.mark.parametrize("shape", [(31, 17, 3), (150, 201, 3)])
def test_the_adjoint_passes_the_dot_product_test(shape):
    rng = np.random.default_rng(1)
    blur = BlurOperator.grid([[rng.random((5, 8, 3)), "disc:3", "motion:9,30"]] * 4)
    u, v = rng.standard_normal((2, *shape))
    assert np.vdot(blur.apply(u), v) == pytest.approx(np.vdot(u, blur.adjoint(v)), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "alpha", "iterations"), [("grid", 0.5, 400), ("coarse", 0, 2000), ("jumps", 0.5, 400)]
)
def test_the_solve_meets_the_dense_optimality_conditions(name, alpha, iterations):
    matrix, gradient = dense(KERNELS, WEIGHTS[name]), np.vstack(oracle.difference_matrices(SHAPE))
    f = matrix @ blocks(SHAPE).ravel() + 0.01 * np.random.default_rng(1).standard_normal(108)
    settings = replace(PLAIN, alpha=alpha, precision="double", max_iterations=iterations)
    result = deblur(f.reshape(SHAPE), BlurOperator(KERNELS, WEIGHTS[name]), settings)
    u = result.image.ravel()
    gap = matrix @ u - f
    assert oracle.optimality_gap(matrix.T @ gap, gradient, u, PLAIN.sigma) < 1e-3
    assert result.metrics.objective == pytest.approx(
        gap @ gap / 2 + PLAIN.sigma * oracle.phi("tv1", gradient @ u)
    )


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["tv-iso", "learned"])
def test_a_grid_of_one_kernel_gives_what_that_kernel_does(penalty):
    blurred = degrade(sample("astronaut.png", 140), "disc:3", noise=0.005, boundary="unknown")
    blurs = "disc:3", BlurOperator.grid([["disc:3"] * 3] * 2)
    one, grid = (deblur(blurred, blur, Settings(penalty=penalty)).image for blur in blurs)
    assert rms((one - grid)[6:-6, 6:-6]) < 0.7 / 255


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["tv-iso", "learned"])
def test_each_colour_can_have_its_own_kernel(penalty):
    truth, blurs = sample("astronaut.png", 160), [DiscBlur(5), DiscBlur(2), MotionBlur(9, 40)]
    planes = [
        ndimage.convolve(truth[..., channel], blur.kernel()) for channel, blur in enumerate(blurs)
    ]
    blurred = np.dstack(planes) + 0.004 * np.random.default_rng(0).standard_normal(truth.shape)
    blur, settings = BlurOperator.per_channel(*blurs), Settings(penalty=penalty)
    np.testing.assert_allclose(
        degrade(truth, blur, noise=0, boundary="unknown"), np.dstack(planes), atol=1e-9
    )
    best_single = max(psnr(deblur(blurred, each, settings).image, truth) for each in blurs)
    assert psnr(deblur(blurred, blur, settings).image, truth) > best_single + 4


@pytest.mark.slow
def test_a_roll_is_removed_whole_in_tiles_and_in_a_shrunken_part(monkeypatch):
    scene, path = sample("astronaut.png", 330), hand_path(1, 48) * 0.7
    blurred, truth = rolled_photograph(scene, path)
    blurred, blur = (
        through_jpeg(blurred),
        BlurOperator.grid(rolled_kernels(scene.shape, path, 3, 3)),
    )
    picture = Measurements(blurred)  # so that the four restorations share one calibration
    whole = deblur(picture, blur).image
    assert psnr(whole, truth) > psnr(blurred, truth) + 4
    assert psnr(deblur(picture, blur, Settings(penalty="learned")).image, truth) > psnr(
        whole, truth
    )

    part = Viewport((140, 140, 120, 120), 2).render(
        make_plan(Problem(picture, blur), Settings()), float
    )
    small = [
        each[140:260, 140:260].reshape(60, 2, 60, 2, 3).mean(axis=(1, 3))
        for each in (truth, blurred)
    ]
    assert psnr(part.image, small[0]) > psnr(small[1], small[0]) + 4

    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 0)
    monkeypatch.setattr(tiles, "_TILE_SIDES", (200, 200))
    gap = np.abs(deblur(picture, blur, Settings(shortcuts=False)).image - whole)[12:-12, 12:-12]
    assert 0 < max(gap.mean(axis=(0, 2)).max(), gap.mean(axis=(1, 2)).max()) < 1 / 255


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: BlurOperator([]), "list of kernels"),
        (lambda: BlurOperator("disc:2"), "list of kernels"),
        (lambda: BlurOperator(["disc:2", "disc:3"]), "a map per kernel"),
        (lambda: BlurOperator(["disc:2"], [[[-1]]]), "not negative"),
        (lambda: BlurOperator(["disc:2"], [[[1, 0]]]), "at every place"),
        (lambda: BlurOperator.grid([["disc:2"], ["disc:2"] * 2]), "same number"),
        (lambda: BlurOperator.per_channel(*["disc:2"] * 3).apply(np.eye(9)), "image is grey"),
        (lambda: BlurOperator.per_channel(np.ones((3, 3, 3)), "disc:2", "disc:2"), r"\(H, W\)"),
        (
            lambda: deblur(np.eye(9), BlurOperator.grid([KERNELS]), replace(PAPER, model="split")),
            "one kernel",
        ),
    ],
)
def test_a_bad_operator_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
