"""What each release promised. The records in its folder were printed by its own code."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released import outcomes, scores, studies, surface


def record(release, name):
    return json.loads((Path(__file__).parent / release / f"{name}.json").read_text())


RELEASES = ("c9b6a6d", "b796971", "1d9a228")
SURFACES = {release: record(release, "surface") for release in RELEASES}
STUDIES = {release: record(release, "studies") for release in RELEASES[1:]}
SCORES = [record(release, "scores") for release in RELEASES[1:]]
OUTCOMES = record("c9b6a6d", "outcomes")
REGION_STUDY = ("b796971", "region-study-3.json")


@pytest.fixture
def repeat(monkeypatch):
    """Rendering figures takes half of a study's time, so only one study of each mode does it."""

    def repeat(release, name):
        if name not in ("race-study-5.json", "selections-study-5.json"):
            monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        return studies.repeat(release, name)

    return repeat


def each_in(part):
    return [(release, name) for release, each in SURFACES.items() for name in each[part]]


def assert_accepts_the_old_calls(old, new):
    positional = [each for each in old if each["kind"] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    added = [each for each in new if each not in old and each["kind"] != "VAR_KEYWORD"]
    assert not [each for each in added if each["required"]]


@pytest.mark.parametrize(("release", "name"), each_in("api"))
def test_calls_still_work(release, name):
    then, now = SURFACES[release]["api"][name], surface.api()[name]
    for part in ("bases", "members"):
        assert set(then.get(part, ())) <= set(now.get(part, ()))
    if "parameters" in then:
        assert_accepts_the_old_calls(then["parameters"], now["parameters"])
    for method, parameters in then.get("methods", {}).items():
        assert_accepts_the_old_calls(parameters, now["methods"][method])


@pytest.mark.parametrize(("release", "command"), each_in("flags"))
def test_flags_still_work(release, command):
    then, now = SURFACES[release]["flags"][command], surface.flags()[command]
    for flag, old in then.items():
        new = now[flag]
        assert new["values"] == old["values"], flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    assert not [flag for flag, new in now.items() if new["required"] and flag not in then]


@pytest.mark.slow
def test_the_windows_flags_still_work():
    then = {flag for each in SURFACES.values() for flag in each.get("window", ())}
    assert then <= set(surface.window_flags())


@pytest.mark.slow
def test_json_keeps_its_keys():
    now = surface.json_keys()
    for release, call in each_in("json"):
        assert set(SURFACES[release]["json"][call]) <= set(now[call]), call


@pytest.mark.parametrize("release", SURFACES)
def test_the_presets_are_the_same(release):
    for name, now in surface.presets().items():
        assert SURFACES[release].get(name, {}).items() <= now.items(), name


@pytest.mark.parametrize("name", OUTCOMES)
def test_studies_of_format_1_give_their_numbers(name):
    for now, then in zip(outcomes.run_study(*outcomes.CASES[name]), OUTCOMES[name], strict=True):
        assert now["iterations"] == then["iterations"]
        assert now["figures"] == pytest.approx(then["figures"], rel=2e-3)
        assert now["pixels"] == pytest.approx(then["pixels"], abs=2e-4)


@pytest.mark.slow
def test_a_region_of_format_3_changes_little_and_only_inside_its_box(repeat):
    release, name = REGION_STUDY
    [now], [then] = repeat(release, name), STUDIES[release][name]
    assert now["sigma"] == pytest.approx(then["sigma"], rel=2e-3)
    gap = np.abs(np.subtract(now["pixels"], then["pixels"]))
    assert gap[3:12, 5:15].mean() < 3
    gap[3:12, 5:15] = 0
    assert not gap.any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "name"),
    [(r, name) for r, each in STUDIES.items() for name in each if (r, name) != REGION_STUDY],
)
def test_later_studies_give_their_numbers_and_pictures(repeat, release, name):
    for now, then in zip(repeat(release, name), STUDIES[release][name], strict=True):
        assert then.keys() <= now.keys()
        for key in ("name", "blur", "stop_reason", "iterations"):
            assert now[key] == then[key]
        # A retrained prior cannot give the same pixels, but must give much the same picture.
        is_learned = "learned" in then["name"]
        shares = {"snr": 0.01, "misfit": 0.05} if is_learned else {}
        for key in ("sigma", "objective", "snr", "misfit"):
            assert now[key] == (then[key] and pytest.approx(then[key], rel=shares.get(key, 2e-3)))
        gaps = np.abs(np.subtract(now["pixels"], then["pixels"]))
        assert (gaps.mean() if is_learned else gaps.max()) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", scores.CASES)
def test_photographs_come_out_no_worse_and_known_blurs_the_same(name):
    now = scores.CASES[name]()
    # A search has local optima, which another processor's rounding can tip it between.
    allowance = 0.3 if "found" in name else 0.05
    assert now > max(each[name] for each in SCORES) - allowance
    if "found" not in name and "learned" not in name:
        assert now == pytest.approx(SCORES[-1][name], abs=0.01)
