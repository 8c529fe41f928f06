"""Tuning and racing in the window."""

import re

import numpy as np
import pytest
from PIL import Image

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.lab.remedy import DELTA_ADVICE
from tests.pictures import sample, save
from tests.window.driver import wait_for
from tests.window.test_lab import rows_in

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("experiment")]

METHOD = """
from solver.methods import Parameter

class Scale:
    label = "<b>Scale</b>"
    parameters = {"gain": Parameter(0.5, 1, 1.5)}
    def iterates(self, problem, gain):
        yield 0.99 * gain * problem.start
        raise ValueError("out of ideas")
"""


def column(user, heading):
    table = user.plots.results.table
    heading = next(each for each in table.headings if each.startswith(heading))
    return [table.cell(line, heading).text() for line in range(table.rowCount())]


def test_the_papers_delta_is_owned_up_to_and_the_tuned_race_shows_trials_and_budgets(user):
    advice, status, races = user.viewer.advice, user.window.status, user.plots.races
    assert re.search(r"± [\d.]+ s.*medians of 2", status.details.text())
    assert DELTA_ADVICE in advice.label.text()
    assert not advice.geometry().intersects(user.viewer.splitter.parentWidget().geometry())
    before = user.session.snapshot.runs[1].kept.snr
    user.pick(races.menu, "Relaxed")
    user.click(advice.button)
    wait_for(lambda: "Trial" in races.caption.text())
    assert any(not each.label for each in races.plots.chart.series)
    user.settle()
    assert not advice.isVisible()
    assert [each.label for each in races.plots.chart.series] == ["ADMM", "IADMM"]
    assert "over nearby goals" in status.details.text()
    assert min(map(float, column(user, "SNR"))) > before + 5
    assert f" {min(map(int, column(user, 'To ')))} iteration" in status.label.text()
    user.do("undo")
    assert user.session.study == Experiment()


def test_a_convex_race_plots_the_gap_which_follows_the_problem(user, tmp_path, monkeypatch):
    monkeypatch.setattr("iadmm_gui.exports.animation._MOST_FRAMES", 5)
    user.click(user.panel.presets["recommended"])
    user.type(user.panel.noise, "0.01")
    user.plots.races.tick(["full", "wiener"])
    user.choose(user.plots.races.goal, "gap")
    user.do("tune")
    user.settle()
    plot = user.plots.results.plots.plots[0]
    assert (plot.titleLabel.text, plot.getAxis("left").logarithmic) == ("Gap to optimum", True)
    count = int(column(user, "To gap")[0])
    assert user.curves()[0][-5][count - 1] <= -3 < user.curves()[0][-5][count - 2]
    assert "No gap applies to Wiener" in user.window.status.details.text()
    assert not len(user.curves()[0][-1])
    user.do("animation", tmp_path / "race.webp")
    user.settle()
    with Image.open(tmp_path / "race.webp") as film:
        assert film.n_frames == 5
    optimum = user.session.record.optimum
    user.type(user.panel.noise, "0.02")
    user.settle()
    assert user.session.record.optimum > 2 * optimum


def test_tuning_can_be_cancelled_and_is_dropped_if_the_problem_changes(user):
    for interrupt in (lambda: user.do("stop"), lambda: user.type(user.panel.noise, "0.001")):
        user.do("tune")
        assert user.window.status.title.text() == "Tuning"
        interrupt()
        user.settle()
        assert user.session.study.goal is None


def test_rivals_run_live_and_those_that_cannot_say_why(user):
    method = user.panel.runs.method
    user.choose(method.method, "fista")
    user.settle()
    assert column(user, "Stop") == [
        "Reached ε",
        "Does not apply: it needs a convex penalty, such as TV1",
    ]
    user.choose(method.method, "wiener")
    user.settle()
    before = user.shown_image()
    [balance] = method.others.values()
    user.slide(balance.slider, 0.5, 0.3)
    user.settle()
    assert not np.allclose(user.shown_image(), before)
    np.testing.assert_allclose(user.shown_image(), user.fresh_image(), atol=1e-5)


def test_a_users_method_is_loaded_and_a_study_asks_before_running_it(user, tmp_path):
    (tmp_path / "a.py").write_text(METHOD)
    user.do("method", tmp_path / "a.py")
    user.settle()
    user.choose(user.panel.runs.method.method, f"{tmp_path / 'a.py'}:Scale")
    user.settle()
    assert column(user, "Stop")[0] == "Reached ε"
    assert column(user, "Stop")[1] == "Failed: ValueError at line 9 of a.py: out of ideas"
    user.do("study", study := tmp_path / "s.json")
    user.settle()
    study.write_text(study.read_text().replace("a.py", "b.py"))
    (tmp_path / "b.py").write_text(f"open(__file__ + '.ran', 'w').close(){METHOD}")
    for answer, outcome in (("Open without it", "not been loaded"), ("Run its code", "ideas")):
        assert not (tmp_path / "b.py.ran").exists()
        user.do("open", study, answer)
        user.settle()
        assert outcome in column(user, "Stop")[1]
    assert (tmp_path / "b.py.ran").exists()


def test_a_folders_statistics_are_shown_and_exported(user, tmp_path):
    (folder := tmp_path / "scenes").mkdir()
    save(folder / "=a.png", sample(side=40))
    save(folder / "b.png", sample("text.png", side=40))
    races = user.plots.races
    races.seeds.setValue(1)
    user.choose(races.goal, "snr")
    user.type(races.level, "12")  # which is soon reached, so that tuning is short
    user.do("tournament", folder)
    user.settle()
    assert races.table.isVisible()
    assert [races.table.item(n, 0).text() for n in (0, 1)] == ["=a.png", "b.png"]
    user.choose(races.page, "Statistics")
    assert sum(int(races.table.item(1, n).text()) for n in (2, 3, 4)) == 2
    user.do("table", tmp_path / "table.csv")
    user.do("curves", tmp_path / "races.csv")
    user.settle()
    assert [row["Method"] for row in rows_in(tmp_path / "table.csv")] == [
        "ADMM",
        "IADMM",
        "Relaxed",
    ]
    assert [row["Image"] for row in rows_in(tmp_path / "races.csv")] == ["'=a.png"] * 3 + [
        "b.png"
    ] * 3
    races.seeds.setValue(500)
    user.do("tournament", folder)
    wait_for(lambda: races.tournament.trials)
    user.do("stop")
    user.settle()
    assert len(races.tournament.trials) < 100


def test_a_drag_shows_whole_curves_of_only_the_changed_run_over_its_ghost(user, monkeypatch):
    monkeypatch.setattr("iadmm_gui.worker.solver_thread._LONGEST_SILENCE", 100)
    slider, plot = user.panel.runs.alpha.slider, user.plots.results.plots.plots[2]
    (_, right), (low, high) = plot.vb.viewRange()
    before, shown = user.session.snapshot.runs, []
    user.session.set_pace(0.01)
    user.session.advanced.connect(lambda: shown.append(user.session.snapshot.finished))
    slider.setSliderDown(True)
    for value in (40, 30, 60):
        slider.setValue(value)
        wait_for(lambda: user.session.has_begun)
        ghost, _, new = user.curves()[2]
        assert (len(ghost), len(new)) == (before[1].length, user.session.state.length)
        assert user.session.snapshot.runs[0].log is before[0].log
        (_, now_right), (now_low, now_high) = plot.vb.viewRange()
        assert (now_right >= right, now_low <= low, now_high >= high) == (True, True, True)
    slider.setSliderDown(False)
    assert set(shown) == {True}


def test_a_denoiser_that_never_returns_holds_up_nothing_and_can_be_stopped(user, tmp_path):
    (tmp_path / "d.py").write_text(
        "import threading\n"
        "def stuck(image, noise): threading.Event().wait(60)\n"
        "def shrink(image, noise): return image / (1 + noise**2)\n"
    )
    user.answers.append(tmp_path / "d.py")
    user.choose(user.panel.runs.penalty, None)
    wait_for(lambda: user.session.study.current.settings.denoiser)
    user.type(user.panel.noise, "1e-4")
    wait_for(lambda: user.session.has_begun and user.session.snapshot.runs[0].reason)
    wait_for(lambda: "Waiting for IADMM stuck" in user.window.status.label.text())
    user.do("stop")
    user.settle()
    assert column(user, "Stop")[1] == "Stopped"
    user.choose(user.panel.runs.penalty, f"{tmp_path / 'd.py'}:shrink")
    user.settle()
    np.testing.assert_allclose(user.shown_image(), user.fresh_image(), atol=1e-4)
    assert "no theorem" in user.viewer.banner.label.text()
