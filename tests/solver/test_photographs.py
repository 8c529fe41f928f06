"""Restoring with the default settings, and the faults that users of other tools have met."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.signal import convolve2d
from skimage.metrics import structural_similarity

from solver import RECOMMENDED, DiscBlur, InputError, Settings, deblur, degrade
from solver.camera.noise import estimate_noise
from solver.pipeline import tiles
from solver.quality import ssim
from tests.benchmarks.scoring import capture, psnr
from tests.pictures import blocks, rms, sample

DISC = DiscBlur(3).kernel()
L_SHAPE = np.array([[1, 0, 0, 0, 0], [1, 0, 0, 0, 0], [1, 0, 0, 0, 0], [1, 1, 1, 1, 1.0]])


def photograph(scene, kernel=DISC, noise=0.003):
    return capture(scene, kernel, noise, np.random.default_rng(0))


@pytest.mark.parametrize(
    "kernel", [np.ones((5, 5)), np.ones((4, 6)), L_SHAPE], ids=["odd", "even", "L"]
)
@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_a_dot_comes_back_on_its_pixel(kernel, boundary):
    blurred = np.full((40, 44), 0.1)
    top, left = 21 - kernel.shape[0] // 2, 17 - kernel.shape[1] // 2
    blurred[top : top + kernel.shape[0], left : left + kernel.shape[1]] += (
        0.8 * kernel / kernel.sum()
    )
    restored = deblur(blurred, kernel, Settings(boundary=boundary)).image
    assert np.unravel_index(restored.argmax(), restored.shape) == (21, 17)
    assert restored.max() > 0.5


@pytest.mark.parametrize("shape", [(17, 19), (17, 19, 3)])
def test_size_is_kept(shape):
    assert deblur(blocks(shape), "disc:2").image.shape == shape


def test_the_kernels_scale_is_irrelevant():
    blurred, _ = photograph(sample(side=64))
    np.testing.assert_allclose(
        deblur(blurred, DISC * 65535).image, deblur(blurred, DISC).image, atol=1e-4
    )


@pytest.mark.parametrize(
    ("image", "kernel", "cause"),
    [
        (blocks((16, 16)), np.zeros((3, 3)), "all zero"),
        (blocks((16, 16)), np.ones((3, 17)), "larger than the image"),
        (np.ones((1, 1)), [[1]], "too small"),
        (np.ones((8, 8, 4)), [[1]], "shape"),
        (np.ones((8, 8), int), [[1]], "floats"),
    ],
)
def test_refusals_name_their_cause(image, kernel, cause):
    with pytest.raises(InputError, match=cause):
        deblur(image, kernel)


@pytest.mark.parametrize("level", [0, 0.4, 1])
@pytest.mark.parametrize("shape", [(30, 41), (30, 41, 3)])
def test_constant_images_are_unchanged(level, shape):
    np.testing.assert_allclose(deblur(np.full(shape, float(level)), DISC).image, level, atol=7e-6)


def test_one_nan_does_not_spread():
    blurred, _ = photograph(sample(side=96))
    damaged = blurred.copy()
    damaged[40, 50] = np.nan
    assert rms(deblur(damaged, DISC).image - deblur(blurred, DISC).image) < 0.002


def test_dim_levels_are_kept():
    image = np.zeros((32, 32, 3), np.uint16) + np.array([200, 1000, 200], np.uint16)
    np.testing.assert_allclose(deblur(image, DISC).image * 65535, image, atol=0.4)


def test_a_dim_picture_is_restored_as_well_as_a_bright_one():
    blurred, truth = photograph(sample(side=128))
    assert (
        psnr(deblur(blurred / 60, DISC).image * 60, truth)
        > psnr(deblur(blurred, DISC).image, truth) - 0.5
    )


def test_borders_do_not_ring():
    scene = np.linspace(0.1, 0.7, 140) + 0.25 * sample(side=140)
    blurred, truth = photograph(scene)

    def border_ratio(boundary):
        error = deblur(blurred, DISC, Settings(boundary=boundary)).image - truth
        inside = np.zeros(error.shape, bool)
        inside[10:-10, 10:-10] = True
        return rms(error[~inside]) / rms(error[inside])

    assert border_ratio("unknown") < 1.5 < border_ratio("periodic")


@pytest.mark.parametrize("colour", [False, True])
def test_clipped_highlights_do_not_ring(colour):
    scene = np.full((80, 80), 0.3)
    scene[35:45, 35:45] = 4
    blurred = convolve2d(scene, DISC, "same", "symm") + 0.003 * np.random.default_rng(
        0
    ).standard_normal(scene.shape)
    if colour:
        blurred = np.dstack([blurred, np.full((80, 80), 0.3), np.full((80, 80), 0.3)])

    def ringing(white, data_term):
        settings = Settings(data_term=data_term)
        image = deblur(white * blurred.clip(0, 1), DISC, settings, noise=0.003).image
        restored = np.atleast_3d(image / white)
        return rms(restored[scene < 1] - 0.3)

    # Clipped at 0.9, the highlight is recognised as one only by the camera's data term.
    recognised = ringing(1.0, "plain"), ringing(1.0, "camera"), ringing(0.9, "camera")
    assert max(recognised) < 0.4 * ringing(0.9, "plain")


@pytest.mark.parametrize(("data_term", "gain"), [("plain", 0.3), ("camera", 0.1)])
def test_luma_chroma_beats_separate_channels(data_term, gain):
    blurred, truth = photograph(sample("chelsea.png", 128), noise=0.03)
    mixed, apart = (
        psnr(deblur(blurred, DISC, Settings(colour=c, data_term=data_term)).image, truth)
        for c in ("luma-chroma", "rgb")
    )
    assert mixed > apart + gain
    assert apart > psnr(blurred, truth) + 0.7


def test_linear_light_undoes_a_blur_made_in_linear_light():
    truth = blocks((64, 64))
    blurred = (
        degrade(((truth + 0.055) / 1.055) ** 2.4, DISC, noise=1e-4) ** (1 / 2.4) * 1.055 - 0.055
    )
    linear, encoded = (
        deblur(blurred, DISC, replace(RECOMMENDED, linear_light=on), reference=truth, noise=1e-3)
        for on in (True, False)
    )
    assert linear.metrics.snr > encoded.metrics.snr + 5
    assert linear.metrics.error == pytest.approx(np.linalg.norm(linear.image - truth), rel=1e-3)


@pytest.mark.parametrize("noise", [0.003, 0.01, 0.03])
def test_noise_is_found_in_white_noise(noise):
    blurred, _ = photograph(0.1 + 0.8 * sample(), noise=noise)
    assert estimate_noise(blurred, DISC) == pytest.approx(noise, rel=0.15)


def test_noise_is_found_under_jpeg_compression():
    kernel = DiscBlur(10).kernel()
    blurred, _ = photograph(0.1 + 0.8 * sample(), kernel, 0.01)
    file = io.BytesIO()
    Image.fromarray((blurred * 255).round().astype(np.uint8)).save(file, "JPEG", quality=80)
    assert estimate_noise(np.asarray(Image.open(file)) / 255, kernel) == pytest.approx(
        0.01, rel=0.3
    )


@pytest.mark.slow
def test_tiles_leave_no_seams(monkeypatch):
    blurred, truth = photograph(sample("coffee.png", 330))
    whole = deblur(blurred, DISC, reference=truth)
    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 0)
    monkeypatch.setattr(tiles, "_TILE_SIDES", (200, 200))
    seen = []
    tiled = deblur(blurred, DISC, Settings(shortcuts=False), reference=truth, progress=seen.append)
    gap = np.abs(tiled.image - whole.image)[12:-12, 12:-12]  # the seams are inside
    assert 0 < max(gap.mean(axis=(0, 2)).max(), gap.mean(axis=(1, 2)).max()) < 0.5 / 255
    assert tiled.metrics.snr == pytest.approx(whole.metrics.snr, abs=0.03)
    assert seen == sorted(seen)


@pytest.mark.parametrize("name", ["camera.png", "coffee.png"])
def test_ssim_matches_scikit_image(name):
    blurred, truth = photograph(sample(name, 200))
    expected = structural_similarity(
        blurred,
        truth,
        data_range=1,
        gaussian_weights=True,
        use_sample_covariance=False,
        channel_axis=2 if truth.ndim == 3 else None,
    )
    assert ssim(blurred, truth) == pytest.approx(expected, abs=1e-6)
