import gc
import threading

import pytest
from PySide6.QtGui import QFont, QFontDatabase

from iadmm_gui.study import batch
from iadmm_gui.window import saving
from iadmm_gui.window.photo import finding, tools
from solver import DiscBlur, Finding, degrade
from solver.lab import race
from tests.pictures import blocks, sample, save
from tests.window.driver import Driver, keep_user_files_in


@pytest.fixture(autouse=True)
def _own_preferences_and_collector(qapp, tmp_path, monkeypatch):
    if not QFontDatabase.families():  # off the screen on Windows, Qt finds none
        import matplotlib

        QFontDatabase.addApplicationFont(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf")
        qapp.setFont(QFont("DejaVu Sans", 9))
    monkeypatch.setattr(race, "_MOST", 2)  # every run that ends is timed again
    keep_user_files_in(tmp_path / "config")
    gc.collect()
    gc.freeze()
    gc.disable()  # as in the application, Qt objects are only ever freed on this thread
    yield
    gc.enable()


@pytest.fixture
def sharp(tmp_path):
    return save(tmp_path / "sharp.png", sample(side=96))


@pytest.fixture
def blurry(tmp_path):
    image = degrade(sample(side=200), "disc:4", noise=0.004, boundary="unknown")
    return save(tmp_path / "blurry.png", image)


@pytest.fixture
def first_launch():
    driver = Driver()
    yield driver
    driver.close()


@pytest.fixture
def user():
    """A window with an empty Restore."""
    driver = Driver("restore")
    yield driver
    driver.close()


@pytest.fixture
def experiment(user, sharp):
    """Takes the `user` to Simulate, where the runs on a small picture have finished."""
    user.experiment_on(sharp)
    user.settle()


@pytest.fixture
def slow_disk(monkeypatch):
    """Saving an image waits until the event is set."""
    go_on, write = threading.Event(), saving.write_picture
    monkeypatch.setattr(saving, "write_picture", lambda *a, **k: go_on.wait(60) and write(*a, **k))
    yield go_on
    go_on.set()


@pytest.fixture
def tiny(tmp_path):
    return save(tmp_path / "tiny.png", blocks((40, 48, 3)))


@pytest.fixture
def searches(monkeypatch):
    """Has the region of each search. They find at once whatever its `finding` is."""

    class Searches(list):
        finding = Finding(DiscBlur(2), 0.01, "Found.", (DiscBlur(3),), (0, 0, 9, 9), 0.9)

    made = Searches()
    monkeypatch.setattr(tools, "LEAST_SIDE", 16)  # so that a tiny box is taken too
    for module in (finding, batch):
        monkeypatch.setattr(module, "find_in", lambda _, at, *__: made.append(at) or made.finding)
    return made
