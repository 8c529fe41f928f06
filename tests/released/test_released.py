"""What each release promised. The records in its folder were printed by its own code."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from solver import PAPER
from tests.released import outcomes, scores, studies, surface


def record(release, name):
    return json.loads((Path(__file__).parent / release / f"{name}.json").read_text())


SURFACES = {release: record(release, "surface") for release in ("c9b6a6d", "b796971")}
OUTCOMES = record("c9b6a6d", "outcomes")


def each_in(part):
    return [(release, name) for release, each in SURFACES.items() for name in each[part]]


@pytest.mark.parametrize(("release", "name"), each_in("api"))
def test_calls_still_work(release, name):
    then, now = SURFACES[release]["api"][name], surface.api()[name]
    for part in ("bases", "members"):
        assert set(then.get(part, ())) <= set(now.get(part, ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    positional = [each for each in old if each["kind"] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    assert not [each for each in new if each["required"] and each not in old]


@pytest.mark.parametrize(("release", "command"), each_in("flags"))
def test_flags_still_work(release, command):
    then, now = SURFACES[release]["flags"][command], surface.flags()[command]
    for flag, old in then.items():
        new = now[flag]
        assert new["values"] == old["values"], flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    assert not [flag for flag, new in now.items() if new["required"] and flag not in then]


def test_the_windows_flags_still_work():
    assert set(SURFACES["b796971"]["window"]) <= set(surface.window_flags())


def test_json_keeps_its_keys():
    now = surface.json_keys()
    for release, call in each_in("json"):
        assert set(SURFACES[release]["json"][call]) <= set(now[call]), call


@pytest.mark.parametrize("release", SURFACES)
def test_the_papers_settings_are_the_same(release):
    assert SURFACES[release]["paper"].items() <= asdict(PAPER).items()


@pytest.mark.parametrize("name", OUTCOMES)
def test_studies_of_format_1_give_their_numbers(name):
    for now, then in zip(outcomes.run_study(*outcomes.CASES[name]), OUTCOMES[name], strict=True):
        assert now["iterations"] == then["iterations"]
        assert now["figures"] == pytest.approx(then["figures"], rel=2e-3)
        assert now["pixels"] == pytest.approx(then["pixels"], abs=2e-4)


def test_a_study_of_a_region_changes_only_by_what_its_surroundings_tell():
    [now], [then] = studies.repeat(name := studies.NAMES[2]), record("b796971", "studies")[name]
    assert now["sigma"] == pytest.approx(then["sigma"], rel=2e-3)
    gap = np.abs(np.subtract(now["pixels"], then["pixels"]))
    assert gap[3:12, 5:15].mean() < 3
    gap[3:12, 5:15] = 0
    assert not gap.any()


@pytest.mark.parametrize("name", studies.NAMES[:2])
def test_studies_of_format_3_give_their_numbers_and_pictures(name):
    for now, then in zip(studies.repeat(name), record("b796971", "studies")[name], strict=True):
        for key in ("name", "blur", "stop_reason", "iterations"):
            assert now[key] == then[key]
        for key in ("sigma", "objective", "snr", "misfit"):
            assert now[key] == (then[key] and pytest.approx(then[key], rel=2e-3))
        assert np.abs(np.subtract(now["pixels"], then["pixels"])).max() <= 1


@pytest.mark.parametrize("name", scores.CASES)
def test_photographs_come_out_no_worse(name):
    # A search has local optima, which another processor's rounding can tip it between.
    allowance = 0.3 if "found" in name else 0.05
    assert scores.CASES[name]() > record("b796971", "scores")[name] - allowance
