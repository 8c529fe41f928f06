import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from iadmm_gui.study import race as race_module
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import Job, solve
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.race import Race
from iadmm_gui.study.snapshot import ORIGINAL, Look
from iadmm_gui.study.source import open_source
from solver import DiscBlur, deblur, degrade, iterate
from tests.pictures import rms, sample, save

STUDY = Experiment()


def carry_on():
    pass


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return open_source(save(tmp_path_factory.mktemp("race") / "camera.png", sample(side=96)))


def start(job, race=None):
    race = race or Race(job)
    race.take(job)
    race.start_runs()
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


def test_lowering_epsilon_carries_on_and_only_a_changed_run_starts_again(source):
    race = finish(Job(source, STUDY))
    lengths = [run.length for run in race.snapshot().runs.values()]
    start(Job(source, STUDY.with_settings(epsilon=9e-4)), race)
    assert [run.length for run in race.snapshot().runs.values()] == lengths
    assert not race.finished
    start(Job(source, race.job.study.with_settings(alpha=0.2)), race)
    assert [run.length for run in race.snapshot().runs.values()] == [lengths[0], 0]


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_preview_agrees_with_the_whole_restoration(tmp_path):
    blurred = degrade(sample("coffee.png", 300), "disc:4", noise=0.004, boundary="unknown")
    study = replace(PhotoEdit(), blur=DiscBlur(4))
    job = Job(
        open_source(save(tmp_path / "a.png", blurred)), study, preview=Preview((90, 120, 80, 100))
    )
    whole = solve(job.whole_problem(), study.current.settings, lambda _: None).image
    assert rms(finish(job).frame.layers[1].values - whole[90:170, 120:220]) < 0.3 / 255
