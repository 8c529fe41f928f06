"""The photographer's workspace, with one photograph."""

import errno
import os
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColorSpace, QGuiApplication
from PySide6.QtTest import QTest

from solver import DiscBlur, KernelBlur, Region, degrade
from solver.blur.kernels import similarity
from solver.simulation import random_trail
from tests.benchmarks.scoring import load, psnr
from tests.pictures import blocks, night_scene, rms, sample, save
from tests.window.driver import Driver, spin, wait_for


@pytest.mark.slow
def test_a_dropped_jpeg_is_restored_and_saved_without_a_question(first_launch, blurry, tmp_path):
    user, jpeg = first_launch, tmp_path / "photo.JPG"
    Image.open(blurry).save(jpeg, quality=95)
    user.enter("restore")
    assert user.viewer.welcome.isVisible()
    titles = set()
    user.session.advanced.connect(lambda: titles.add((user.session.running, user.titles[-1])))
    user.drop(jpeg)
    assert user.window.status.title.text() == "Finding the blur"
    user.settle()
    assert (True, "Restored") not in titles
    assert {(True, "Restoring…"), (False, "Restored")} <= titles
    assert user.session.study.blur.radius == pytest.approx(4, rel=0.05)
    assert user.panel.photo.origin.text().startswith("Confidence")

    user.window.dialogs.file_to_save = lambda title, purpose, suggestion, filters: suggestion
    user.click(user.panel.buttons["save"])
    user.settle()
    truth = sample(side=200)
    assert psnr(load(tmp_path / "photo-restored.JPG"), truth) > psnr(load(jpeg), truth) + 3
    assert not user.window.isWindowModified()

    candidates = list(user.session.document.searched.candidates)
    user.enter("simulate")
    assert user.viewer.banner.isHidden()
    user.enter("restore")
    user.click(user.panel.photo.tiles[1])
    assert user.session.study.blur == candidates[1] != candidates[0]


@pytest.mark.slow
def test_the_photograph_has_most_of_the_window_and_the_layout_is_remembered(user, blurry):
    user.window.resize(1366, 768)
    user.restore_by_hand(blurry)
    area = user.comparison.gallery.panes[0].area
    assert min(area.width(), area.height() * 4 / 3) ** 2 * 3 / 4 > 0.6 * 1366 * 768
    assert not user.panel.runs.alpha.isVisible()
    user.unfold("solver")
    user.close_window()
    again = Driver()
    try:
        assert again.viewer.welcome.isVisible()
        again.restore_by_hand(blurry)
        assert again.panel.runs.alpha.isVisible()
        assert again.plots.results.plots.isVisible()
    finally:
        again.close()


def test_a_held_key_shows_the_original_and_the_navigator_moves_the_view(user, blurry):
    user.restore_by_hand(blurry)
    gallery = user.comparison.gallery
    QTest.keyPress(gallery.panes[0], Qt.Key.Key_Space)
    assert user.titles == ["Original"]
    QTest.keyRelease(gallery.panes[0], Qt.Key.Key_Space)
    assert user.titles == ["Original", "Restored"]
    assert user.panel.navigator.isHidden()
    user.comparison.magnify(4)
    spin()
    navigator = user.panel.navigator
    assert navigator.isVisible()
    assert not gallery.isAncestorOf(navigator)
    user.click(navigator, navigator.rect().center() / 2)
    assert gallery.viewport.centre.toTuple() == pytest.approx((50, 50), abs=3)


@pytest.mark.slow
def test_a_region_changes_only_the_box(user, tmp_path):
    sharp = sample(side=200)
    both = np.hstack([sharp, degrade(sharp, "disc:7", noise=0.004, boundary="unknown")])
    path = save(tmp_path / "two.png", both)
    user.open(path, "restore")
    user.choose(user.panel.search, "disc")
    user.click(user.panel.selection.buttons["selection"])
    user.drag(user.comparison.gallery.panes[0], user.on_picture(205, 20), user.on_picture(410, 210))
    user.choose(user.panel.selection.elsewhere, "unchanged")
    user.do("side")
    user.settle()
    assert user.session.study.region == Region(205, 20, 195, 180)
    assert user.session.study.blur.radius == pytest.approx(7, rel=0.05)
    user.do("save", tmp_path / "out.png")
    user.settle()
    before, after = load(path), load(tmp_path / "out.png")
    assert psnr(after[40:, 230:], sharp[40:, 30:]) > psnr(before[40:, 230:], sharp[40:, 30:]) + 3
    after[20:, 205:] = before[20:, 205:]
    np.testing.assert_array_equal(after, before)
    user.choose(user.panel.selection.elsewhere, "same")
    user.settle()
    assert user.shown_image().shape == both.shape


@pytest.mark.slow
def test_a_clicked_trail_becomes_the_blur(user, tmp_path):
    kernel = random_trail(21, np.random.default_rng(3))
    user.restore_by_hand(save(tmp_path / "night.png", night_scene(kernel, lamp=(40, 190))))
    pane, (down, across) = (
        user.comparison.gallery.panes[0],
        np.unravel_index(kernel.argmax(), kernel.shape),
    )
    user.do("trail")
    user.click(pane, user.on_picture(60, 20))
    user.settle()
    assert "no light trail there" in user.viewer.banner.label.text()
    reach = len(kernel) // 2
    user.click(pane, user.on_picture(190 + across - reach, 40 + down - reach))
    user.settle()
    assert similarity(user.session.study.blur.kernel(), kernel) > 0.85
    assert user.panel.photo.origin.text() == "From a light trail"


@pytest.mark.slow
def test_a_hand_set_blur_is_refined_from_where_it_is(user, blurry):
    user.restore_by_hand(blurry)
    user.type(user.panel.blur.shape["radius"], "4.8")
    user.click(user.panel.photo.buttons["refine"])
    user.settle()
    assert user.session.study.blur.radius == pytest.approx(4, rel=0.05)
    assert DiscBlur(4.8) in user.session.document.searched.candidates


def test_a_save_under_way_is_safe_and_esc_asks(user, blurry, sharp, slow_disk, tmp_path):
    user.restore_by_hand(blurry)
    user.do("save", tmp_path / "out.png")
    user.do("stop", None)
    assert "not finished" in user.asked[-1]
    user.drop(sharp)
    assert user.session.job.source.name == "sharp.png"
    slow_disk.set()
    wait_for((tmp_path / "out.png").exists)


@pytest.mark.slow
def test_a_save_that_fails_after_its_picture_closed_can_be_tried_again(
    user, blurry, sharp, slow_disk, tmp_path, monkeypatch
):
    def full_once(_, sync=os.fsync):
        monkeypatch.setattr(os, "fsync", sync)
        raise OSError(errno.ENOSPC, "full")

    user.restore_by_hand(blurry)
    expected = user.shown_image().clip(0, 1)
    user.do("save", tmp_path / "out.png")
    user.drop(sharp)
    user.answers += ["Save elsewhere…", tmp_path / "again.png"]
    monkeypatch.setattr(os, "fsync", full_once)
    slow_disk.set()
    wait_for((tmp_path / "again.png").exists)
    assert rms(load(tmp_path / "again.png") - expected) < 0.5 / 255


@pytest.mark.slow
def test_saving_the_kernel_leaves_the_run_alone_and_names_the_file(user, blurry, tmp_path):
    user.restore_by_hand(blurry)
    user.session.edit(lambda study: replace(study, blur=KernelBlur(DiscBlur(4).kernel())))
    job = user.session.job
    user.do("kernel", tmp_path / "k.tif")
    user.settle()
    assert user.session.job is job
    user.do("command")
    assert f"file:{tmp_path / 'k.tif'}" in QGuiApplication.clipboard().text()
    QGuiApplication.clipboard().clear()


def colour_on_screen(user, column, row):
    spin()
    screen = user.comparison.gallery.panes[0].grab().toImage()
    return screen.pixelColor(user.on_picture(column, row)).getRgb()[:3]


def test_a_colour_profile_is_applied_as_littlecms_would(user, tmp_path):
    p3 = bytes(QColorSpace(QColorSpace.NamedColorSpace.DisplayP3).iccProfile().data())
    pixels = np.full((60, 60, 3), (200, 90, 60), np.uint8)
    Image.fromarray(pixels).save(tmp_path / "p3.png", icc_profile=p3)
    user.restore_by_hand(tmp_path / "p3.png")
    expected = imagecodecs.cms_transform(
        pixels, p3, imagecodecs.cms_profile("srgb"), colorspace="rgb", outcolorspace="rgb"
    )[0, 0]
    assert expected[0] > 210
    for column in (10, 50):  # the original, and the result
        assert colour_on_screen(user, column, 50) == pytest.approx(expected, abs=2)


def test_transparency_shows_as_chequers(user, tmp_path):
    pixels = np.zeros((60, 60, 2), np.uint8)
    pixels[:30, :, 1] = 255
    Image.fromarray(pixels).save(tmp_path / "clear.png")
    user.restore_by_hand(tmp_path / "clear.png")
    for columns in (range(5, 12), range(45, 52)):
        assert {colour_on_screen(user, column, 50)[0] for column in columns} == {200, 240}
        assert colour_on_screen(user, columns[0], 20) == (0, 0, 0)


def test_a_stack_is_browsed_and_saved_whole(user, tmp_path):
    planes = [
        peak * degrade(blocks((60, 60), peak), "disc:4", noise=0.04 / peak, boundary="unknown")
        for peak in (40, 90, 9)
    ]
    tifffile.imwrite(
        tmp_path / "z.tif", np.array(planes, "f4"), imagej=True, metadata={"axes": "TYX"}
    )
    user.restore_by_hand(tmp_path / "z.tif")
    user.panel.pages.page.setValue(3)
    user.settle()
    assert user.session.study.blur == DiscBlur(4)
    user.do("save", tmp_path / "all.tif")
    user.click(user.panel.pages.all_pages, QPoint(8, 8))
    user.do("save", tmp_path / "one.tif")
    user.settle()
    stack, third = (tifffile.imread(tmp_path / name) for name in ("all.tif", "one.tif"))
    assert stack.shape == (3, 60, 60)
    np.testing.assert_array_equal(third, user.session.job.source.picture.scale * user.shown_image())
    np.testing.assert_array_equal(stack[2], third)


@pytest.mark.slow
def test_a_kernel_file_is_prepared_with_a_note_and_can_be_taken_as_it_is(user, blurry, tmp_path):
    user.restore_by_hand(blurry)
    user.unfold("by-hand")
    disc = DiscBlur(4).kernel()
    user.answers += [save(tmp_path / "ink.png", 1 - np.pad(disc / disc.max(), 9))]
    user.choose(user.panel.blur.kind, "file")
    user.settle()
    assert "inverted" in user.panel.blur.notes.text()
    assert similarity(user.session.study.blur.kernel(), disc) > 0.99
    user.click(user.panel.blur.as_is, QPoint(8, 8))
    user.settle()
    assert user.session.study.blur.kernel().shape == (27, 27)
    assert user.panel.blur.as_is.isChecked()


@pytest.mark.parametrize(
    ("name", "kind", "quality"),
    [
        ("a.png", np.uint8, "learned"),
        ("a.tif", np.uint16, "learned"),
        ("a.tif", np.float32, "tv-iso"),
    ],
)
@pytest.mark.slow
def test_photographs_start_at_best_and_measurements_at_quick(user, tmp_path, name, kind, quality):
    levels = (sample(side=64) * (1 if kind == np.float32 else np.iinfo(kind).max)).astype(kind)
    imagecodecs.imwrite(tmp_path / name, levels)
    user.restore_by_hand(tmp_path / name, quality=None)
    buttons = user.panel.look.qualities
    assert [penalty for penalty in buttons if buttons[penalty].isChecked()] == [quality]
    before = user.shown_image()
    user.click(next(button for button in buttons.values() if not button.isChecked()))
    user.settle()
    assert rms(user.shown_image() - before) > 1e-4
    user.do("defaults")
    assert user.session.study.current.settings.penalty == quality
