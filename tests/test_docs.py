import doctest
import json
import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from iadmm_gui.app.platform import DEBIAN_PACKAGES
from iadmm_gui.cli import main
from iadmm_gui.study.lab.remedy import DELTA_ADVICE
from solver import PAPER, RECOMMENDED, Settings, api, degrade, notebook
from solver.pipeline import restoration
from solver.volume import api as volume_api
from tests.data import ROOT
from tests.pictures import sample, save


def examples(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    return "".join(blocks)


@pytest.fixture
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "photos").mkdir()
    save(tmp_path / "photos" / "a.png", sample(side=48))
    save(tmp_path / "sharp.png", sample(side=64))
    save(
        tmp_path / "blurry.png",
        degrade(sample(side=160), "disc:4", noise=0.004, boundary="unknown"),
    )


@pytest.mark.slow
def test_command_line_examples(pictures, monkeypatch):
    monkeypatch.setattr("iadmm_gui.exports.animation._MOST_FRAMES", 3)
    for line in examples("docs/cli.md", "sh").splitlines():
        assert main(shlex.split(line)[1:]) == 0, line


@pytest.mark.slow
def test_the_example_method_races_and_finishes(pictures, tmp_path, capsys):
    (tmp_path / "growing.py").write_text(examples("docs/methods.md", "python"), "utf-8")
    (tmp_path / "patches.py").write_text(examples("docs/methods.md", "python"), "utf-8")
    race, *simulations = examples("docs/methods.md", "sh").splitlines()
    assert main([*shlex.split(race)[1:], "--json", "--gap", "1e-3"]) == 0
    admm, growing = map(json.loads, capsys.readouterr().out.splitlines())
    assert growing["iterations"] <= admm["iterations"] + 1  # with no growth, it is ADMM
    assert [main(shlex.split(each)[1:]) for each in simulations] == [0, 0]


@pytest.mark.slow
def test_python_examples(pictures):
    names = {}
    exec(examples("docs/api.md", "python"), names)
    assert names["restored"].image.shape == (160, 160)
    assert names["each"].stop_reason == "epsilon"
    assert Path("budgets.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("module", [api, notebook, restoration, volume_api])
@pytest.mark.slow
def test_docstring_example(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


def test_the_settings_table_is_true():
    text = (ROOT / "docs" / "api.md").read_text("utf-8").replace("`", "")
    for field in fields(Settings):
        values = " | ".join(
            str(getattr(each, field.name)) for each in (Settings(), RECOMMENDED, PAPER)
        )
        assert re.search(rf"^\| {field.name} \|.*\| {re.escape(values)} \|$", text, re.MULTILINE), (
            field.name
        )


@pytest.mark.parametrize("page", ["docs/methods.md", "resources/help.md"])
def test_there_is_one_account_of_delta(page):
    assert DELTA_ADVICE in " ".join((ROOT / page).read_text("utf-8").split())


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_readme_and_the_program_ask_for_the_same_libraries():
    assert DEBIAN_PACKAGES in (ROOT / "README.md").read_text("utf-8")
