import numpy as np
import pytest
from scipy import ndimage, signal

from solver import DiscBlur, GaussianBlur, InputError, KernelBlur, MotionBlur, find_blur
from solver.camera.survey import Survey
from solver.finder.candidates import CAUTION, WIDE_SHAKE_REACH
from solver.finder.regions import cut_patch
from solver.finder.shake import trace_shake
from tests.benchmarks.finding import SAMPLES, is_close, through_jpeg
from tests.benchmarks.scoring import capture, load
from tests.data import DATA, needs_data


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


def likeness(one, other):
    return signal.correlate(one, other).max() / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.mark.parametrize("true", [GaussianBlur(2.5), DiscBlur(7.4), MotionBlur(21, 35)], ids=str)
def test_tells_the_kind_and_size_of_a_blur_in_a_colour_jpeg(true):
    finding = find_blur(through_jpeg(blurred(true.kernel(), "astronaut")))
    assert is_close(finding.blur, true)
    assert finding.blur not in finding.runners_up


def test_finds_camera_shake_centred_and_the_right_way_round():
    reports = []
    finding = find_blur(blurred(hook()), progress=lambda *report: reports.append(report))
    assert isinstance(finding.blur, KernelBlur)
    kernel = finding.blur.kernel()
    assert likeness(kernel, hook()) > 0.9
    assert ndimage.center_of_mass(kernel) == pytest.approx(np.array(kernel.shape) // 2, abs=0.51)
    assert finding.noise == pytest.approx(0.005, rel=0.3)

    shares = [share for share, _ in reports]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert sum(kernel is not None for _, kernel in reports) > 100


def test_traces_a_wide_shake_at_half_resolution():
    wide = ndimage.zoom(hook(), 2, order=1)
    image, _ = capture(
        load(SAMPLES / "camera.png"), wide / wide.sum(), 0.005, np.random.default_rng(0)
    )
    patch = cut_patch(image, (30, 60, 400, 400))
    *_, (_, kernel) = trace_shake(patch, WIDE_SHAKE_REACH, caution=CAUTION, halvings=1)
    assert likeness(kernel, wide) > 0.9


def test_leaves_a_sharp_photograph_alone():
    finding = find_blur(photograph())
    assert finding.blur is None
    assert "sharp" in finding.message


def test_does_not_take_a_sharp_pattern_for_motion():
    squares = np.indices((200, 200)) // 25
    assert find_blur(squares.sum(axis=0) % 2 * 0.9, "motion").blur is None


def test_keeps_to_the_kind_asked_for():
    finding = find_blur(blurred(GaussianBlur(2.5).kernel()), "disc")
    assert isinstance(finding.blur, DiscBlur)
    assert not finding.runners_up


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
def test_says_why_it_cannot_tell(image, word):
    finding = find_blur(image)
    assert finding.blur is None
    assert word in finding.message
    assert np.isfinite(finding.noise)


@pytest.mark.parametrize("true", [GaussianBlur(2.5), DiscBlur(6)], ids=str)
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


def test_the_best_region_has_detail_and_no_glare():
    image = np.full((900, 2000), 0.5)
    image[600:800, 1500:1700] = photograph() * 0.9
    image[100:300, 100:300] = (photograph() * 5).clip(0, 1)
    [(top, left, height, width)] = Survey(image).best_boxes(200)
    assert (height, width) == (200, 200)
    assert (top, left) == pytest.approx((600, 1500), abs=40)


def test_finds_the_motion_of_the_shipped_clock():
    assert is_close(find_blur(load(SAMPLES / "clock_motion.png"), "motion").blur, MotionBlur(36, 1))


@needs_data
def test_finds_the_radius_that_makes_real_text_readable():
    assert 26 <= find_blur(load(DATA / "real" / "defocused-text.jpg"), "disc").blur.radius <= 28.5
