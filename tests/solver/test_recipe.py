"""The recipe says what a run will do. Here, a large picture is one of over 290² pixels."""

import re
from dataclasses import replace
from textwrap import indent

import numpy as np
import pytest

from solver import (
    BlurOperator,
    DiscBlur,
    KernelBlur,
    Settings,
    deblur,
    find_blur,
    iterate,
    recipe_for,
)
from solver.pipeline import Problem, policy, tiles
from solver.pipeline.recipe import DefocusStage
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph, through_jpeg
from tests.data import ROOT
from tests.pictures import blocks, rms, sample
from tests.runs import start

TRAIL, DISC = random_trail(11, np.random.default_rng(2)), DiscBlur(3).kernel()


@pytest.fixture(autouse=True)
def _small_is_large(monkeypatch):
    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 290**2)
    monkeypatch.setattr(policy, "_LEAST_DRAFTED", 290**2)


def shot(kernel):
    return through_jpeg(photograph(sample("astronaut.png", 311), kernel, gamma=1)[0])


def test_the_manual_shows_the_recipe_of_a_large_photograph():
    def without_limits(text):
        return re.sub(r"< [\d.]+|up to \d+", "", text)

    printed = str(recipe_for(shot(TRAIL), KernelBlur(TRAIL, estimated=True)))
    assert "at 1/2 size" in printed
    assert without_limits(indent(printed, "    ")) in without_limits(
        (ROOT / "docs/method.md").read_text("utf-8")
    )


@pytest.mark.parametrize("penalty", ["tv-iso", "learned"])
@pytest.mark.slow
def test_a_run_takes_each_stage_to_its_stopping_rule(penalty):
    settings = Settings(penalty=penalty, epsilon=0, max_iterations=5)
    run = start(Problem(shot(DISC), DISC), settings)
    stages, counts = run.plan.recipe.stages, {}
    for metrics in run:
        counts[run.solver] = counts.get(run.solver, 0) + 1
        assert metrics.iteration == sum(counts.values())
    assert list(counts.values()) == [stage.stop.max_iterations for stage in stages]
    assert list(counts.values()) == ([3, 2] if penalty == "learned" else [5, 5])
    assert run.progress == 1


def test_without_shortcuts_a_large_picture_has_the_stages_of_a_small_one():
    blurred = shot(DISC)
    large, small = (
        recipe_for(blurred, DISC, Settings(shortcuts=False)),
        recipe_for(blurred[:99], DISC),
    )
    assert (bool(large.tiles), small.tiles) == (True, None)
    assert [(x.step, x.options, x.stop) for x in large.stages] == [
        (x.step, x.options, x.stop) for x in small.stages
    ]


@pytest.mark.parametrize("kernel", [TRAIL, DISC], ids=["shake", "disc"])
@pytest.mark.slow
def test_a_kernel_gives_one_result_in_every_form(kernel):
    blurred = shot(kernel)
    first, *others = (
        deblur(blurred, blur).image for blur in (kernel, KernelBlur(kernel), BlurOperator([kernel]))
    )
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.slow
def test_a_shake_that_was_found_stops_sooner_than_the_same_kernel_given():
    blurred = shot(TRAIL)
    found = find_blur(blurred, "shake").blur
    early, late = (recipe_for(blurred, x).stages[-1].stop for x in (found, found.kernel()))
    assert early.least_change > 1.5 * late.least_change


def test_depth_on_a_sharp_picture_runs_no_invented_layer():
    sharp = blocks((96, 96))
    [stage] = recipe_for(sharp, "depth").stages
    assert isinstance(stage, DefocusStage)
    [live], saved = iterate(sharp, "depth"), deblur(sharp, "depth")
    assert len(live.history) == len(saved.history) == saved.metrics.iteration == 1
    np.testing.assert_allclose(live.image, saved.image, atol=1e-6)
    assert rms(saved.image - sharp) < 0.01


@pytest.mark.slow
def test_the_noise_alone_can_be_given():
    blurred, settings = shot(DISC)[..., 1], Settings(max_iterations=3)
    measured = Problem(blurred, DISC).picture.noise_variances(DISC)[0] ** 0.5
    usual = deblur(blurred, DISC, settings)
    same, louder = (
        deblur(blurred, DISC, settings, noise=noise, simulated=False) for noise in (measured, 0.03)
    )
    np.testing.assert_allclose(same.image, usual.image, atol=1e-6)
    assert same.notes == usual.notes
    assert louder.sigma > 2 * usual.sigma


def test_a_noise_that_implies_a_simulation_says_so():
    blurred, settings = shot(DISC)[:99], Settings(max_iterations=3)
    implied, asked = (
        deblur(blurred, DISC, settings, noise=0.01, simulated=each) for each in (None, True)
    )
    np.testing.assert_array_equal(implied.image, asked.image)
    assert "simulated=False" in implied.notes[-1]
    assert asked.notes == implied.notes[:-1]
    assert not deblur(blurred, DISC, replace(settings, data_term="plain"), noise=0.01).notes
