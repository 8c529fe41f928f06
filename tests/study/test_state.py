from dataclasses import replace

import pytest

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.state import MAX_RUNS
from solver import InputError

STUDY = Experiment()


def values(study, name):
    return [getattr(run.settings, name) for run in study.runs]


def test_alpha_is_a_runs_own_and_delta_is_linked():
    study = STUDY.with_settings(alpha=0.3, delta=2.0)
    assert (values(study, "alpha"), values(study, "delta")) == ([0, 0.3], [2, 2])
    apart = study.with_link(False).with_settings(delta=5.0)
    assert values(apart, "delta") == [2, 5]
    assert list(apart.labels().values()) == ["ADMM TV½ δ=2", "IADMM TV½ α=0.3 δ=5"]
    assert values(apart.with_link(True), "delta") == [5, 5]


def test_a_pinned_run_keeps_its_settings_but_sees_the_same_picture():
    study = STUDY.with_run(0, pinned=True).with_settings(delta=2.0, boundary="unknown")
    assert values(study, "delta") == [0.001, 2]
    assert values(study, "boundary") == ["unknown"] * 2


def test_runs_are_limited_and_keep_distinct_names():
    study = STUDY
    while len(study.runs) < MAX_RUNS:
        study = study.with_duplicate()
    assert len(set(study.labels().values())) == MAX_RUNS
    with pytest.raises(InputError, match="at most 8"):
        study.with_new_run()
    for _ in range(MAX_RUNS):
        study = study.without_current()
    assert len(study.runs) == 1


def test_presets_are_recognised_until_edited():
    assert STUDY.preset == "inertia"
    assert replace(STUDY.runs[0].settings, alpha=0.5) == STUDY.runs[1].settings
    assert STUDY.with_preset("paper").preset == "paper"
    assert STUDY.with_preset("paper").with_paper_methods().preset == "paper"
    assert STUDY.with_preset("recommended").preset == "recommended"
    assert replace(STUDY, noise=0.1).preset is None


def test_the_papers_four():
    study = STUDY.with_paper_methods()
    assert list(study.labels().values()) == [
        "ADMM TV1",
        "ADMM TV½",
        "IADMM TV½ α=0.2",
        "IADMM TV½ α=0.5",
    ]
