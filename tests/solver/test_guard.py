"""The guard, the confidence, Amount and Grain."""

import numpy as np
import pytest
from scipy import ndimage

from solver import DiscBlur, Settings, deblur, degrade, find_blur, iterate, restore
from solver.learned.guard import judge
from tests.benchmarks.camera import layered
from tests.benchmarks.scoring import psnr
from tests.pictures import rms, sample

SCENE = sample("coffee.png")[60:260, 130:450]
LEFT, RIGHT = np.s_[10:-10, 10:130], np.s_[10:-10, 200:-10]
GUARDED = Settings(guard=True)


@pytest.fixture(scope="module")
def half_blurred():
    is_left = np.broadcast_to(np.arange(320) < 160, (200, 320))
    return layered(SCENE, is_left, DiscBlur(4).kernel())


@pytest.fixture(scope="module")
def grainy():
    return degrade(SCENE[:120, :160], "disc:3", noise=0.015, boundary="unknown")


@pytest.mark.slow
def test_the_guard_keeps_the_gain_and_undoes_the_harm_and_says_where(half_blurred):
    bare, guarded = (deblur(half_blurred, "disc:4", each) for each in (Settings(), GUARDED))

    def scores(part):
        return [psnr(x[part], SCENE[part]) for x in (half_blurred, bare.image, guarded.image)]

    before, ruined, saved = scores(RIGHT)
    assert saved > ruined + 10
    assert rms((guarded.image - half_blurred)[RIGHT]) < 0.25 * rms(
        (bare.image - half_blurred)[RIGHT]
    )
    before, restored, kept = scores(LEFT)
    assert kept - before > 0.8 * (restored - before) > 1
    assert any("guard" in note and "right" in note for note in guarded.notes)
    assert not any("guard" in note for note in bare.notes)


@pytest.mark.slow
def test_a_wrong_kernel_does_no_harm_when_guarded():
    image = degrade(SCENE, "motion:11,30", noise=0.004, boundary="unknown")
    bare, guarded = (deblur(image, "motion:15,110", x).image for x in (Settings(), GUARDED))
    assert psnr(bare, SCENE) < psnr(image, SCENE) - 2 < psnr(guarded, SCENE) - 1.7


def test_the_guard_watches_only_a_found_blur_unless_told(grainy):
    finding = find_blur(grainy, "disc")
    assert finding.applied_to(Settings()).guard is True
    assert finding.applied_to(Settings(guard=False)).guard is False
    unguarded = deblur(grainy, "disc:5", Settings(guard=False)).image
    np.testing.assert_array_equal(restore(grainy, "disc:5").image, unguarded)


@pytest.mark.slow
def test_tiles_are_judged_nearly_as_the_whole_is(half_blurred, monkeypatch):
    pair = half_blurred.mean(axis=2), deblur(half_blurred, "disc:4").image.mean(axis=2)
    whole = judge(*pair).share
    monkeypatch.setattr("solver.learned.tiling._TILE", 160)
    assert np.abs(judge(*pair).share - whole)[3:-3, 3:-3].mean() < 0.06


def test_amount_mixes_the_result_with_the_picture(grainy):
    full = deblur(grainy, "disc:3").image
    *_, last = iterate(grainy, "disc:3", Settings(amount=0.3))
    np.testing.assert_allclose(last.image, 0.3 * full + 0.7 * grainy, atol=1e-3)
    np.testing.assert_allclose(
        deblur(grainy, "disc:3", Settings(amount=0)).image, grainy, atol=1e-6
    )


def test_grain_brings_back_the_pictures_own_noise_and_not_its_blur(grainy):
    noise = grainy - degrade(SCENE[:120, :160], "disc:3", noise=0, boundary="unknown")
    plain, textured = (deblur(grainy, "disc:3", Settings(grain=x)).image for x in (0, 1))
    added = textured - plain
    assert np.corrcoef(added.ravel(), noise.ravel())[0, 1] > 0.7
    assert rms(added) > 0.6 * rms(noise)
    coarse = (ndimage.gaussian_filter(x, (1.5, 1.5, 0)) for x in (added, grainy - plain))
    assert rms(next(coarse)) < 0.3 * rms(next(coarse))


def test_gaps_in_the_picture_stay_filled_when_finished(grainy):
    image = grainy.copy()
    image[40:44, 50:54] = np.nan
    settings = Settings(guard=True, amount=0.5, grain=0.5)
    assert np.isfinite(deblur(image, "disc:3", settings).image).all()
