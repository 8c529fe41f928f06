"""Random actions, with an image opened after every 20: `python -m tests.benchmarks.soak [N]`."""

import os
import random
import sys
import tempfile
from pathlib import Path

import psutil

from iadmm_gui.app.application import create_application
from iadmm_gui.app.safety import QUIET_SECONDS, MainThreadCollector
from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.study.experiment import PRESETS
from iadmm_gui.study.photo_edit import BEST, QUICK
from solver.pipeline import BUILT_IN
from tests.benchmarks.responsiveness import run_for
from tests.benchmarks.timing import report
from tests.window.driver import keep_user_files_in
from tests.window.test_random_use import (
    BLURS,
    COMMANDS,
    CORNERS,
    ELSEWHERE,
    EXPORTS,
    FOLDS,
    OPTIONS,
    SLIDERS,
    TOOLS,
    WORKSPACES,
    Hands,
)


def resting_megabytes(hands):
    """Always in the same state, since eight colour runs rightly take more than one grey."""
    hands.user.window.tasks.cancel("sweep")
    hands.open(0, "simulate")
    hands.command("defaults")
    hands.user.settle()
    hands.user.session.solver.cache.clear()  # which has a budget of its own
    run_for(2 * QUIET_SECONDS)
    return psutil.Process().memory_info().rss / 1e6


def main(folder, count):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = create_application()
    keep_user_files_in(folder)
    hands, rng, megabytes = Hands(), random.Random(0), []
    hands.start(folder)
    hands.paths += [sample.path for sample in SAMPLES[:3]]
    MainThreadCollector(application)
    actions = [
        lambda: hands.slide(rng.choice(SLIDERS), [rng.random() for _ in range(3)]),
        lambda: hands.command(rng.choice(COMMANDS)),
    ] * 8 + [
        lambda: hands.enter(rng.choice(WORKSPACES)),
        lambda: hands.preset(rng.choice(list(PRESETS))),
        lambda: hands.blur(rng.choice(BLURS)),
        lambda: hands.edit_runs(rng.randrange(4)),
        lambda: hands.quality(rng.choice([QUICK, BEST])),
        lambda: hands.unfold(rng.choice(FOLDS)),
        lambda: hands.turn_page(rng.randint(1, 5)),
        lambda: hands.point(rng.choice(TOOLS), rng.choice(CORNERS)),
        lambda: hands.method(rng.choice(list(BUILT_IN))),
        hands.accept_advice,
        hands.guard,
        lambda: hands.touch_up(rng.random() < 0.3),
        lambda: hands.elsewhere(rng.choice(ELSEWHERE)),
    ]
    slow = [
        lambda: hands.export(*rng.choice(EXPORTS)),
        lambda: hands.save(rng.choice(OPTIONS)),
        lambda: hands.save_all(rng.choice(OPTIONS)),
        hands.drop_all,
        hands.drag_out,
    ]
    loads = count // 20
    for load in range(loads):
        hands.open(rng.randrange(len(hands.paths)), rng.choice(WORKSPACES))
        for _ in range(20):
            rng.choice(slow if rng.random() < 0.03 else actions)()
            run_for(0.02)
        if (load + 1) % (loads // 10) == 0:
            megabytes.append(resting_megabytes(hands))
    hands.user.close()
    print("Resident MB after each tenth:", *(f"{each:.0f}" for each in megabytes))
    report("Last three / the three before", sum(megabytes[-3:]) / sum(megabytes[-6:-3]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), int(sys.argv[1]) if sys.argv[1:] else 10_000)
