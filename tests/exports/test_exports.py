import csv
import io
import json
import re
import shutil
import subprocess
import sys

import imageio.v3 as iio
import numpy as np
import pytest

from iadmm_gui.cli import main
from iadmm_gui.exports.latex import as_latex
from iadmm_gui.exports.text import as_csv, as_markdown
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.source import open_source
from iadmm_gui.study.storage import write_study
from solver import Settings, deblur
from solver.lab.chart import STYLES, Chart, Series
from solver.lab.figures import as_file, comparison_figure, curves_figure
from solver.lab.page import Page, Subfigure
from tests.data import ROOT
from tests.pictures import sample, save

pytestmark = pytest.mark.slow

HOSTILE = "=a|<b>_\\input{x} 5% $α é 中 ../\n"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    source = open_source(save(folder / "a.png", sample(side=64)))
    study = Experiment().with_run(0, name=HOSTILE).with_duplicate(alpha=0.2)
    write_study(folder / "s.json", study.with_run(2, hidden=True), source, None)
    arguments = ["run", str(folder / "s.json"), "-o", str(folder / "out"), "--width", "single"]
    assert main(arguments) == 0
    assert main(arguments) == 1  # nothing is replaced unasked
    return folder / "out"


def test_the_released_study_gives_its_iterations(capsys):
    assert main(["run", str(ROOT / "tests/released/c9b6a6d/simulate-study.json"), "--json"]) == 0
    assert main(["simulate", str(ROOT / "resources/samples/camera.png"), "--json"]) == 0
    *runs, alone = map(json.loads, capsys.readouterr().out.splitlines())
    assert [run["iterations"] for run in runs] == [44, 44, 35, 22]
    assert list(runs[-1]) == ["name", *alone]
    assert runs[-1]["snr"] == pytest.approx(alone["snr"], abs=1e-3)


@pytest.mark.filterwarnings("error:constrained_layout")
def test_many_flat_subfigures_have_room():
    subfigures = [Subfigure("a", "SNR 3 dB", np.zeros((1, 40), np.uint8))] * 9
    assert as_file(comparison_figure(Page(), subfigures, None), ".pdf").startswith(b"%PDF")


@pytest.mark.filterwarnings("error:constrained_layout")
def test_the_plots_of_a_run_that_has_not_ended_have_room():
    history = deblur(sample(side=32), "disc:2", Settings(max_iterations=3)).history
    chart = Chart((Series("a", STYLES[0], history),), ("objective", "misfit", "residual"), {})
    assert as_file(curves_figure(Page(), chart), ".svg").startswith(b"<?xml")


def test_a_moved_image_can_be_named(results, tmp_path, capsys):
    study = json.loads((results.parent / "s.json").read_text())
    study["image"]["absolute_path"] = str(tmp_path / "gone.png")
    (tmp_path / "s.json").write_text(json.dumps(study))
    assert main(["run", str(tmp_path / "s.json")]) == 1
    assert "--image" in capsys.readouterr().err
    assert main(["run", str(tmp_path / "s.json"), "--image", str(results.parent / "a.png")]) == 0


def test_the_table_and_curves_carry_the_conditions_and_agree(results):
    table, curves = (
        list(csv.DictReader(io.StringIO((results / name).read_text("utf-8-sig"))))
        for name in ("table.csv", "curves.csv")
    )
    assert [row["Run"] for row in table] == [f"'{HOSTILE}", "IADMM TV½ α=0.5"]
    conditions = {
        "Blur": "gaussian:7,17",
        "Noise": "1e-05",
        "δ": "0.001",
        "ε": "0.001",
        "σ": "1e-09",
    }
    assert conditions.items() <= table[1].items()
    assert len(curves) == sum(int(row["Iterations"]) for row in table)
    assert f"{float(curves[-1]['snr']):.2f}" == table[1]["SNR (dB)"]
    assert len(list(results.glob("[123]-*.png"))) == 3


def test_figures_have_the_columns_width_and_their_grid(results):
    assert iio.imread(results / "plots.png").shape[1] == pytest.approx(8.5 / 2.54 * 600, abs=1)
    pdf = (results / "plots.pdf").read_bytes()
    width = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]
    assert float(width) == pytest.approx(8.5 / 2.54 * 72, abs=0.01)
    assert b"/Type3" not in pdf
    svg = (results / "plots.svg").read_text("utf-8")
    assert svg.count("stroke: #d0d0d0") >= 24
    assert svg.count('id="ytick_') >= 12


def test_labels_stay_text_in_every_format():
    rows = [["Run", "SNR"], ['=1+1,"a"', "-2.5"], ["a|<b>_\\input{x} 5% α\n", "9.85e-04"]]
    assert list(csv.reader(io.StringIO(as_csv(rows))))[1] == ['\'=1+1,"a"', "-2.5"]
    assert as_markdown(rows, "").splitlines()[3] == r"| a\|\<b\>\_\\input{x} 5% α | 9.85e-04 |"
    latex = as_latex(rows, "σ = 1e-09.")
    assert r"a$|$$<$b$>$\_$\backslash$input\{x\} 5\% $\alpha$ & $9.85\times10^{-4}$ \\" in latex
    assert r"& $-2.5$ \\" in latex
    assert r"$\sigma$ = $10^{-9}$." in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_table_compiles_with_no_packages(results):
    document = r"\documentclass{article}\begin{document}\input{table.tex}\end{document}"
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", document]
    done = subprocess.run(command, cwd=results, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_map_is_printed_or_drawn_with_its_key(results, tmp_path, capsys):
    command = ["sweep", str(results.parent / "a.png"), "--alphas", "0,0.8", "--deltas", "0.001,1"]
    assert main(command) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert {(row["α"], row["δ"]) for row in rows} == {
        (a, d) for a in ("0", "0.8") for d in ("0.001", "1")
    }
    assert main([*command, "-o", str(tmp_path / "map.svg")]) == 0
    svg = (tmp_path / "map.svg").read_text("utf-8")
    assert "iteration cap" in svg.replace("\u00a0", " ")
    assert "rose" not in svg
    assert all(f"{float(row['SNR (dB)']):.0f}" in svg for row in rows)
    assert main([*command, "-o", str(tmp_path / "map.docx")]) == 1
    assert main([*command, "--alpha", "0.5"]) == 1


def test_matplotlib_is_not_imported_until_a_figure_is_wanted():
    code = (
        "import sys, iadmm_gui.cli.dispatch, iadmm_gui.window.main_window;"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_any_two_numbers_can_be_swept(results, tmp_path, capsys):
    command = ["sweep", str(results.parent / "a.png"), "--preset", "recommended"]
    assert main([*command, "--noises", "0.001,0.02", "--blur-widths", "1,3"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    snrs = {(row["Noise"], row["Blur"]): float(row["SNR (dB)"]) for row in rows}
    ranked = sorted(snrs, key=snrs.get)
    assert (ranked[0], ranked[3]) == (("0.02", "gaussian:3,17"), ("0.001", "gaussian:1,17"))
