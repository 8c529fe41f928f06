"""Several photographs at once."""

import os

import pytest

from iadmm_gui.window.export_dialog import ExportChoice
from solver import DiscBlur, degrade
from tests.benchmarks.scoring import load, psnr
from tests.pictures import rms, sample, save
from tests.window.driver import wait_for

RADII = {"a": 3, "b": 6}
BESIDE = ExportChoice()


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "photos").mkdir()
    for name, radius in RADII.items():
        blurred = degrade(sample(side=160), f"disc:{radius}", noise=0.004, boundary="unknown")
        save(folder / f"{name}.png", blurred)
    (folder / ("&amp;.png" if os.name == "nt" else "<b>.png")).write_bytes(b"")
    return folder


def states(user):
    return [card.state for card in user.viewer.strip.cards]


@pytest.mark.slow
def test_each_finds_its_own_blur_can_be_adjusted_and_is_saved(user, folder):
    user.choose(user.restore.panel.search, "disc")
    user.do("folder", folder)
    user.settle()
    assert states(user) == ["Failed", "Ready to save", "Ready to save"]
    cards = user.viewer.strip.cards[1:]
    assert [card.blur.radius for card in cards] == pytest.approx(list(RADII.values()), rel=0.05)
    assert all(card.picture for card in cards)

    user.do("next")
    user.settle()
    user.type(user.panel.look.smoothing, "5")
    user.settle()
    adjusted = user.shown_image().clip(0, 1)
    user.do("previous")
    user.settle()
    assert user.session.study.current.settings.smoothing == 1
    user.answers += [None]
    assert not user.window.close()
    assert "of a.png and b.png have not" in user.asked[-1]

    user.do("save-all", BESIDE)
    user.settle()
    assert states(user) == ["Failed", "Saved", "Saved"]
    assert not user.window.isWindowModified()
    assert rms(load(folder / "b-restored.png") - adjusted) < 0.5 / 255
    truth = sample(side=160)
    assert psnr(load(folder / "a-restored.png"), truth) > psnr(load(folder / "a.png"), truth) + 3

    user.drop(folder)  # neither the open ones nor their results are added again
    assert len(user.photos.all) == 3


@pytest.mark.slow
def test_save_all_finds_what_is_missing_and_spares_what_exists(user, folder):
    (folder / "a-restored.png").write_text("mine")
    user.drop(folder / "a.png", folder / "b.png")
    user.click(user.window.status.cancel)
    user.settle()
    assert states(user) == ["Not examined"] * 2
    user.do("save-all", BESIDE, "Skip them")
    user.settle()
    assert (folder / "a-restored.png").read_text() == "mine"
    assert states(user) == ["Not examined", "Saved"]
    assert user.photos.all[1].study.blur.radius == pytest.approx(6, rel=0.05)
    assert "Skipped: a.png" in user.viewer.banner.label.text()


def test_closing_one_asks_and_moves_on(user, folder):
    user.drop(folder / "a.png", folder / "b.png")
    user.choose(user.panel.blur.kind, DiscBlur)
    user.do("remove", None)
    assert len(user.photos.all) == 2
    user.do("remove", "&Don't Save")
    wait_for(user.viewer.strip.isHidden)
    assert [each.path.name for each in user.photos.all] == ["b.png"]
    assert user.session.job.source.name == "b.png"
