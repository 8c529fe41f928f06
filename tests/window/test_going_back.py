"""Results are kept, and the picture shown comes first."""

import threading

import numpy as np
import pytest

from iadmm_gui.study import result_cache
from iadmm_gui.study.photo_edit import BEST, QUICK
from iadmm_gui.window.photo import finding
from solver import DiscBlur
from solver.admm.loop import Loop
from tests.benchmarks.scoring import load
from tests.pictures import rms, save
from tests.window.driver import spin, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def steps(monkeypatch):
    taken = []
    monkeypatch.setattr(Loop, "step", lambda self, step=Loop.step: taken.append(1) or step(self))
    return taken


@pytest.fixture
def pair(user, blurry, sharp, monkeypatch):
    """Two photographs, with a blur set for the first, while the second's search never ends."""
    searching = threading.Event()

    def search(picture, region, kind, progress):
        searching.set()
        try:
            while not threading.Event().wait(0.002):
                progress(0.5)
        finally:
            searching.clear()

    monkeypatch.setattr(finding, "find_in", search)
    monkeypatch.setattr(user.restore.album, "_draw_a_thumbnail", lambda: None)
    user.drop(blurry, sharp)
    user.choose(user.panel.blur.kind, DiscBlur)
    wait_for(lambda: user.session.at_rest and user.restore.finder.searching)
    return searching


def choose_quality(user, quality):
    user.click(user.panel.look.qualities[quality])
    user.settle()


@pytest.mark.parametrize("has_room", [True, False])
def test_best_comes_back_unsolved_if_there_was_room(user, blurry, steps, monkeypatch, has_room):
    monkeypatch.setattr(result_cache, "_MOST_BYTES", 10**8 if has_room else 10**5)
    user.restore_by_hand(blurry, BEST)
    best, curve = user.shown_image(), user.session.snapshot.runs[1].history
    choose_quality(user, QUICK)
    quick = user.shown_image()
    steps.clear()
    choose_quality(user, BEST)
    assert bool(steps) != has_room
    assert rms(user.shown_image() - best) < 1e-5 < rms(quick - best)
    assert len(user.session.snapshot.runs[1].history) == len(curve)

    user.session.scrub(2)
    user.settle()
    assert user.session.snapshot.frame.shown[1].iteration == 2
    steps.clear()
    user.session.restart()
    user.settle()
    assert len(steps) == len(curve) - 4


def test_a_photograph_comes_back_unsolved_until_its_file_changes(user, pair, blurry, steps):
    session, album, image = user.session, user.restore.album, user.shown_image()

    def there_and_back():
        for document in reversed(user.photos.all):
            album.select(document)
            wait_for(lambda document=document: session.document is document and session.at_rest)

    there_and_back()
    assert not steps
    np.testing.assert_array_equal(user.shown_image(), image)
    save(blurry, load(blurry)[::-1])
    there_and_back()
    assert rms(user.shown_image()[::-1] - image) < 0.01


def test_another_search_gives_way_to_the_picture_that_is_shown(user, pair):
    session = user.session
    wait_for(pair.is_set)
    user.unfold("solver")
    session.restart()
    session._post(pace=0.01)
    wait_for(lambda: not pair.is_set())
    spin(0.05)
    assert session.running
    assert not pair.is_set()
    session._post(pace=None)
    wait_for(pair.is_set)
    assert not session.running


def test_a_note_moves_no_control(user, blurry):
    user.restore_by_hand(blurry)
    panel = user.panel
    controls = panel.photo.buttons["find"], panel.look.amount, panel.buttons["save"]
    before = [each.mapToGlobal(each.rect().topLeft()) for each in controls]
    panel.photo.show_document(user.session.document, ("A long note. " * 12,))
    spin(0.05)
    assert panel.photo.notes.isVisible()
    assert [each.mapToGlobal(each.rect().topLeft()) for each in controls] == before
