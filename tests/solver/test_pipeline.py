"""One call from a picture to its result, which measures it once."""

from collections import Counter
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage

from iadmm_gui.cli import main
from solver import DiscBlur, Finding, InputError, Region, Settings, deblur, degrade, restore
from solver.camera import measurements
from solver.pipeline import Measurements, Problem, Viewport, calibration, make_plan
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph
from tests.benchmarks.scoring import psnr
from tests.pictures import rms, sample, save

TRAIL = random_trail(15, np.random.default_rng(2))


@pytest.fixture(scope="module")
def shot():
    return photograph(sample("astronaut.png")[:260, 110:390], TRAIL)


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def count(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: counts.update([name]) or real(*given))

    for name in ("find_suspects", "noise_variances", "compression_noise"):
        count(measurements, name)
    for name in ("best_tone", "errors"):
        count(calibration._Trials, name)
    return counts


@pytest.mark.slow
def test_one_call_gives_the_picture_that_the_command_saves(shot, tmp_path):
    path, shares = save(tmp_path / "a.png", shot[0]), []
    assert main(["deblur", str(path), "-o", str(tmp_path / "b.png"), "--blur", "auto"]) == 0
    restored = restore(iio.imread(path), progress=shares.append)
    np.testing.assert_array_equal(np.round(255 * restored.image), iio.imread(tmp_path / "b.png"))
    assert psnr(restored.image, shot[1]) > psnr(shot[0], shot[1]) + 3
    assert restored.notes[0] == restored.finding.message
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.slow
def test_the_finder_and_the_restoration_share_their_measurements(shot, calls):
    assert restore(shot[0]).finding.tone == 2
    assert calls == {"find_suspects": 1, "noise_variances": 1, "compression_noise": 1, "errors": 1}


def test_every_box_scale_and_setting_comes_from_one_calibration(shot, calls):
    picture = Measurements(shot[0])
    for smoothing, viewport in enumerate([Viewport(), Viewport(step=3), Viewport((8, 9, 40, 50))]):
        plan = make_plan(Problem(picture, TRAIL), Settings(smoothing=1 + smoothing))
        viewport.render(plan, float)
    assert set(calls.values()) == {1}


def test_a_sharp_picture_comes_back_as_a_copy_with_the_reason():
    sharp = sample()[50:250, 140:340]
    restored = restore(sharp)
    assert restored.result is None
    assert "sharp" in restored.notes[0]
    assert restored.image is not sharp
    np.testing.assert_array_equal(restored.image, sharp)


@pytest.mark.slow
def test_a_given_blur_or_kind_is_followed():
    blurred, settings = degrade(sample(side=160), "disc:4", noise=0.004), Settings(smoothing=2)
    given = restore(blurred, "disc:3", settings)
    assert given.finding is None
    np.testing.assert_array_equal(given.image, deblur(blurred, "disc:3", settings).image)
    assert "gaussian" in restore(blurred, "auto:gaussian").finding.blur.spec


@pytest.mark.slow
def test_a_region_is_restored_from_its_real_surroundings():
    blurred = degrade(sample("coffee.png", 300), TRAIL, noise=0.004, boundary="unknown")
    settings, box = Settings(sigma=4e-4, data_term="plain", epsilon=0), np.s_[90:190, 80:220]
    whole, alone = (deblur(each, TRAIL, settings).image for each in (blurred, blurred[box]))
    image = restore(blurred, TRAIL, settings, region=(80, 90, 140, 100)).image
    inner = np.s_[8:-8, 8:-8]  # clear of the feather
    assert rms((image - whole)[box][inner]) < 0.3 * rms((alone - whole[box])[inner])
    image[box] = blurred[box]
    np.testing.assert_array_equal(image, blurred)


@pytest.mark.parametrize("blur", [DiscBlur(5), TRAIL], ids=["disc", "shake"])
@pytest.mark.slow
def test_sharp_surroundings_do_not_ring_into_a_region(blur):
    sharp, box = sample("coffee.png", 300), np.s_[60:220, 50:250]
    blurred = degrade(sharp, blur, noise=0.004, boundary="unknown")
    subject = sharp.copy()
    subject[box] = blurred[box]
    among_blurred, among_sharp = (
        psnr(restore(each, blur, region=Region(50, 60, 200, 160)).image[box], sharp[box])
        for each in (blurred, subject)
    )
    assert among_sharp > among_blurred - 0.5


def test_the_bounds_of_a_finding_can_be_passed_to_restore():
    blurred = degrade(sample(side=200)[:120], "disc:3", noise=0.004, boundary="unknown")
    finding = Finding(DiscBlur(3), 0.004, "", (), region=(10, 70, 50, 120))
    top, left, height, width = finding.region
    changed = restore(blurred, finding.blur, region=finding.bounds).image != blurred
    assert ndimage.find_objects(changed.astype(int)) == [
        np.s_[top : top + height, left : left + width]
    ]


@pytest.mark.slow
def test_a_tone_curve_that_was_set_outranks_the_one_found(shot):
    finding = restore(shot[0], settings=Settings(max_iterations=1)).finding
    assert finding.applied_to(Settings()) == Settings(tone=2, guard=True)
    for settings in (Settings(tone=1.5), Settings(linear_light=True), Settings(data_term="plain")):
        assert finding.applied_to(settings) == replace(settings, guard=True)
    assert replace(finding, tone=None).applied_to(Settings()) == Settings(guard=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"blur": "auto:lens"}, "kind of blur"),
        ({"region": 5}, "left, top"),
        ({"region": (1, 2, 3)}, "LEFT,TOP"),
        ({"region": (40, 0, 40, 40)}, "outside the picture"),
        ({"settings": "learned"}, "Settings"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        restore(sample(side=64), **arguments)
