"""Each workspace keeps its own work, and closing asks about both."""

import pytest

from iadmm_gui.study.storage import read_study
from solver import DiscBlur
from tests.benchmarks.scoring import load
from tests.pictures import blocks, save
from tests.window.driver import wait_for

pytestmark = pytest.mark.slow


def name_a_run(user, name="mine"):
    user.settle()
    user.plots.results.table.cell(0, "Run").setText(name)


@pytest.fixture
def photo(tmp_path):
    return save(tmp_path / "photo.png", blocks((24, 32)))  # too small to search


@pytest.mark.parametrize("image", ["camera", "sharp"])
def test_runs_named_in_simulate_are_saved_on_closing_from_restore(user, image, sharp, tmp_path):
    user.enter("simulate")  # on a sample
    if image == "sharp":
        user.experiment_on(sharp)
    name_a_run(user)
    user.enter("restore")
    assert user.window.isWindowModified()
    user.answers += [None]
    assert not user.window.close()
    assert user.asked[-1] == f"The experiment on {image}.png, in Simulate, has not been saved."
    user.answers += ["&Save…", tmp_path / "s.json"]
    user.window.close()
    wait_for(user.window.isHidden)
    assert read_study(tmp_path / "s.json").study.runs[0].name == "mine"


@pytest.mark.usefixtures("experiment")
def test_a_restoration_is_saved_on_closing_from_simulate(user, photo, tmp_path):
    user.restore_by_hand(photo)
    expected = user.shown_image().clip(0, 1)
    user.enter("simulate")
    user.answers += ["&Save…", tmp_path / "out.png"]
    user.window.close()
    assert "The restored picture of photo.png has not been saved." in user.asked[-2]
    wait_for(user.window.isHidden)
    assert abs(load(tmp_path / "out.png") - expected).max() < 0.51 / 255


@pytest.mark.usefixtures("experiment")
def test_discarding_one_does_not_discard_the_other(user, photo):
    name_a_run(user)
    user.restore_by_hand(photo)  # which asks nothing, since the experiment stays open
    user.answers += ["&Don't Save", None]
    assert not user.window.close()
    assert ["photo.png" in user.asked[-2], "sharp.png" in user.asked[-1]] == [True, True]
    user.enter("simulate")
    assert (user.session.job.source.name, user.session.study.runs[0].name) == ("sharp.png", "mine")
    user.do("undo")
    user.do("undo")  # there is nothing more to undo here
    assert not user.session.study.runs[0].name
    user.enter("restore")
    assert user.session.study.blur == DiscBlur(4)


@pytest.mark.usefixtures("experiment")
def test_quitting_during_a_save_still_asks_about_other_work(user, photo, slow_disk, tmp_path):
    name_a_run(user)
    user.restore_by_hand(photo)
    user.do("save", tmp_path / "out.png")
    user.answers += ["Quit anyway", None]
    assert not user.window.close()
    assert "The experiment on" in user.asked[-1]
    slow_disk.set()
    user.settle()


@pytest.mark.usefixtures("experiment")
def test_an_empty_restore_takes_the_users_picture_and_then_keeps_its_own(user):
    user.enter("restore")
    assert user.session.job.source.name == "sharp.png"
    user.do("text.png")
    wait_for(lambda: user.session.job.source.name == "text.png")
    user.enter("restore")
    assert user.session.job.source.name == "sharp.png"
