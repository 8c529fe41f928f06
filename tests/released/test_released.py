"""What release c9b6a6d promised. The two records were printed by that release's own code."""

import json
from dataclasses import asdict

import pytest

from solver import PAPER
from tests.released import outcomes, surface

SURFACE = json.loads((outcomes.FOLDER / "surface.json").read_text())
OUTCOMES = json.loads((outcomes.FOLDER / "outcomes.json").read_text())


@pytest.mark.parametrize("name", SURFACE["api"])
def test_calls_still_work(name):
    then, now = SURFACE["api"][name], surface.api()[name]
    for part in ("bases", "members"):
        assert set(then.get(part, ())) <= set(now.get(part, ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    positional = [each for each in old if each["kind"] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    assert not [each for each in new if each["required"] and each not in old]


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags_still_work(command):
    then, now = SURFACE["flags"][command], surface.flags()[command]
    for flag, old in then.items():
        new = now[flag]
        assert new["values"] == old["values"], flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    assert not [flag for flag, new in now.items() if new["required"] and flag not in then]


def test_json_keeps_its_keys():
    for call, keys in surface.json_keys().items():
        assert set(SURFACE["json"][call]) <= set(keys), call


def test_the_papers_settings_are_the_same():
    assert SURFACE["paper"].items() <= asdict(PAPER).items()


@pytest.mark.parametrize("name", OUTCOMES)
def test_saved_studies_give_their_numbers(name):
    for now, then in zip(outcomes.run_study(*outcomes.CASES[name]), OUTCOMES[name], strict=True):
        assert now["iterations"] == then["iterations"]
        assert now["figures"] == pytest.approx(then["figures"], rel=2e-3)
        assert now["pixels"] == pytest.approx(then["pixels"], abs=2e-4)
