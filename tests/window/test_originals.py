"""Saving never changes what an open photograph is restored from."""

import threading

import numpy as np
import pytest
import tifffile

from iadmm_gui.study import batch
from iadmm_gui.window.export_dialog import ExportChoice
from solver import DiscBlur
from tests.benchmarks.scoring import load
from tests.pictures import blocks, rms, save
from tests.window.driver import wait_for


@pytest.fixture
def stack(tmp_path):
    planes = np.array([blocks((40, 40), seed) for seed in range(2)], "f4")
    tifffile.imwrite(tmp_path / "z.tif", planes, imagej=True, metadata={"axes": "ZYX"})
    return tmp_path / "z.tif"


@pytest.fixture
def pair(user, tmp_path):
    """Two open photographs, too small to search, with a blur set for the first."""
    paths = [save(tmp_path / f"{x}.png", blocks((24, 32), len(x))) for x in ("a", "a-restored")]
    user.drop(*paths)
    user.choose(user.panel.blur.kind, DiscBlur)
    user.settle()
    return paths


def do(user, *action):
    user.do(*action)
    user.settle()


@pytest.mark.slow
def test_a_stack_that_is_saved_over_twice_is_deblurred_once(user, stack):
    user.restore_by_hand(stack)
    do(user, "save", stack)
    once = tifffile.imread(stack)
    do(user, "save", stack)
    np.testing.assert_array_equal(tifffile.imread(stack), once)
    for page in (1, 0):
        user.panel.pages.page.setValue(page + 1)
        user.settle()
        np.testing.assert_allclose(user.shown_image(), once[page], atol=1e-6)
    user.do("command")
    assert "was saved over this image" in user.viewer.banner.label.text()
    copy = user.session.document.original.location
    user.close_window()
    assert not copy.exists()


def test_a_stack_that_another_program_changed_is_not_saved_unseen(user, stack, tmp_path):
    user.restore_by_hand(stack)
    tifffile.imwrite(stack, tifffile.imread(stack)[::-1], imagej=True)
    do(user, "save", tmp_path / "out.tif")
    assert "has changed since it was opened" in user.told[0]
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.slow
def test_coming_back_to_a_photograph_that_was_saved_over_shows_the_same(user, pair, tmp_path):
    shown, other = user.shown_image(), load(pair[1])
    for target in pair:
        do(user, "save", target)
    do(user, "next")
    np.testing.assert_allclose(user.session.job.source.picture.pixels, other, atol=1e-6)
    do(user, "previous")
    np.testing.assert_allclose(user.shown_image(), shown, atol=1e-5)
    do(user, "save", pair[0])
    assert rms(load(pair[0]) - shown.clip(0, 1)) < 0.5 / 255
    user.type(user.panel.look.amount, "0.99")
    do(user, "save-all", ExportChoice(beside=False), tmp_path / "out")
    assert rms(load(tmp_path / "out/a-restored.png") - user.shown_image().clip(0, 1)) < 0.5 / 255


def test_save_all_replaces_no_open_photograph(user, pair):
    before = pair[1].read_bytes()
    do(user, "save-all", ExportChoice(), "Replace them")
    assert "a-restored.png, which is one of the inputs" in user.told[0]
    assert pair[1].read_bytes() == before
    assert user.window.isWindowModified()


def test_an_original_is_not_replaced_before_save_all_has_read_it(user, pair, tmp_path, monkeypatch):
    go_on, pages, before = threading.Event(), batch.Pages, pair[0].read_bytes()
    monkeypatch.setattr(batch, "Pages", lambda path: go_on.wait(60) and pages(path))
    user.do("save-all", ExportChoice(beside=False), tmp_path / "out")
    user.do("save", pair[0])
    wait_for(lambda: not user.window.tasks.running("save"))
    go_on.set()
    user.settle()
    assert "let it finish first" in user.told[0]
    assert pair[0].read_bytes() == before
