import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal

from solver import (
    DiscBlur,
    GaussianBlur,
    InputError,
    KernelBlur,
    MotionBlur,
    deblur,
    degrade,
    find_blur,
    restore,
)
from solver.blur.kernels import has_gap
from solver.camera.edge_map import EdgeMap
from solver.finder.propose import estimators
from solver.finder.propose.hessian import Hessian
from solver.finder.propose.protocol import Estimator
from solver.finder.propose.single_kernel import SingleKernel
from solver.finder.propose.trails import find_trails, repeated_trail
from solver.finder.scene import Patch, Scene
from solver.finder.score.frequencies import frequencies_of
from solver.finder.score.spectrum import Spectrum
from solver.finder.workers import Workers
from solver.pipeline import Measurements
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph as shoot
from tests.benchmarks.camera import through_jpeg
from tests.benchmarks.finding import SAMPLES, is_close
from tests.benchmarks.scoring import capture, load, psnr
from tests.data import DATA, ROOT, needs_data
from tests.pictures import sample


def photograph(name="camera"):
    return load(SAMPLES / f"{name}.png")[50:250, 140:340]


def blurred(kernel, name="camera"):
    return capture(photograph(name), kernel, 0.005, np.random.default_rng(0))[0]


def hook():
    """A shake that looks nothing like itself turned or mirrored."""
    kernel = np.zeros((13, 13))
    kernel[2, 2:11] = 1
    kernel[2:9, 10] = np.linspace(1, 3, 7)
    kernel = ndimage.gaussian_filter(kernel, 0.5)
    return kernel / kernel.sum()


def correlation(one, other):
    return signal.correlate(one, other).max() / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.mark.slow
@pytest.mark.parametrize("true", [GaussianBlur(2.5), DiscBlur(7.4), MotionBlur(21, 35)], ids=str)
def test_tells_the_kind_and_size_of_a_blur_in_a_colour_jpeg(true):
    finding = find_blur(through_jpeg(blurred(true.kernel(), "astronaut"), 90))
    assert is_close(finding.blur, true)
    assert finding.blur not in finding.runners_up


@pytest.mark.slow
def test_finds_camera_shake_centred_and_the_right_way_round():
    reports = []
    finding = find_blur(blurred(hook()), progress=lambda *report: reports.append(report))
    assert isinstance(finding.blur, KernelBlur)
    kernel = finding.blur.kernel()
    assert correlation(kernel, hook()) > 0.9
    assert ndimage.center_of_mass(kernel) == pytest.approx(np.array(kernel.shape) // 2, abs=0.51)
    assert finding.noise == pytest.approx(0.005, rel=0.3)

    shares = [share for share, _ in reports]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert any(kernel is not None for _, kernel in reports[:-1])
    assert finding.verdict == "blurred"
    assert finding.confidence > 0.9


@pytest.mark.slow
def test_finds_a_shake_a_sixth_as_wide_as_a_large_picture():
    zoom, trail = 3, random_trail(60, np.random.default_rng(4))
    small, _ = capture(
        load(SAMPLES / "camera.png")[:440, 40:480], trail, 0.003, np.random.default_rng(0)
    )
    finding = find_blur(ndimage.zoom(small, zoom, order=1))
    assert finding.verdict == "blurred"
    assert correlation(finding.blur.kernel(), ndimage.zoom(trail, zoom, order=1)) > 0.85


@pytest.mark.slow
def test_finds_wide_defocus_in_a_large_picture():
    scene = ndimage.zoom(load(SAMPLES / "camera.png")[:400, 50:450], 3, order=1)
    image, _ = capture(scene, DiscBlur(80).kernel(), 0.002, np.random.default_rng(0))
    assert is_close(find_blur(image, "disc").blur, DiscBlur(80))


@pytest.mark.slow
def test_a_lone_lit_window_is_not_confidently_taken_for_a_blurred_line():
    night = np.full((280, 280, 3), 0.02)
    night[120:150, 130:142] = 0.95, 0.85, 0.6
    noise = 0.004 * np.random.default_rng(0).standard_normal(night.shape)
    finding = find_blur(ndimage.gaussian_filter(night, (0.8, 0.8, 0)) + noise)
    assert finding.verdict != "blurred"
    assert finding.confidence < 0.8


@pytest.mark.slow
def test_finds_the_shake_of_a_night_scene():
    trail = random_trail(19, np.random.default_rng(2))
    image, _ = shoot(load(SAMPLES / "astronaut.png")[200:, 200:], trail, night=True)
    assert correlation(find_blur(through_jpeg(image)).blur.kernel(), trail) > 0.8


def test_a_trail_is_cut_out_the_right_way_round():
    light = 0.15 * photograph()
    light[20:33, 150:163] += 0.7 * hook() / hook().max()
    everywhere = np.ones(light.shape, bool)
    assert correlation(find_trails(Patch(light, everywhere, ~everywhere), 40)[0], hook()) > 0.95


def test_repeated_trails_are_noticed_and_steady_lights_are_not():
    lights = np.zeros((220, 260))
    lights[30::50, 30::60] = 1
    trail = ndimage.zoom(hook(), 2, order=1)
    shaken, steady = (
        (0.05 + 2 * signal.fftconvolve(lights, shape / shape.max(), "same")).clip(0, 1)
        for shape in (trail, DiscBlur(2).kernel())
    )
    assert correlation(repeated_trail(Scene(Measurements(shaken))), trail) > 0.8
    assert repeated_trail(Scene(Measurements(steady))) is None


@pytest.mark.slow
def test_finds_the_shake_of_print():
    page = Image.new("L", (300, 260), 235)
    words = "Quick zephyrs blow, vexing\ndaft Jim: 1234567890 and\n"
    words += "how razorback frogs level\nsix piqued gymnasts!\n"
    ImageDraw.Draw(page).text((8, 6), 2 * words, 20, ImageFont.load_default(23), spacing=8)
    image, _ = capture(np.asarray(page) / 255, hook(), 0.005, np.random.default_rng(0))
    assert correlation(find_blur(image).blur.kernel(), hook()) > 0.9


@pytest.mark.slow
def test_removing_a_slight_blur_gains_3_db():
    image, truth = capture(
        photograph(), MotionBlur(4.5, 60).kernel(), 0.003, np.random.default_rng(0)
    )
    assert psnr(deblur(image, find_blur(image).blur).image, truth) > psnr(image, truth) + 3


@pytest.mark.slow
def test_bars_and_hot_pixels_do_not_hide_the_blur():
    image = blurred(DiscBlur(5).kernel())
    image[:20] = image[-20:] = 0
    image[40::37, 11::41] = 1
    assert is_close(find_blur(image).blur, DiscBlur(5))


def test_says_when_the_blur_differs_across_the_picture():
    scene = sample()[200:, 60:460]
    moved = ndimage.convolve(scene, MotionBlur(15).kernel())
    image = np.where(np.arange(400) < 200, moved, scene)
    finding = find_blur(image + 0.003 * np.random.default_rng(0).standard_normal(image.shape))
    assert (finding.blur, finding.verdict) == (None, "uneven")
    assert finding.confidence <= 0.5
    assert "select" in finding.message.lower()


def test_leaves_a_sharp_photograph_alone():
    finding = find_blur(photograph())
    assert finding.blur is None
    assert "sharp" in finding.message
    assert finding.verdict == "sharp"


def test_an_interlaced_frame_with_no_other_blur_is_named_once():
    scene = sample(side=256)
    frame = np.where(np.arange(256)[:, None] % 2, scene, np.roll(scene, 6, axis=1))
    restored = restore(frame)
    assert restored.finding.blur.kernel().shape == (1, 1)
    assert restored.finding.message.endswith("No other blur was found.")
    assert ["interlaced" in note for note in restored.notes].count(True) == 1
    assert "interlaced" in restored.finding.message


def test_does_not_take_a_sharp_pattern_for_motion():
    squares = np.indices((200, 200)) // 25
    assert find_blur(squares.sum(axis=0) % 2 * 0.9, "motion").blur is None


@pytest.mark.slow
def test_a_repeating_scene_does_not_pass_for_a_wide_shake():
    tiled = np.tile(sample(side=120), (9, 9))
    found = find_blur(degrade(tiled, "disc:3", noise=0.004)).blur
    assert correlation(found.kernel(), DiscBlur(3).kernel()) > 0.9


def test_a_kernels_power_spectrum_includes_the_windows_leakage():
    spectrum, kernel = Spectrum(Scene(Measurements(photograph())).tiles(1, 129, 2)), hook()[:, 1:]
    correlation = np.fft.irfft2(np.abs(np.fft.rfft2(kernel, spectrum.shape)) ** 2)
    expected = np.fft.rfft2(correlation * frequencies_of(128, 128).overlap).real
    assert np.allclose(spectrum._gain(kernel), expected, atol=1e-5)


def test_keeps_to_the_kind_asked_for():
    finding = find_blur(blurred(GaussianBlur(2.5).kernel()), "disc")
    assert isinstance(finding.blur, DiscBlur)
    assert not finding.runners_up


class KernelsAtAScale(Estimator):
    kinds = ("shake",)

    def at_scale(self, scale):
        wrong, right = hook()[::-1], hook()
        return [lambda: [scale.scorer.free_form(each, scale.zoom, 1) for each in (wrong, right)]]


class BlursForTheFrame(Estimator):
    kinds = ("shake",)

    def for_frame(self, frame):
        return [frame.scorer.assess(each, 1) for each in (DiscBlur(5), KernelBlur(hook()))]


@pytest.mark.parametrize("added", [KernelsAtAScale(), BlursForTheFrame()], ids=["scale", "frame"])
@pytest.mark.slow
def test_a_new_estimator_in_the_list_is_used_and_its_best_proposal_wins(added, monkeypatch):
    image = blurred(hook())[:130, :130]
    others = [each for each in estimators.ESTIMATORS if isinstance(each, SingleKernel)]
    monkeypatch.setattr(estimators, "ESTIMATORS", others)
    assert find_blur(image, "shake").blur is None
    others.append(added)
    assert correlation(find_blur(image, "shake").blur.kernel(), hook()) > 0.9
    assert find_blur(image, "disc").blur is None


def test_the_documented_estimator_works(monkeypatch):
    page, names = (ROOT / "docs" / "finding-blur.md").read_text("utf-8"), {}
    exec(page.partition("```python")[2].partition("```")[0], names)
    monkeypatch.setattr(estimators, "ESTIMATORS", [names["HorizontalPan"](), SingleKernel()])
    image = blurred(MotionBlur(11).kernel())[:130, :130]
    assert find_blur(image, "motion").blur == MotionBlur(11)


def test_refuses_an_unknown_kind():
    with pytest.raises(InputError, match="gaussian, disc, motion, shake"):
        find_blur(photograph(), "lens")


@pytest.mark.parametrize(
    ("image", "word"),
    [
        (np.eye(4), "small"),
        (np.eye(5, 3000), "small"),
        (np.zeros((99, 99)), "flat"),
        (np.ones((99, 99, 3)), "flat"),
        (np.full((99, 99), np.nan), "flat"),
        (np.linspace(0, 1, 99) * np.ones((99, 1)), "flat"),
        (np.random.default_rng(0).normal(0.5, 0.05, (200, 200)), "flat"),
    ],
)
def test_says_why_a_picture_is_unreadable(image, word):
    finding = find_blur(image)
    assert finding.blur is None
    assert word in finding.message
    assert finding.verdict == "unreadable"
    assert np.isfinite(finding.noise)


@pytest.mark.parametrize("true", [GaussianBlur(2.5), DiscBlur(6)], ids=str)
@pytest.mark.slow
def test_copes_with_a_dim_picture_full_of_gaps(true):
    image = blurred(true.kernel()) / 100
    image[np.random.default_rng(1).random(image.shape) < 0.002] = np.nan
    image[:20, :30] = np.inf
    before = image.copy()
    assert is_close(find_blur(image, true.spec.partition(":")[0]).blur, true)
    np.testing.assert_array_equal(image, before)


def test_raising_from_progress_cancels():
    def cancel(share, kernel):
        if share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        find_blur(photograph(), progress=cancel)


def test_the_best_region_is_the_one_with_detail():
    image = np.full((900, 2000), 0.5)
    image[600:800, 1500:1700] = photograph() * 0.9
    image[100:300, 100:300] = ndimage.gaussian_filter(photograph(), 6)
    [(top, left, height, width)] = EdgeMap(image).best_boxes(200)
    assert (height, width) == (200, 200)
    assert (top, left) == pytest.approx((600, 1500), abs=40)


def test_finds_the_motion_of_the_shipped_clock():
    assert is_close(find_blur(load(SAMPLES / "clock_motion.png"), "motion").blur, MotionBlur(36, 1))


@pytest.mark.slow
@needs_data
def test_finds_the_radius_that_makes_real_text_readable():
    assert 26 <= find_blur(load(DATA / "real" / "defocused-text.jpg"), "disc").blur.radius <= 28.5


def test_the_hessian_is_the_dense_matrix_of_couplings():
    rng, side = np.random.default_rng(0), 5
    coupling, kernel = rng.random((2 * side - 1,) * 2), rng.random((side, side))
    coupling += coupling[::-1, ::-1].copy()
    hessian = Hessian(side)
    hessian.take(coupling)
    pixels = np.argwhere(np.ones((side, side)))
    dense = coupling[tuple((pixels[:, None] - pixels + side - 1).T)]
    np.testing.assert_allclose(hessian.times(kernel).ravel(), dense @ kernel.ravel(), rtol=1e-5)


def test_a_kernel_has_a_gap_only_if_it_is_wider_than_allowed():
    kernel = np.zeros((5, 41))
    kernel[2, :10] = kernel[2, 30:] = 1
    assert has_gap(kernel, 15)
    assert not has_gap(kernel, 25)


def test_a_job_started_ahead_is_done_once():
    calls = []
    with Workers(lambda *_: None) as workers:
        job = workers.ahead(lambda: calls.append(0) or "done")
        workers.run([lambda: None], 0)
        assert workers.run([job, job], 1) == ["done", "done"]
    assert calls == [0]
