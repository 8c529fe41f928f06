import csv
import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from iadmm_gui.study import race as race_module
from iadmm_gui.study.job import Job, solve
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.race import Race
from iadmm_gui.study.snapshot import ORIGINAL, Look
from iadmm_gui.study.source import open_source
from iadmm_gui.study.state import Study
from iadmm_gui.study.sweep import best_trial, plan, sweep
from iadmm_gui.study.tables import HEADINGS, as_csv, as_latex, as_markdown, curves_csv, run_rows
from iadmm_gui.study.verdict import verdict
from solver import DiscBlur, deblur, degrade, iterate
from tests.pictures import rms, sample, save

STUDY = Study.default("simulate")


def carry_on():
    pass


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return open_source(save(tmp_path_factory.mktemp("race") / "camera.png", sample(side=96)))


def start(job, race=None):
    race = race or Race(job)
    race.take(job)
    race.line_up()
    return race


def finish(job, race=None):
    race = start(job, race)
    while not race.finished:
        race.advance()
    race.draw(Look(), carry_on)
    return race


def test_runs_advance_in_step_and_match_the_library(source):
    race = start(Job(source, STUDY))
    for count in range(1, 4):
        race.advance()
        assert [run.length for run in race.snapshot().runs.values()] == [count, count]
    frame = finish(race.job, race).frame
    for run in STUDY.runs:
        expected = deblur(degrade(source.picture.pixels), STUDY.blur, run.settings).image
        np.testing.assert_allclose(frame.layers[run.slot].values, expected, atol=1e-4)


def test_lowering_epsilon_carries_on_and_other_changes_start_again(source):
    race = finish(Job(source, STUDY))
    lengths = [run.length for run in race.snapshot().runs.values()]
    start(Job(source, STUDY.with_settings(epsilon=9e-4)), race)
    assert [run.length for run in race.snapshot().runs.values()] == lengths
    assert not race.finished
    start(Job(source, race.job.study.with_run(0, pinned=True).with_settings(alpha=0.2)), race)
    assert [run.length for run in race.snapshot().runs.values()] == [lengths[0], 0]


def test_scrubbing_shows_the_true_iterate_within_its_budget(source, monkeypatch):
    study = STUDY.with_settings(epsilon=0, stop_on_rise=False, max_iterations=150, penalty="tv1")
    truth = [
        each.image
        for each in iterate(degrade(source.picture.pixels), study.blur, study.current.settings)
    ]
    monkeypatch.setattr(race_module, "SCRUBBING_BUDGET", 10 * truth[0].nbytes)
    race = finish(Job(source, study))
    race.draw(Look(iteration=1), carry_on)
    tracemalloc.start()
    for number in (7, 8, 6, 140, 141, 138, 3, 149, *range(1, 149)):
        race.draw(Look(iteration=number), carry_on)
        assert race.frame.shown[1].iteration == number
        assert np.abs(race.frame.layers[1].values - truth[number - 1]).max() < 1e-4
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 40 * truth[0].nbytes


def test_maps_share_one_scale(source):
    race = finish(Job(source, STUDY))
    race.draw(Look(maps="difference"), carry_on)
    frame = race.frame
    assert set(frame.maps) == {0, 1}
    np.testing.assert_array_equal(
        frame.maps[1].values, frame.layers[1].values - source.picture.pixels
    )
    assert frame.scale.low == -frame.scale.high
    race.draw(Look(maps="gradient"), carry_on)
    (here, right), (below, _) = source.picture.pixels[10:12, 20:22]
    assert race.frame.maps[ORIGINAL].values[10, 20] == pytest.approx(
        np.hypot(right - here, below - here)
    )


def test_a_preview_agrees_with_the_whole_restoration(tmp_path):
    blurred = degrade(sample("coffee.png", 300), "disc:4", noise=0.004, boundary="unknown")
    study = replace(Study.default("restore"), blur=DiscBlur(4))
    job = Job(
        open_source(save(tmp_path / "a.png", blurred)), study, preview=Preview((90, 120, 80, 100))
    )
    whole = solve(job.whole_problem(), study.current.settings, lambda _: None).image
    assert rms(finish(job).frame.layers[1].values - whole[90:170, 120:220]) < 0.3 / 255


def verdict_of(source, study):
    return verdict(study, finish(Job(source, study)).snapshot())


def test_the_verdict_follows_the_runs(source):
    assert verdict_of(source, STUDY).count("IADMM TV½ α=0.5 won") == 2
    convex = STUDY.with_settings(penalty="tv1", stop_on_rise=False)
    assert "To ε = 0.001, ADMM TV1 δ=0.001 won" in verdict_of(
        source, convex.with_link(False).with_settings(delta=1000.0, alpha=0.3)
    )
    assert "tied" in verdict_of(source, convex.with_settings(alpha=0.0))
    assert "α=2 diverged" in verdict_of(source, convex.with_settings(alpha=2.0))
    stiff = convex.with_link(False).with_settings(delta=1e15, epsilon=0.9, precision="double")
    assert "won" not in verdict_of(source, stiff)
    assert "did not improve" in verdict_of(source, stiff)


def test_the_table_and_curves_hold_the_runs_figures(source):
    race = finish(Job(source, STUDY))
    race.score(carry_on)
    states = race.snapshot().runs
    admm = dict(zip(HEADINGS, run_rows(STUDY, states)[0], strict=True))
    assert float(admm["Ratio"]) == pytest.approx(states[0].length / states[1].length, abs=0.005)
    error = rms(race.frame.layers[0].values - source.picture.pixels)
    assert float(admm["PSNR (dB)"]) == pytest.approx(-20 * np.log10(error), abs=0.01)
    assert 0 < float(admm["SSIM"]) < 1
    lines = list(csv.DictReader(io.StringIO(curves_csv(STUDY, states))))
    assert [float(line["snr"]) for line in lines] == [
        m.snr for s in states.values() for m in s.history
    ]


def test_labels_stay_text_in_every_format():
    rows = [["Run", "SNR"], ['=1+1,"a"', "-2.5"], ["a|<b>_\\input{x} 5% α\n", "1"]]
    assert list(csv.reader(io.StringIO(as_csv(rows))))[1] == ['\'=1+1,"a"', "-2.5"]
    assert as_markdown(rows).splitlines()[3] == r"| a\|\<b\>\_\\input{x} 5% α | 1 |"
    assert as_latex(rows).splitlines()[5] == (
        r"a\textbar{}\textless{}b\textgreater{}\_\textbackslash{}input\{x\} 5\% $\alpha$ & 1 \\"
    )


def test_a_sweep_equals_separate_runs(source):
    job = Job(source, STUDY)
    trials = list(sweep(job, plan("delta", STUDY.runs[0].settings), carry_on))
    assert [trial.settings.delta for trial in trials] == [0.001, 0.01, 0.1, 1, 10]
    truth = source.picture.pixels
    alone = deblur(degrade(truth), STUDY.blur, trials[2].settings, reference=truth).metrics
    assert trials[2].kept.snr == pytest.approx(alone.snr, abs=1e-3)
    assert best_trial(trials).settings.delta >= 1
