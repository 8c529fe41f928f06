"""Special recordings, noise that is not white, and night scenes."""

import numpy as np
import pytest
from scipy import ndimage

from solver import DiscBlur, MotionBlur, Settings, deblur, degrade, restore
from solver.blur.kernels import similarity
from solver.camera.grain import grain
from solver.camera.recordings import RECORDINGS, Recording, detect_recording
from solver.camera.stars import is_star_field
from solver.simulation import random_trail
from tests.benchmarks import recordings
from tests.benchmarks.scoring import psnr
from tests.pictures import rms, sample

DISC, SHARP = DiscBlur(3).kernel(), np.ones((1, 1))
TRAIL = random_trail(17, np.random.default_rng(2))
BEST = Settings(penalty="learned")
SCENE = sample("astronaut.png")[30:230, 120:320]


@pytest.mark.parametrize(
    ("made", "kernel", "word", "gain"),
    [
        (recordings.interlaced(SCENE, 7), MotionBlur(7, 0).kernel(), "interlaced", 5),
        (recordings.screened(SCENE, DISC, 4.6), DISC, "halftone", 3.5),
        (recordings.raw_mosaic(SCENE, DISC, "GRBG"), DISC, "Bayer", 2.5),
    ],
)
@pytest.mark.slow
def test_a_recording_is_preprocessed_with_a_note(made, kernel, word, gain):
    recorded, sharp = made
    result, inner = deblur(recorded, kernel), np.s_[12:-12, 12:-12]
    assert word in result.notes[0]
    assert psnr(result.image[inner], sharp[inner]) > psnr(recorded[inner], sharp[inner]) + gain


def test_a_new_kind_of_recording_needs_only_its_place_in_the_list(monkeypatch):
    class Negative(Recording):
        note, is_defect = "It is a negative.", False

        @classmethod
        def detect(cls, image):
            return cls()

        def prepare(self, image):
            return image.max() + image.min() - image

        def put_back(self, image, corner, step):
            return 1 - image

    positive = degrade(sample(side=64), DISC, noise=0.004, boundary="unknown")
    positive = (positive - positive.min()) / np.ptp(positive)
    expected = 1 - deblur(positive, DISC).image
    monkeypatch.setattr("solver.camera.recordings.RECORDINGS", [*RECORDINGS, Negative])
    result = deblur(1 - positive, DISC)
    assert result.notes[0] == Negative.note
    np.testing.assert_allclose(result.image, expected, atol=1e-4)


def test_a_photograph_whose_noise_is_given_is_still_preprocessed():
    recorded, settings = recordings.interlaced(SCENE, 7)[0], Settings(max_iterations=1)
    result = deblur(recorded, "motion:7,0", settings, noise=0.004, simulated=False)
    assert "interlaced" in result.notes[0]


def test_patterns_in_the_scene_are_not_taken_for_a_recording():
    down, across = np.indices(SCENE.shape[:2])
    mesh, blind = 1 - 0.7 * ((down % 6 < 2) | (across % 6 < 2)), 1 - 0.3 * (down % 2)
    for pattern in (1, mesh, blind):
        assert detect_recording(SCENE * np.atleast_3d(pattern)) is None
        assert detect_recording(SCENE[..., 1] * pattern) is None


def test_grain_is_measured_at_its_low_frequencies():
    """A Gaussian blob of width w gathers 4πw² times the variance at zero frequency."""
    scene = sample(side=256)
    found = grain(recordings.grainy(scene, DISC, 0.8, 0.04)[0], DISC)
    assert found == pytest.approx(0.04 * 0.8 * (4 * np.pi) ** 0.5, rel=0.3)
    assert grain(recordings.grainy(scene, DISC, 0.8, 0.001)[0], DISC) < 0.01


def test_grain_is_not_sharpened():
    recorded, sharp = recordings.grainy(SCENE, DISC, 0.9, 0.04)
    assert psnr(deblur(recorded, DISC).image, sharp) > psnr(recorded, sharp) + 1


@pytest.mark.parametrize("settings", [Settings(), BEST])
def test_stars_keep_their_light(settings):
    kernel = MotionBlur(13, 40).kernel()
    recorded, sharp = recordings.star_field(192, kernel, count=30, noise=0.003, seed=7)
    result = deblur(recorded, kernel, settings)
    assert "stars" in result.notes[0]
    assert recordings.star_light(result.image, sharp) == pytest.approx(1, abs=0.03)
    assert psnr(result.image, sharp) > psnr(recorded, sharp) + 6


@pytest.mark.slow
def test_the_psf_is_measured_from_the_stars_themselves():
    kernel = MotionBlur(9, 40).kernel()
    recorded, sharp = recordings.star_field(256, kernel, count=40, seed=3)
    restored = restore(recorded, "auto")
    assert "own stars" in restored.finding.message
    assert similarity(restored.finding.blur.kernel(), kernel) > 0.9
    assert psnr(restored.image, sharp) > psnr(recorded, sharp) + 6


@pytest.mark.slow
def test_stars_whose_blur_grows_across_the_frame_keep_their_flux():
    rng, (rows, columns) = np.random.default_rng(0), np.indices((260, 260))
    centres = 30 + 50 * np.indices((5, 5)).reshape(2, -1).T + rng.uniform(-4, 4, (25, 2))
    fluxes, light = 10 ** rng.uniform(4.8, 5.4, 25), np.full((260, 260), 300.0)
    distances = [np.hypot(rows - row, columns - column) for row, column in centres]
    for distance, flux, width in zip(distances, fluxes, 1.5 + centres[:, 1] / 120, strict=True):
        light += flux / (2 * np.pi * width**2) * np.exp(-0.5 * (distance / width) ** 2)
    recorded = rng.poisson(light).astype(np.uint16)
    image = 65535 * restore(recorded, "auto", BEST).result.image
    found = [np.sum(image[x < 15] - np.median(image[abs(x - 20) < 3])) for x in distances]
    np.testing.assert_allclose(found, fluxes, rtol=0.03)
    assert image.max() > 1.5 * recorded.max()


def test_equally_bright_beads_keep_their_light():
    beads = np.zeros((96, 96))
    beads[18::30, 18::30] = 12
    recorded = 0.01 + degrade(beads, "gaussian:1.8", noise=0.0005)
    assert np.sum(deblur(recorded, "gaussian:1.8").image - 0.01) == pytest.approx(9 * 12, rel=0.02)


def test_highlights_lines_and_photographs_are_not_stars():
    lines = ndimage.gaussian_filter(
        np.diag(np.linspace(0.1, 1, 200)) @ (np.indices((200, 200)) % 23 == 0).any(axis=0), 1
    )
    for image in (recordings.lamplit(0 * SCENE, TRAIL, count=30)[0], lines, 0.999 * SCENE):
        assert not is_star_field(image)


@pytest.mark.slow
def test_a_defocused_barcode_becomes_readable():
    marks = recordings.code("40912376", "Code128", 3)[:30]
    recorded = recordings.printed(marks, 4.6, side=290)[0][85:-85, :, 0]
    assert not recordings.decoded(recorded)
    assert recordings.decoded(restore(recorded).image) == ["40912376"]


@pytest.mark.slow
def test_best_puts_no_tails_back_on_lamps():
    recorded, sharp = recordings.lamplit(SCENE, TRAIL)
    highlights = ndimage.binary_dilation(sharp.max(axis=2) > 0.5)
    tails = ndimage.binary_dilation(highlights, iterations=10) & ~highlights
    quick, best = (deblur(recorded, TRAIL, each).image - sharp for each in (Settings(), BEST))
    assert rms(best[tails].clip(0)) < 1.1 * rms(quick[tails].clip(0))


def test_a_weave_is_not_taken_for_grain():
    rng, kernel = np.random.default_rng(0), DiscBlur(2).kernel()
    noise = ndimage.gaussian_filter(rng.standard_normal((320, 320)), 0.8)
    threads = np.add.outer(*(sum(np.sin(x * np.arange(320)) for x in (0.8, 1.25, 1.7)),) * 2)
    grainy, woven = (0.5 + 0.02 * each / each.std() for each in (noise, threads + noise))
    assert grain(grainy, kernel) > 0.02 > 4 * grain(woven, kernel)
