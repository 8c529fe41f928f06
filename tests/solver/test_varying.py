"""Blur that differs across the picture. The pictures are made without the solver's operator."""

import numpy as np
import pytest
from scipy import ndimage

from solver import (
    ColourBlur,
    DiscBlur,
    InputError,
    MappedBlur,
    MotionBlur,
    PathBlur,
    Region,
    RollBlur,
    Settings,
    StopReason,
    deblur,
    degrade,
    find_blur,
    iterate,
    restore,
)
from solver.blur.kernels import similarity
from solver.blur.varying_kinds import lever
from solver.learned import blur_map as mapping
from solver.pipeline import (
    Measurements,
    Problem,
    Subject,
    Viewport,
    blur_from_trails,
    blur_map,
    make_plan,
    render,
    tiles,
)
from tests.benchmarks.camera import aligned_psnr, hand_path, layered, oval, rolled_photograph
from tests.benchmarks.scoring import psnr
from tests.pictures import rms, sample

SCENE = sample("coffee.png")[40:328, 130:450]
SUBJECT = oval(SCENE.shape, (0.52, 0.48), (0.32, 0.28))
INSIDE, OUTSIDE = (
    ndimage.binary_erosion(x, iterations=12, border_value=1) for x in (SUBJECT, ~SUBJECT)
)


def disc(radius):
    return DiscBlur(radius).kernel()


def gain(restored, blurred, where=..., truth=SCENE):
    return psnr(restored[where], truth[where]) - psnr(blurred[where], truth[where])


def reach_in(found, where):
    return found.quantile(0.5, where[:: found.cell, :: found.cell])


@pytest.fixture(scope="module")
def missed():
    return layered(SCENE, SUBJECT, disc(4.2))


def test_the_map_reads_each_layers_radius_in_a_picture_or_a_dim_copy():
    image = layered(SCENE, SUBJECT, disc(2.5), disc(6))
    for each in (image, 0.1 * image.mean(axis=2)):
        found = blur_map(Measurements(each))
        assert (reach_in(found, INSIDE), reach_in(found, OUTSIDE)) == pytest.approx(
            (2.5, 6), rel=0.4
        )


@pytest.mark.parametrize("angle", [30, 120])
def test_the_map_reads_a_motions_direction(angle):
    found = blur_map(Measurements(degrade(SCENE, MotionBlur(13, angle), noise=0.003)))
    turn = np.exp(2j * np.radians(found.angle - angle))
    assert found.mean(found.motion) > 0.5
    assert found.mean(turn.real, found.motion) > 0.7


def test_a_large_pictures_map_tells_slight_blur_from_none(monkeypatch):
    monkeypatch.setattr(mapping, "_MOST_PIXELS", 12_000)
    sharp, soft = (
        blur_map(Measurements(x)) for x in (SCENE, degrade(SCENE, "disc:2.5", noise=0.003))
    )
    assert sharp.cell == 12
    assert sharp.quantile(0.4) < mapping.SHARP < 1.9 < soft.quantile(0.4) < 3.4


@pytest.mark.slow
def test_a_missed_focus_is_named_and_restored_and_the_sharp_part_stays(missed):
    finding = find_blur(missed)
    assert (finding.blur, finding.verdict) == (None, "uneven")
    assert "middle" in finding.message
    assert MappedBlur() in finding.runners_up
    restored = restore(missed, "auto:depth").image
    assert gain(restored, missed, SUBJECT) > 2
    assert psnr(restored[OUTSIDE], SCENE[OUTSIDE]) > 38


def test_a_soft_background_is_left_and_said_to_be_soft():
    finding = find_blur(layered(SCENE, SUBJECT, None, disc(6)))
    assert finding.blur is None
    assert "background is soft" in finding.message


@pytest.mark.slow
def test_with_nothing_sharp_the_background_keeps_its_look():
    image = layered(SCENE, SUBJECT, disc(2.6), disc(8))
    restored = restore(image).image
    assert gain(restored, image, INSIDE) > 2
    assert rms((restored - image)[OUTSIDE]) < 0.35 * rms((SCENE - image)[OUTSIDE])


@pytest.mark.slow
def test_a_slanted_wall_is_restored_all_over():
    rows = np.arange(len(SCENE))[:, None, None] * 8 // len(SCENE)
    bands = [layered(SCENE, SUBJECT * 0, None, disc(x)) for x in np.linspace(1.5, 6, 8)]
    image = np.choose(rows, bands)
    restored = restore(image)
    assert restored.finding.blur == MappedBlur()
    assert min(gain(restored.image, image, part) for part in (np.s_[:140], np.s_[140:])) > 1.5


@pytest.mark.slow
def test_each_colour_gets_its_own_disc():
    radii = 2.2, 3.0, 4.6
    channels = [layered(SCENE, SUBJECT * 0, None, disc(x))[..., n] for n, x in enumerate(radii)]
    found = find_blur(np.dstack(channels)).blur
    assert isinstance(found, ColourBlur)
    assert (found.red, found.green, found.blue) == pytest.approx(radii, rel=0.1)


@pytest.mark.slow
def test_a_subject_is_restored_through_its_mask_and_nothing_else_changes():
    image = layered(SCENE, SUBJECT, MotionBlur(13, 60).kernel())
    restored = restore(image, mask=SUBJECT)
    assert similarity(restored.finding.blur.kernel(), MotionBlur(13, 60).kernel()) > 0.8
    assert gain(restored.image, image, SUBJECT) > 2.5
    np.testing.assert_array_equal(restored.image[~SUBJECT], image[~SUBJECT])


def test_each_region_has_its_own_blur_and_strength():
    image = np.hstack(
        [degrade(SCENE[:120, :150], x, noise=0.003) for x in ("disc:3", "motion:9,0")]
    )
    left, right = Region(0, 0, 140, 120), Region(160, 0, 140, 120, strength=0.5)
    both = restore(image, "disc:3", region=[left, Subject(right, "motion:9,0")]).image
    alone = restore(image, "disc:3", region=left).image
    full = restore(image, "motion:9,0", region=(160, 0, 140, 120)).image
    np.testing.assert_allclose(both - image, alone - image + (full - image) / 2, atol=1e-5)
    assert rms(full - image) > 0.01


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (np.ones((50, 60)), "the mask is 60×50 pixels, but the picture is 320×288"),
        (np.zeros(SCENE.shape[:2]), "empty"),
        (oval(SCENE.shape, radii=(0.01, 0.2)), "at least 16"),
        (oval(SCENE.shape, radii=(0.06, 0.06)), "too small to tell its blur"),
    ],
)
def test_a_mask_that_cannot_serve_is_explained(mask, cause):
    with pytest.raises(InputError, match=cause):
        restore(SCENE, mask=mask)


@pytest.mark.slow
def test_a_mapped_blur_has_live_iterates_that_end_on_the_saved_picture(missed):
    *steps, last = iterate(missed, "depth", reference=SCENE)
    assert last.stop_reason == StopReason.PASSES_DONE
    assert len({each.metrics.snr for each in steps}) == len(steps) > 5
    np.testing.assert_allclose(last.image, deblur(missed, "depth").image, atol=1e-4)
    smoother = deblur(missed, "depth", Settings(smoothing=10)).image
    assert rms(smoother - missed) < 0.85 * rms(last.image - missed)


@pytest.mark.slow
def test_a_preview_of_layers_is_near_the_whole(missed):
    plan = make_plan(Problem(missed, "depth"), Settings())
    whole = Viewport().render(plan, lambda _: None).image
    part = Viewport((100, 90, 120, 140)).render(plan, lambda _: None).image
    assert rms(part - whole[100:220, 90:230]) < 0.3 * rms(part - missed[100:220, 90:230])
    small = Viewport((0, 0, 288, 320), 2).render(plan, lambda _: None).image
    means = (x.reshape(144, 2, 160, 2, 3).mean(axis=(1, 3)) for x in (whole, missed))
    assert np.less(*(rms(small - each) for each in means))


def test_a_rolls_kernels_blur_as_turning_the_scene_does():
    scene = SCENE[:200, :260]
    turned, _ = rolled_photograph(scene, RollBlur(14).path, gamma=1, margin=20)
    ours = degrade(scene, "roll:14", noise=0, boundary="unknown")[20:-20, 20:-20]
    assert rms(ours - turned) < 0.35 * rms(scene[20:-20, 20:-20] - turned)


@pytest.mark.slow
def test_a_rolling_camera_is_found_and_undone():
    image, truth = rolled_photograph(sample("coffee.png"), hand_path(11) * 0.8, margin=20)
    restored = restore(image, settings=Settings(max_iterations=8))
    assert isinstance(restored.finding.blur, PathBlur)
    assert aligned_psnr(restored.image, truth, 20) > aligned_psnr(image, truth, 20) + 1.5


@pytest.mark.slow
def test_several_light_trails_give_the_kernel_where_none_was_clicked():
    night, lamps = np.full((360, 480, 3), 0.002), [(70, 60), (290, 420), (80, 410), (280, 80)]
    night[tuple(np.transpose(lamps))] = 12
    path = hand_path(3)
    image, _ = rolled_photograph(night ** (1 / 2), path, gamma=2, margin=1)
    poses = path[np.argmin(np.abs(np.diff(path, axis=0)).sum(axis=1))]
    clicks = [
        np.array(x) + poses[1:] + poses[0] * lever(np.array(x), image.shape) for x in lamps[:3]
    ]
    found = blur_from_trails(Measurements(image), np.array(clicks, int).tolist(), lambda *_: None)
    drawn = (image[250:310, 50:110, 0] ** 2 - 0.004).clip(0)
    assert similarity(found.kernel_at(280 / 360, 80 / 480, image.shape), drawn) > 0.8


@pytest.mark.slow
def test_strips_come_out_as_the_whole_picture_does(monkeypatch):
    image = layered(SCENE, SUBJECT, disc(2.5), disc(4))[..., 1]
    whole, shares = deblur(image, "depth").image, []
    monkeypatch.setattr(tiles, "_STRIP_PIXELS", image.size // 2)
    monkeypatch.setattr(tiles, "_STRIP_OVERLAP", 16)
    strips = deblur(image, "depth", progress=shares.append).image
    assert 0 < rms(strips - whole) < 0.25 * rms(whole - image)
    assert shares == sorted(shares)


@pytest.mark.parametrize("backdrop", [DiscBlur(2), MappedBlur()])
def test_a_region_lies_over_the_restoration_of_the_whole_picture(backdrop):
    image, box = ndimage.gaussian_filter(sample(side=64), 1.5), Region(0, 0, 40, 64)
    whole, part = restore(image, backdrop).image, restore(image, DiscBlur(3), region=box).image
    half = Subject(Region(0, 0, 40, 64, strength=0.5), DiscBlur(3))
    both = render(make_plan(Problem(image, backdrop, others=[half]), Settings())).image
    np.testing.assert_allclose(both[:, 40:], whole[:, 40:], atol=1e-5)
    np.testing.assert_allclose(both[:, :35], (whole + part)[:, :35] / 2, atol=1e-5)


def test_the_guard_marks_nothing_between_regions():
    boxes = [Subject(Region(left, 0, 48, 160), DiscBlur(5)) for left in (0, 112)]
    problem = Problem(sample(side=160), boxes[0].blur, region=boxes[0].region, others=boxes[1:])
    plan, view = make_plan(problem, Settings(guard=True, max_iterations=10)), Viewport()
    guard_map = view.guard_map(view.solve(plan, lambda _: None).image, plan, lambda _: None)
    assert guard_map.held.max() > 0.5
    assert not guard_map.held[:, 48 // guard_map.cell : 112 // guard_map.cell].any()
