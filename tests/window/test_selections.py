"""Selecting what to sharpen, and the blur map, in the window."""

import numpy as np
import pytest
from PySide6.QtTest import QTest

from solver import DiscBlur, MappedBlur, Region, RollBlur
from tests.benchmarks.camera import layered, oval
from tests.benchmarks.scoring import load
from tests.pictures import sample, save
from tests.window.driver import spin

pytestmark = pytest.mark.slow

SCENE = sample("astronaut.png")[250:470, 60:320]
SUBJECT = oval(SCENE.shape, radii=(0.33, 0.3))


@pytest.fixture
def missed(user, tmp_path):
    user.open(
        save(tmp_path / "missed.png", layered(SCENE, SUBJECT, DiscBlur(4).kernel())), "restore"
    )
    return user


def drag(user, *points):
    user.drag(user.comparison.gallery.panes[0], *(user.on_picture(*each) for each in points))


def test_the_offered_fix_is_shown_saved_and_mapped(missed, tmp_path):
    user, pane = missed, missed.comparison.gallery.panes[0]
    user.settle()
    assert "middle" in user.panel.photo.advice.text()
    assert "--" not in user.panel.photo.advice.text()
    user.click(user.panel.photo.remedies["everything"])
    user.settle()
    assert user.session.study.blur == MappedBlur()
    user.do("save", tmp_path / "out.png")
    user.settle()
    assert np.abs(load(tmp_path / "out.png") - user.shown_image().clip(0, 1)).max() < 0.51 / 255
    plain = pane.grab().toImage()
    user.do("blur-map")
    user.settle()
    QTest.mouseMove(pane, user.on_picture(130, 110))
    spin(0.05)
    assert pane.grab().toImage() != plain
    assert user.panel.photo.origin.text().startswith("Here: radius")
    user.click(user.panel.selection.buttons["automatic"])
    user.settle()
    assert user.session.study.blur is None


def test_a_click_selects_what_is_blurred_alike_and_its_blur_is_found(missed):
    user = missed
    user.do("alike")
    user.click(user.comparison.gallery.panes[0], user.on_picture(130, 110))
    user.settle()
    chosen = user.session.study.region.chosen(SCENE.shape)
    assert (chosen & SUBJECT).sum() > 0.5 * (chosen | SUBJECT).sum()
    assert user.session.study.blur.radius == pytest.approx(4, rel=0.12)


def test_selections_are_painted_erased_moved_and_kept_in_a_study(missed, tmp_path):
    user, session = missed, missed.session
    user.choose(user.panel.blur.kind, DiscBlur)
    user.do("brush")
    user.type(user.panel.selection.brush, "120")
    drag(user, (100, 110), (160, 110))
    user.do("eraser")
    user.type(user.panel.selection.brush, "20")
    drag(user, (130, 60), (130, 160))
    painted = session.study.region.chosen(SCENE.shape)
    assert painted[110, [100, 130, 160, 230]].tolist() == [True, False, True, False]

    user.do("region")
    drag(user, (10, 10), (70, 70))
    user.choose(user.panel.blur.kind, DiscBlur)
    user.type(user.panel.blur.shape["radius"], "2")
    wipe = user.comparison.gallery.panes[0].wipe
    drag(user, (70, 40), (80, 45), (90, 45))
    drag(user, (75, 40), (80, 45), (85, 50))
    user.type(user.panel.selection.strength, "0.5")
    user.settle()
    assert session.study.region == Region(20, 20, 80, 60, strength=0.5)
    assert user.comparison.gallery.panes[0].wipe == wipe
    assert [session.study.blur, session.study.others[0].blur] == [DiscBlur(2), DiscBlur(4)]
    np.testing.assert_allclose(user.shown_image(), user.fresh_image(), atol=1e-5)

    study = session.study
    user.do("study", tmp_path / "s.json")
    user.settle()
    user.click(user.comparison.gallery.panes[0], user.on_picture(160, 110))
    assert session.study.blur == DiscBlur(4)
    user.do("remove-selection")
    assert (session.study.blur, session.study.others) == (DiscBlur(2), ())
    user.do("open", tmp_path / "s.json", "&Don't Save")
    user.settle()
    assert session.study == study


@pytest.mark.usefixtures("experiment")
def test_a_roll_can_be_simulated_and_raced(user):
    user.click(user.panel.presets["recommended"])
    user.choose(user.panel.blur.kind, RollBlur)
    user.type(user.panel.blur.shape["roll"], "6")
    user.type(user.panel.noise, "0.003")
    user.session.edit(lambda study: study.with_settings(max_iterations=25))
    user.settle()
    snapshot = user.session.snapshot
    assert min(run.kept.snr for run in snapshot.runs.values()) > snapshot.blurred_snr + 3
