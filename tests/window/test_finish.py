"""The guard, Amount and Grain in the window."""

import numpy as np
import pytest

from iadmm_gui.cli import main
from iadmm_gui.study.command import command_words
from iadmm_gui.study.photo_edit import BEST
from iadmm_gui.worker.solver_thread import Report
from solver import DiscBlur
from tests.benchmarks.camera import layered
from tests.benchmarks.scoring import load
from tests.pictures import rms, sample, save
from tests.window.driver import spin


@pytest.mark.slow
def test_they_answer_without_solving_again_and_are_saved_as_shown(user, tmp_path):
    is_right = np.broadcast_to(np.arange(320) > 160, (200, 320))
    image = layered(sample("coffee.png")[60:260, 130:450], is_right, DiscBlur(4).kernel())
    path, look, pane = (
        save(tmp_path / "half.png", image),
        user.restore.panel.look,
        user.comparison.gallery.panes[0],
    )
    user.restore_by_hand(path, BEST)
    image, bare = load(path), user.shown_image()
    assert not look.guard.isChecked()

    user.click(look.guard)
    user.settle()
    # At Best the guard adds the fusion network, so only what follows it needs no solving.
    guarded, log = user.shown_image(), user.session.snapshot.runs[1].log
    assert rms((guarded - image)[:, :130]) < 0.25 * rms((bare - image)[:, :130])
    assert "mostly at the left" in user.panel.photo.notes.text()
    pane.wipe = 0.65
    hatched = pane.grab().toImage()
    user.click(look.outlines)
    assert pane.grab().toImage() == hatched  # that side shows the original
    pane.wipe = 0
    plain = pane.grab().toImage()
    user.click(look.outlines)
    assert pane.grab().toImage() != plain

    user.type(look.amount, "0.5")
    user.settle()
    np.testing.assert_allclose(user.shown_image(), (guarded + image) / 2, atol=1e-5)
    user.slide(look.grain.slider, 0.5, 0.9)
    user.settle()
    assert rms(user.shown_image() - (guarded + image) / 2) > 2e-4
    assert user.session.snapshot.runs[1].log is log

    words = command_words(user.session.job.source, user.session.study)
    assert main(words[1:]) == 0
    saved = load(tmp_path / "half-restored.png")
    assert np.abs(saved - user.shown_image().clip(0, 1)).max() < 0.6 / 255

    user.type(user.panel.blur.shape["radius"], "3")
    assert not look.guard.isChecked()


def test_a_frame_that_was_on_its_way_is_dropped_when_amount_changes(user, blurry):
    user.restore_by_hand(blurry)
    session = user.session
    session._pacer.offer(Report(session.request, session.snapshot, at_rest=False), urgent=True)
    session.solver.reported.disconnect()  # or the next report might overtake it
    session.edit(lambda study: study.with_settings(amount=0.5))
    spin(0.05)
    assert not user.stale
