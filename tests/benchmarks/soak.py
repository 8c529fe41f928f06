"""2,000 random actions and 100 image loads: `python -m tests.benchmarks.soak`."""

import os
import random
import tempfile
from pathlib import Path

import psutil
from PySide6.QtCore import QSettings

from iadmm_gui.app.application import create_application
from iadmm_gui.app.safety import MainThreadCollector
from iadmm_gui.files.resources import SAMPLES
from tests.benchmarks.responsiveness import run_for
from tests.benchmarks.timing import report
from tests.window.test_random_use import BLURS, COMMANDS, MODES, SLIDERS, Hands


def resting_megabytes(hands):
    """Always in the same state, since eight colour runs rightly take more than one grey."""
    hands.open(0, "simulate")
    hands.command("defaults")
    hands.user.settle()
    return psutil.Process().memory_info().rss / 1e6


def main(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = create_application()
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    hands, rng, megabytes = Hands(), random.Random(0), []
    hands.start(folder)
    hands.paths = [sample.path for sample in SAMPLES]
    MainThreadCollector(application)
    actions = [
        lambda: hands.slide(rng.choice(SLIDERS), [rng.random() for _ in range(3)]),
        lambda: hands.command(rng.choice(COMMANDS)),
    ] * 3 + [
        lambda: hands.mode(rng.choice(MODES)),
        lambda: hands.preset(rng.choice(["paper", "recommended"])),
        lambda: hands.blur(rng.choice(BLURS)),
        lambda: hands.edit_runs(rng.randrange(4)),
    ]
    for load in range(100):
        hands.open(load % len(SAMPLES), rng.choice(MODES))
        for _ in range(20):
            rng.choice(actions)()
            run_for(0.02)
        if load % 10 == 9:
            megabytes.append(resting_megabytes(hands))
    hands.user.close()
    print("Resident MB after every 200 actions:", *(f"{each:.0f}" for each in megabytes))
    report(
        "Last three / the three before", sum(megabytes[-3:]) / sum(megabytes[-6:-3]), at_most=1.05
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
