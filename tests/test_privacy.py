"""Nothing goes online, and nothing is written that would tell one computer from another."""

import os
import subprocess
import sys

import pytest

from solver import degrade
from tests.pictures import sample, save

WATCHED_COMMAND = """
import os, sys
from pathlib import Path

def watch(event, arguments):
    if event.startswith(("socket.", "urllib.")) and event != "socket.gethostname":
        print(event)
    if event == "import" and arguments[0] == "onnxruntime":
        assert os.environ.get("ORT_DISABLE_TELEMETRY") == "1"

sys.addaudithook(watch)
from iadmm_gui.cli import main

assert main() == 0 and "onnxruntime" in sys.modules
# Compiled code raises no audit event.
for file in Path("/proc/self/fd").glob("*") if sys.platform == "linux" else ():
    if file.is_socket():
        print("socket")
"""


@pytest.mark.slow
def test_a_whole_restoration_opens_no_socket_and_leaves_nothing_in_the_home_folder(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    places = "HOME USERPROFILE LOCALAPPDATA TMPDIR XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME"
    # The library is also silent when it sees a variable that marks a build machine.
    kept = {"PATH", "SYSTEMROOT", "LD_LIBRARY_PATH"}
    environment = {name: value for name, value in os.environ.items() if name in kept}
    environment |= dict.fromkeys(places.split(), str(home))
    environment["IADMM_CACHE_DIR"] = os.environ.get("IADMM_CACHE_DIR", str(tmp_path / "cache"))
    blurry = save(tmp_path / "a.png", degrade(sample(side=48), "disc:2"))
    words = ["deblur", blurry, "-o", tmp_path / "b.png", "--blur", "disc:2", "--penalty", "learned"]
    command = [sys.executable, "-c", WATCHED_COMMAND, *words]
    assert not subprocess.check_output(command, env=environment, stdin=subprocess.DEVNULL)
    assert not list(home.rglob("*"))
