"""What can only be seen from outside the process."""

import os
import subprocess
import sys

import pytest

from tests.data import ROOT

pytestmark = pytest.mark.slow

LAUNCH = """
import os, sys, threading
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QMessageBox
from iadmm_gui.app import main
from iadmm_gui.window.main_window import MainWindow

def show(window):
    super(MainWindow, window).show()
    QTimer.singleShot(0, lambda: act(window))

MainWindow.show = show
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, os.environ["XDG_CONFIG_HOME"])
{}
sys.exit(main())
"""

QUIT_MID_RUN = """
def act(window):
    endless = {"epsilon": 0, "stop_on_rise": False, "max_iterations": 10**6}
    window.session.edit(lambda study: study.with_settings(**endless))
    quit = window.menus.actions["quit"]
    window.session.advanced.connect(lambda: window.session.snapshot.longest > 2 and quit.trigger())
"""

FAIL_EVERYWHERE = """
def act(window):
    QTimer.singleShot(0, lambda: int("gui"))
    window.tasks.start("test", lambda _: int("task"), print)
    threading.Thread(target=lambda: int("thread")).start()

    def look():
        details = "".join(box.detailedText() for box in window.findChildren(QMessageBox))
        if all(repr(place) in details for place in ("gui", "task", "thread")):
            print("alive")
            window.close()
        else:
            QTimer.singleShot(20, look)

    look()
"""


def launch(arguments, tmp_path, **variables):
    environment = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    environment |= {"XDG_CONFIG_HOME": str(tmp_path), **variables}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
        timeout=180,
    )


@pytest.mark.parametrize(
    ("script", "output"),
    [(QUIT_MID_RUN, ""), (FAIL_EVERYWHERE, "alive\n")],
    ids=["quit", "exceptions"],
)
def test_the_process_ends_with_status_zero(script, output, tmp_path):
    done = launch(["-u", "-c", LAUNCH.format(script)], tmp_path, QT_QPA_PLATFORM="offscreen")
    assert (done.returncode, done.stdout) == (0, output), done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("variables", "advice"), [({}, "xvfb"), ({"QT_QPA_PLATFORM": "absent"}, "apt-get install")]
)
def test_a_system_that_cannot_show_a_window_gets_advice(variables, advice, tmp_path):
    done = launch(["-m", "iadmm_gui.app"], tmp_path, **variables)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert advice in done.stderr
