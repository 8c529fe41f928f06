"""Restore's panel: selections over the automatic result, advice, and the kernel's brush."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QTextBrowser

from iadmm_gui.study.photo import tile_names
from iadmm_gui.study.photo_edit import QUICK
from solver import DiscBlur, KernelBlur, MappedBlur
from tests.benchmarks.scoring import load
from tests.pictures import blocks, rms, save
from tests.window.driver import spin

pytestmark = pytest.mark.slow


@pytest.fixture
def photo(user, tmp_path, searches):
    user.open(save(tmp_path / "a.png", blocks((48, 64))), "restore")
    user.session.edit(lambda edit: edit.with_settings(penalty=QUICK))
    user.settle()


@pytest.mark.usefixtures("photo")
def test_a_selection_adds_to_the_automatic_result_and_is_never_lost(user, searches):
    user.click(user.panel.look.guard)
    user.settle()
    automatic, original = user.shown_image(), user.session.job.source.picture.pixels
    searches.finding = replace(searches.finding, blur=DiscBlur(3))
    user.panel.selection.brush.edited.emit(300)
    user.select("brush", (8, 10), (8, 40))
    region, both = user.session.study.region, user.shown_image()
    np.testing.assert_allclose(both[:, 30:], automatic[:, 30:], atol=1e-5)
    assert rms((both - automatic)[:, :15]) > 0.01
    for scope in ("everything", "automatic"):
        user.click(user.panel.selection.buttons[scope])
        user.click(user.panel.selection.buttons["selection"])
        assert (user.session.study.region, user.session.study.blur) == (region, DiscBlur(3))
    user.settle()
    np.testing.assert_allclose(user.shown_image(), both, atol=1e-5)
    assert searches == [None, region]
    user.choose(user.panel.selection.elsewhere, "unchanged")
    user.do("save", path := user.session.document.path.with_name("b.png"))
    user.settle()
    np.testing.assert_allclose(load(path)[:, 30:], original[:, 30:], atol=1e-6)
    user.do("remove-selection")
    user.settle()
    np.testing.assert_allclose(user.shown_image(), automatic, atol=1e-5)


@pytest.mark.usefixtures("photo")
def test_the_mask_is_a_tint_that_can_be_hidden_and_all_fits_the_screen(user, searches):
    def colour():
        return user.comparison.gallery.panes[0].grab().toImage().pixelColor(user.on_picture(10, 10))

    plain, searches.finding = colour(), replace(searches.finding, blur=DiscBlur(3), confidence=0.1)
    user.select("region", (2, 2), (40, 40))
    assert user.session.study.edited_blur is None  # a poor guess does not replace a good result
    assert colour() != plain
    user.do("mask")
    assert colour() == plain
    user.panel.selection.shows_mask.click()
    panel, kinds = user.panel, (QAbstractButton, QAbstractSlider, QComboBox)
    spin(0.02)
    assert sum(x.isVisible() for kind in kinds for x in panel.body.findChildren(kind)) <= 17
    assert not panel.scroll_area.verticalScrollBar().isVisible()


def test_a_selection_made_before_the_first_search_ends_still_gets_its_backdrop(
    user, tiny, searches
):
    user.open(tiny, "restore")
    user.restore.finder.cancel(user.session.document)
    user.select("region", (2, 2), (30, 30))
    assert user.session.study.whole_blur == user.session.study.blur == DiscBlur(2)


def test_advice_has_a_button_that_follows_it(user, tiny, searches):
    advice = {"verdict": "uneven", "advice": ("select", "by-hand")}
    searches.finding = replace(searches.finding, blur=None, **advice)
    user.open(tiny, "restore")
    user.settle()
    buttons = [each for each in user.panel.photo.remedies.values() if each.isVisible()]
    for button in buttons:
        user.click(button)
    assert len(buttons) == 2
    assert user.restore.tools.tool == "region"
    assert user.panel.blur.kind.isVisible()


def test_tiles_have_distinct_names():
    twins = KernelBlur(np.eye(5)), KernelBlur(np.eye(5)[::-1])
    assert len(set(tile_names([*twins, MappedBlur(), MappedBlur(nearest=True), DiscBlur(2)]))) == 5


@pytest.mark.usefixtures("photo")
def test_the_kernel_is_painted_and_erased_about_its_own_centre(user):
    section, before = user.panel.touch_up, user.session.study.blur
    user.drag(section.easel, QPoint(105, 105), QPoint(165, 105))  # ten to a pixel
    kernel = user.session.study.blur.kernel()
    middle = len(kernel) // 2
    assert (
        kernel[middle, middle + 6] > 0 == kernel[middle, middle - 6] == kernel[middle + 6, middle]
    )
    assert kernel[middle - 1, middle - 1] == kernel[middle + 1, middle - 1] > 0
    user.click(section.eraser)
    user.drag(section.easel, QPoint(165, 105))
    erased = user.session.study.blur.kernel()
    assert erased[len(erased) // 2, len(erased) // 2 + 6] == 0
    user.do("undo")
    user.do("undo")
    assert user.session.study.blur == before


def test_f1_explains_the_workspace_that_is_shown(user):
    user.do("help")
    text = user.window.findChild(QTextBrowser).toPlainText()
    assert "Amount" in text
    assert not set("=∇αδσ") & set(text)


def test_the_wipe_moves_to_show_a_painted_selections_result(user, blurry, searches):
    user.restore_by_hand(blurry)
    user.select("brush", (20, 40), (40, 150))
    pane = user.comparison.gallery.panes[0]
    assert pane.wipe_x == pytest.approx(user.on_picture(30, 0).x(), abs=8)
