"""The shortcuts for large photographs, against restoring every pixel. Here, large is 300²."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from solver import DiscBlur, GaussianBlur, PathBlur, Settings, deblur
from solver.arrays import cut
from solver.camera.resolution import coarsest_step, has_coarse_colour
from solver.pipeline import Measurements, Problem, make_plan, policy, tiles
from solver.scaling import enlarge
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph, rolled_photograph, through_jpeg
from tests.benchmarks.scoring import psnr
from tests.pictures import sample

EXACT = Settings(shortcuts=False)
INNER = np.s_[20:-20, 20:-20]
WIDE, SMALL = GaussianBlur(5).kernel(), DiscBlur(4).kernel()


@pytest.fixture(autouse=True)
def _small_is_large(monkeypatch):
    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 290**2)
    monkeypatch.setattr(tiles, "_TILE_SIDES", (240, 240))
    monkeypatch.setattr(policy, "_LEAST_DRAFTED", 250**2)


def shot(kernel):
    blurred, truth = photograph(sample("astronaut.png", 371), kernel, gamma=1)
    return through_jpeg(blurred).astype(np.float32), truth


@pytest.mark.parametrize(
    ("kernel", "loss"), [(WIDE, 0.1), (SMALL, 0.2)], ids=["smaller", "luminance"]
)
@pytest.mark.slow
def test_a_shortcut_costs_little(kernel, loss):
    """The losses, in dB, are the limits that docs/method.md states."""
    blurred, truth = shot(kernel)
    quick, exact = deblur(blurred, kernel, reference=truth), deblur(blurred, kernel, EXACT)
    assert not np.array_equal(quick.image, exact.image)
    assert psnr(quick.image[INNER], truth[INNER]) > psnr(exact.image[INNER], truth[INNER]) - loss
    assert quick.metrics.error == pytest.approx(np.linalg.norm(quick.image - truth), rel=1e-4)


def test_only_a_blur_that_leaves_no_fine_detail_allows_a_coarser_grid():
    thin = random_trail(31, np.random.default_rng(0))
    assert coarsest_step(Measurements(shot(WIDE)[0]), WIDE) >= 2
    assert coarsest_step(Measurements(shot(thin)[0]), thin) == 1


def test_noise_that_was_smoothed_away_at_the_finest_scales_is_not_taken_for_detail():
    wide = ndimage.gaussian_filter(np.pad(random_trail(31, np.random.default_rng(0)), 8), 3)
    blurred = photograph(sample("astronaut.png", 371), wide, gamma=1)[0]
    denoised = ndimage.gaussian_filter(blurred, (0.6, 0.6, 0))
    assert (
        coarsest_step(Measurements(denoised), wide)
        == coarsest_step(Measurements(blurred), wide)
        >= 2
    )


def test_chroma_is_coarse_after_jpeg_and_not_before():
    blurred, _ = photograph(sample("astronaut.png", 371), SMALL, gamma=1)
    assert not has_coarse_colour(blurred)
    assert has_coarse_colour(through_jpeg(blurred))


@pytest.mark.parametrize("kernel", [WIDE, SMALL], ids=["smaller", "luminance"])
@pytest.mark.slow
def test_bars_stay_exact_and_gaps_are_filled(kernel):
    blurred, truth = shot(kernel)
    blurred[:31], blurred[150:156, 100:107] = 0, np.nan
    result = deblur(blurred, kernel)
    assert not result.image[:31].any()
    assert "border" in result.notes[0]
    assert np.abs(result.image - truth)[150:156, 100:107].mean() < 0.15


@pytest.mark.slow
def test_a_given_sigma_is_followed_at_full_size():
    blurred = shot(WIDE)[0][..., 0]
    images = (
        deblur(blurred, WIDE, Settings(sigma=1e-3, max_iterations=3, shortcuts=on)).image
        for on in (True, False)
    )
    np.testing.assert_array_equal(*images)


def test_progress_comes_on_the_callers_thread_and_can_cancel():
    blurred, threads = shot(SMALL)[0][..., 0], set()

    def progress(done):
        threads.add(threading.current_thread())
        if done > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        deblur(blurred, SMALL, progress=progress)
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("zoom", [2, 3, 1.5])
def test_enlarging_matches_pillow(zoom):
    plane, side = sample(side=40).astype(np.float32), round(40 * zoom)
    expected = np.asarray(Image.fromarray(plane).resize((side, side), Image.Resampling.LANCZOS))
    for box in ((0, 0, side, side), (17, 23, 28, side - 23)):
        np.testing.assert_allclose(enlarge(plane, zoom, box), cut(expected, box), atol=1e-4)


@pytest.mark.slow
def test_a_kernel_for_each_tile_restores_a_roll_as_well_as_the_operator():
    path = np.outer(np.linspace(-0.5, 0.5, 12), (4.5, 2, 6))
    blurred, truth = (x[..., 1] for x in rolled_photograph(sample("astronaut.png"), path, gamma=1))
    settings = Settings(tone=1, max_iterations=15)
    assert make_plan(Problem(blurred, PathBlur(path)), settings).recipe.tiles.strides
    tiled, exact = (
        psnr(
            deblur(blurred, PathBlur(path), replace(settings, shortcuts=on)).image[INNER],
            truth[INNER],
        )
        for on in (True, False)
    )
    assert tiled > exact - 0.3 > psnr(blurred[INNER], truth[INNER]) + 2
