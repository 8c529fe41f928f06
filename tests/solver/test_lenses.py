"""A lens's everyday faults. The pictures are made without the solver's operator."""

import numpy as np
import pytest
from scipy import ndimage

from iadmm_gui.study.photo import psf_image
from solver import DiscBlur, GaussianBlur, InputError, RadialBlur, degrade, find_blur, restore
from solver.blur.specs import parse_blur
from tests.benchmarks.camera import layered, oval, with_soft_corners, zoomed
from tests.benchmarks.scoring import psnr
from tests.pictures import rms, sample

SCENE = sample("astronaut.png")[:300, 90:410].mean(axis=2)
INNER = np.s_[16:-16, 16:-16]


def recorded(light):
    noise = 0.003 * np.random.default_rng(0).standard_normal(light.shape)
    return np.round(255 * (light.clip(0) ** (1 / 2.2) + noise).clip(0, 1)) / 255


def gain(restored, picture):
    return psnr(restored.image[INNER], SCENE[INNER]) - psnr(picture[INNER], SCENE[INNER])


@pytest.mark.parametrize(
    ("blur", "moved"),
    [
        (RadialBlur(0, 0, 14, down=0.4), lambda scene: zoomed(scene, 14, (0.4, 0.5))),
        (RadialBlur(4, 1.5), lambda scene: with_soft_corners(scene, 4, 1.5)),
    ],
)
def test_a_radial_blurs_kernels_blur_as_moving_the_scene_does(blur, moved):
    scene = ndimage.gaussian_filter(SCENE, 0.8)
    ours, theirs = degrade(scene, blur, noise=0, boundary="unknown")[INNER], moved(scene)[INNER]
    assert rms(ours - theirs) < 0.25 * rms(scene[INNER] - theirs)
    assert parse_blur(blur.spec) == blur


def test_a_zooms_streaks_are_pictured_pointing_away_from_the_middle():
    cells = [np.hsplit(row, 3) for row in np.vsplit(psf_image(RadialBlur(0, 0, 20)), 3)]
    above, beside = (np.ptp(np.argwhere(x > 0.5), axis=0) for x in (cells[0][1], cells[1][0]))
    assert above[0] > 10 > above[1]
    assert beside[1] > 10 > beside[0]


@pytest.mark.parametrize("spec", ["radial:3", "radial:-1,2", "radial:1,2,3,0,9", "radial:1,x"])
def test_a_radial_blur_that_cannot_be_is_refused(spec):
    with pytest.raises(InputError):
        parse_blur(spec)


@pytest.mark.slow
def test_a_zoom_is_found_with_its_centre():
    picture = recorded(zoomed(SCENE**2.2, 13, (0.45, 0.55)))
    restored = restore(picture)
    found = restored.finding.blur
    assert found.zoom == pytest.approx(13, rel=0.12)
    assert (found.down, found.right) == pytest.approx((0.45, 0.55), abs=0.04)
    assert gain(restored, picture) > 3


@pytest.mark.slow
def test_soft_corners_are_restored_but_a_soft_background_is_not():
    picture = recorded(with_soft_corners(SCENE**2.2, 4, 1.6))
    restored = restore(picture)
    assert restored.finding.blur.along == pytest.approx(4, rel=0.25)
    assert gain(restored, picture) > 2
    subject = oval(SCENE.shape, (0.5, 0.5), (0.33, 0.3))
    portrait = layered(np.dstack([SCENE] * 3), subject, np.ones((1, 1)), DiscBlur(4).kernel())
    assert find_blur(portrait).blur is None


@pytest.mark.slow
def test_a_softness_of_under_a_pixel_is_removed():
    picture = recorded(ndimage.gaussian_filter(SCENE**2.2, 0.8))
    restored = restore(picture)
    assert isinstance(restored.finding.blur, GaussianBlur)
    assert gain(restored, picture) > 3


@pytest.mark.slow
def test_an_astigmatic_micrograph_is_restored_as_linear_and_keeps_its_data_bar():
    rng, truth = np.random.default_rng(1), 0.1 + 0.8 * sample("camera.png")[60:340, 130:410]
    image = degrade(truth, "ellipse:3,1.3,35", noise=0, boundary="unknown")
    image = (rng.poisson(1500 * image) * (255 / 1500)).round() / 255
    image[-40:] = truth[-40:] = 0
    image[-30:-16, 20:200:5] = truth[-30:-16, 20:200:5] = 1
    restored = restore(image)
    found = restored.finding.blur
    assert (found.along, found.across) == pytest.approx((3, 1.3), abs=0.45)
    assert (found.angle, restored.finding.tone) == (pytest.approx(35, abs=8), 1)
    np.testing.assert_allclose(restored.image[-40:], image[-40:], atol=1e-6)
    assert psnr(restored.image, truth) > psnr(image, truth) + 1.5
