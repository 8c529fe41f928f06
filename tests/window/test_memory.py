"""Edits remember themselves."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from iadmm_gui.study import memory, preview
from iadmm_gui.study.photo_edit import QUICK
from iadmm_gui.window.export_dialog import ExportChoice
from solver import DiscBlur
from solver.pipeline import Run
from tests.benchmarks.scoring import load
from tests.pictures import blocks, rms, save
from tests.window.driver import Driver, wait_for

pytestmark = pytest.mark.slow

LEAVE = "&Don't Save"


def remembered():
    return list(Path(os.environ["IADMM_DATA_DIR"]).glob("edits/*.json"))


def reopen(user, path):
    user.open(path, "restore", *[LEAVE] * bool(user.photos.unsaved))
    user.settle()
    return user.session.study


def test_an_edit_is_back_with_no_search_after_a_crash_and_a_rename(user, tiny, searches):
    reopen(user, tiny)
    user.select("region", (4, 4), (30, 30))
    user.type(user.panel.look.amount, "0.75")
    user.settle()
    edit, image = user.session.study, user.shown_image()
    wait_for(lambda: any(b'"amount": 0.75' in each.read_bytes() for each in remembered()))
    assert edit.selections
    searches.clear()
    again = Driver()  # the first window is never closed
    try:
        assert reopen(again, tiny.rename(tiny.with_name("other.png"))) == edit
        np.testing.assert_allclose(again.shown_image(), image, atol=1e-5)
        again.do("automatic")
        assert again.panel.photo.origin.text() == "Confidence 90%"
        assert list(again.session.document.searched.candidates) == [DiscBlur(2), DiscBlur(3)]
        assert not searches
        again.click(again.viewer.banner.button)  # Reset
        again.settle()
        study = again.session.study
        assert (study.selections, study.current.settings.amount, searches) == ([], 1, [None])
    finally:
        again.close()


def test_the_next_launch_has_the_same_strip_and_searches_none(user, tiny, tmp_path, searches):
    user.drop(tiny, save(tmp_path / "z.png", blocks((24, 32))))
    user.settle()
    user.do("next")
    user.settle()
    user.close_window()
    assert "pictures of tiny.png and z.png have not been saved" in user.asked[-1]
    assert "are remembered" in user.asked[-1]
    searches.clear()
    again = Driver()
    try:
        again.window.commands.opener.reopen_last()
        again.settle()
        assert [each.study.blur for each in again.photos.all] == [DiscBlur(2)] * 2
        assert (again.session.document.name, searches) == ("z.png", [])
    finally:
        again.close()


def test_another_picture_a_damaged_record_forgetting_and_off_start_afresh(user, tiny):
    def edit():
        user.choose(user.panel.blur.kind, DiscBlur)
        assert reopen(user, tiny).blur == DiscBlur(4)

    reopen(user, tiny)
    edit()
    remembered()[0].write_text("{")
    assert reopen(user, tiny).blur is None
    edit()
    user.do("forget-edits", "&Forget Them")
    assert reopen(user, tiny).blur is None
    edit()
    assert reopen(user, save(tiny, blocks((40, 48, 3), seed=1))).blur is None
    user.do("remember")
    user.do("forget-edits", "&Forget Them")
    user.choose(user.panel.blur.kind, DiscBlur)
    user.do("layout")  # which resets the other preferences
    user.close_window()
    assert "will be lost too" in user.asked[-1]
    assert not remembered()
    assert user.window.preferences.get("edits", "") == "off"


def test_a_folder_that_cannot_be_written_is_reported(user, tiny):
    (folder := Path(os.environ["IADMM_DATA_DIR"])).mkdir(exist_ok=True)
    (folder / "edits").write_text("a file")
    user.restore_by_hand(tiny)
    wait_for(lambda: "cannot be remembered" in user.viewer.banner.label.text())


def test_the_edits_used_longest_ago_make_room(monkeypatch):
    monkeypatch.setattr(memory, "MOST_BYTES", 250)
    store, keys = memory.EditMemory(), [memory.memory_key(None, x * 64) for x in "abc"]
    for age, key in zip((100, 50, 200), keys, strict=True):
        store.keep(key, bytes(100))
        os.utime(store.folder / f"{key}.json", (age, age))
    assert {each.stem for each in remembered()} == {keys[0], keys[2]}


@pytest.mark.parametrize("is_large", [False, True])
def test_what_save_all_made_is_shown_unsolved(
    user, tiny, tmp_path, searches, monkeypatch, is_large
):
    if is_large:
        monkeypatch.setattr(preview, "LARGEST_LIVE", 1000)
    monkeypatch.setattr(user.restore.album, "_draw_a_thumbnail", lambda: None)
    soft = ndimage.gaussian_filter(blocks((50, 64), seed=2), 1.3)  # or the guard would keep it all
    user.drop(tiny, save(tmp_path / "z.png", soft))
    user.session.edit(lambda edit: edit.with_settings(penalty=QUICK))
    user.do("share", "&Settings only")
    user.do("save-all", ExportChoice())
    user.settle()
    steps = []
    monkeypatch.setattr(Run, "step", lambda self, step=Run.step: steps.append(1) or step(self))
    user.do("next")
    at_once = user.viewer.preview.layer.levels[0] / 255
    assert rms(at_once - load(tmp_path / "z-restored.png")) < 0.1 / 255
    user.settle()
    assert user.viewer.preview.isHidden()
    assert bool(user.session.job.preview) == is_large
    wait_for(lambda: user.session.shows_full_render or not is_large)
    assert rms(user.shown_image().clip(0, 1) - load(tmp_path / "z-restored.png")) < 0.5 / 255
    assert rms(user.shown_image() - load(tmp_path / "z.png")) > 2 / 255
    assert not steps
    user.do("run")
    user.settle()
    assert steps
