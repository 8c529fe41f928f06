"""The window's delays, on a real display. `tests.benchmarks.speed` runs this."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer

from iadmm_gui.app.application import create_application
from iadmm_gui.app.safety import MainThreadCollector
from iadmm_gui.study.photo_edit import BEST, QUICK
from solver import DiscBlur
from solver.pipeline import Viewport, make_plan
from solver.runtime import wisdom
from solver.simulation import random_trail
from tests.benchmarks import camera
from tests.benchmarks.speed import ENDLESS, photograph, scene
from tests.benchmarks.timing import medians, report
from tests.pictures import save
from tests.window.driver import Driver, keep_user_files_in

LAUNCH = """
import json, os, sys, time
from iadmm_gui.app import application, main

def create(create=application.create_application):
    qt = create()
    from PySide6.QtCore import QTimer
    QTimer.singleShot(0, lambda: [watch(w) for w in qt.topLevelWidgets() if hasattr(w, "session")])
    return qt

def watch(window):
    window.repaint()
    up, says = time.time(), window.status.label.text()
    def painted():
        if window.session.snapshot.frame.shown:
            print(json.dumps([up, time.time(), says]), flush=True)
            import psutil
            [child.kill() for child in psutil.Process().children()]
            os._exit(0)
    window.session.advanced.connect(painted)

application.create_application = create
main()
"""


def run_until(condition):
    """The real event loop, as in the application. Returns its longest stall in seconds."""
    loop, timer, ticks = (
        QEventLoop(),
        QTimer(interval=10, timerType=Qt.TimerType.PreciseTimer),
        [time.perf_counter()],
    )

    def tick():
        ticks.append(time.perf_counter())
        if condition():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return max(np.diff(ticks))


def run_for(seconds):
    deadline = time.perf_counter() + seconds
    return run_until(lambda: time.perf_counter() > deadline)


def launch(folder):
    def once(cache):
        began = time.time()
        environment = os.environ | {"XDG_CONFIG_HOME": str(folder)} | cache
        output = subprocess.run(
            [sys.executable, "-c", LAUNCH], env=environment, capture_output=True, check=True
        )
        up, painted, says = json.loads(output.stdout)
        return up - began, painted - began, says

    up, painted, says = once({"IADMM_CACHE_DIR": str(folder / "empty")})
    report(
        "First launch ever: window up, s",
        up,
        detail=f"“{says}” First iterate at {painted:.1f} s",
    )
    report("Launch to first iterate, s", statistics.median(once({})[1] for _ in range(5)))


def live(user, folder, side):
    session, painted = user.session, []
    path = save(folder / f"{side}.png", scene(side, side))
    user.open(path)
    session.edit(lambda study: study.with_settings(**ENDLESS))
    run_for(3)
    wisdom.wait()

    def note():
        if session.snapshot.frame.shown and (
            not painted or painted[-1][1] is not session.snapshot.frame
        ):
            painted[-1:] = [(each[0], None) for each in painted[-1:]]  # holds no old images
            painted.append((time.perf_counter(), session.snapshot.frame))

    session.advanced.connect(note)
    slider, delays = user.panel.runs.delta.slider, []
    for move in range(21):
        painted.clear()
        began = time.perf_counter()
        slider.setValue(40 + move)
        run_for(0.4)
        delays.append(1000 * (painted[0][0] - began))
    report(
        f"Two runs at {side}²: slider to first iterate, ms",
        statistics.median(delays),
    )
    if side == 1024:
        throughput(user, path, painted)
    session.advanced.disconnect(note)


def drag(user, folder):
    """From moving α, with the slider held, to the new run's whole curve being painted.

    The solver's own time is that of the 30 iterations and their SNRs, with nothing to set up.
    """
    session, slider, painted = user.session, user.panel.runs.alpha.slider, []
    user.open(save(folder / "drag.png", scene(512, 512)))
    session.edit(lambda x: x.with_preset("fair").with_settings(epsilon=0, max_iterations=30))
    run_until(lambda: user.idle)
    wisdom.wait()
    problem = session.job.whole_problem()

    view = user.plots.results.plots.view
    paint = view.paintEvent

    def paint_and_note(event):
        paint(event)
        if session.has_begun and len(user.curves()[0][-1]) == session.state.length == 30:
            painted.append(time.perf_counter())

    view.paintEvent = paint_and_note
    slider.setSliderDown(True)
    ratios, bares, run = [], [], None
    for move in range(21):
        painted.clear()
        began = time.perf_counter()
        slider.setValue(20 + move)
        run_until(lambda: painted)
        shown = painted[0] - began
        run_for(0.15)
        run = Viewport().start(make_plan(problem, session.study.current.settings), run)
        began = time.perf_counter()
        run.result()
        bares.append(time.perf_counter() - began)
        ratios.append(shown / bares[-1])
    slider.setSliderDown(False)
    view.paintEvent = paint
    report(
        "Dragging α at 512²: a 30-iteration curve on screen / the solver's own time",
        statistics.median(ratios),
        f"{1000 * statistics.median(bares):.0f} ms",
    )


def throughput(user, path, painted):
    rates, stalls, shares = [], [], []
    command = [sys.executable, "-m", "iadmm_gui.cli", "simulate", path, "--json"]
    command += ["--epsilon", "0", "--no-stop-on-rise", "--max-iterations", "150"]
    for _ in range(3):
        user.do("stop")
        run_until(lambda: user.idle)
        records = [
            json.loads(subprocess.check_output(command + more))
            for more in ([], ["--penalty", "tv1", "--alpha", "0"])
        ]
        user.do("run")
        run_for(0.3)
        painted.clear()
        first, began = user.session.snapshot.longest, time.perf_counter()
        stalls.append(run_for(3))
        seconds = time.perf_counter() - began
        rates.append(len(painted) / seconds)
        shares.append(
            (user.session.snapshot.longest - first)
            / seconds
            * sum(r["seconds"] / r["iterations"] for r in records)
        )
    report("  frames a second", statistics.median(rates))
    report("  longest stall, ms", 1000 * max(stalls))
    report("  iteration rate / the command line's", statistics.median(shares))


def _open_photograph(user, path, height, width):
    """Returns the longest stall until its blur is found and it is restored on screen."""
    iio.imwrite(path, photograph(height, width, "coffee.png"), quality=95)
    user.do("stop")
    user.enter("restore")
    user.do("open", path)
    stall = run_until(lambda: user.session.job.source.picture.path == path and user.idle)
    user.session.edit(lambda study: replace(study, blur=DiscBlur(5)).with_settings(penalty=QUICK))
    run_until(lambda: user.idle)
    return stall


def look(user, folder):
    _open_photograph(user, folder / "phone.jpg", 3000, 4000)
    for penalty in (QUICK, BEST):
        user.click(user.panel.look.qualities[penalty])
        run_until(lambda: user.idle)
        delays = []
        for move in range(12):
            slider = (user.panel.look.smoothing, user.panel.look.halos)[move % 2].slider
            began = time.perf_counter()
            slider.setValue(slider.value() + (3 if move < 6 else -3))
            run_until(lambda: user.session.at_rest)  # by when the last iterate has been painted
            delays.append(time.perf_counter() - began)
            run_until(lambda: user.idle)
            wisdom.wait()
        report(f"12 MP, {penalty}: Smoothing or Halos to settled, s", statistics.median(delays))


def large_file(user, folder):
    stall = _open_photograph(user, folder / "large.jpg", 4000, 6000)
    report("Longest stall opening 24 MP and finding its blur, ms", 1000 * stall)
    user.do("save", folder / "large.png")
    report("Longest stall restoring and saving it, ms", 1000 * run_until(lambda: user.idle))
    wisdom.wait()


def time_left(user):
    """At Best, on the picture that is open: its preview, and then every pixel."""
    status, said = user.window.status, {}

    def listen():
        now, words = time.perf_counter(), status.time_left.text().split()
        if status.title.isVisible():
            left = float(words[1]) * {"s": 1, "min": 60}[words[2]] if words else np.nan
            said.setdefault(status.title.text(), []).append((now, left))
        return user.idle and user.session.shows_full_render

    user.click(user.panel.look.qualities[BEST])
    user.type(user.panel.look.smoothing, "1.3")
    run_until(listen)
    for title, rows in said.items():
        times, left = np.transpose(rows)
        ratios = (left / (times[-1] - times + 1e-9))[np.isfinite(left) & (times < times[-1] - 2)]
        if ratios.size:
            least, middle, most = np.quantile(ratios, (0.05, 0.5, 0.95))
            report(f"{title}: time left, as said / true", middle, f"{least:.2f} to {most:.2f}")


def finding(user, folder):
    """After the time in Simulate that went before."""
    shake = random_trail(25, np.random.default_rng(0))
    path = save(folder / "shaken.png", camera.photograph(scene(800, 1000, "coffee.png"), shake)[0])
    command = [sys.executable, "-m", "iadmm_gui.cli", "estimate", path]
    alone = medians({"": lambda: subprocess.run(command, check=True, capture_output=True)}, 2)[""]
    user.do("stop")
    user.enter("restore")
    began = time.perf_counter()
    user.do("open", path)
    run_until(lambda: user.session.document.path == path and user.session.document.finding)
    seconds = time.perf_counter() - began
    report("Opening and finding a blur / iadmm estimate", seconds / alone, f"{seconds:.1f} s")
    run_until(lambda: user.idle)


def idle():
    loop = QEventLoop()
    run_for(1)
    QTimer.singleShot(3000, loop.quit)
    began = time.process_time()
    loop.exec()
    report("CPU when idle, % of a core", 100 * (time.process_time() - began) / 3)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        launch(folder)
        application = create_application()
        keep_user_files_in(name)
        user = Driver()
        user.window.dialogs.ask = lambda *_, **__: "&Don't Save"
        MainThreadCollector(application)
        drag(user, folder)
        user.session.edit(lambda study: study.with_preset("inertia"))
        live(user, folder, 512)
        live(user, folder, 1024)
        finding(user, folder)
        look(user, folder)
        time_left(user)
        large_file(user, folder)
        idle()
        user.close()


if __name__ == "__main__":
    main()
