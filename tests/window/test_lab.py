"""Reading the laboratory's results, and taking them away."""

import csv
import io
from dataclasses import replace

import imageio.v3 as iio
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from iadmm_gui.study.state import Study
from solver.lab.page import Page
from tests.window.driver import spin

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("experiment")]


def rows_in(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


def test_exports_follow_the_view(user, tmp_path):
    user.do("table", tmp_path / "runs.csv")
    user.do("delta")
    user.settle()
    user.do("table", tmp_path / "sweep.csv")
    user.do("curves", tmp_path / "curves.csv")
    user.do("plots", (Page(8.5, 8), "snr"), tmp_path / "plot.svg")
    user.settle()
    assert [row["α"] for row in rows_in(tmp_path / "runs.csv")] == ["0", "0.5"]
    assert [row["δ"] for row in rows_in(tmp_path / "sweep.csv")] == [
        "0.001",
        "0.01",
        "0.1",
        "1",
        "10",
    ]
    assert rows_in(tmp_path / "curves.csv")[-1]["run"] == "δ = 10"
    svg = (tmp_path / "plot.svg").read_text("utf-8")
    assert all(text in svg for text in ("δ = 10", "SNR (dB)"))
    assert "Residual" not in svg


def test_the_comparison_is_exported_as_it_is_shown(user, tmp_path):
    user.do("difference")
    user.settle()
    user.do("comparison", (Page(), None), tmp_path / "c.png")
    user.settle()
    red, _, blue = iio.imread(tmp_path / "c.png")[..., :3].astype(int).T
    assert (red > blue + 50).mean() > 0.02
    assert (blue > red + 50).mean() > 0.02


def test_static_is_explained_and_fixed_in_one_click(user):
    user.type(user.panel.noise, "0.01")
    user.settle()
    advice = user.viewer.advice
    assert advice.isVisible()
    assert "static" in advice.label.text()
    user.click(advice.button)
    user.settle()
    assert not advice.isVisible()
    assert user.session.snapshot.runs[1].kept.snr > user.session.snapshot.blurred_snr + 1


def test_faint_curves_do_not_set_the_axes(user):
    plot = user.plots.results.plots.plots[1]
    usual = plot.vb.viewRange()
    user.type(user.panel.noise, "0.01")
    user.settle()
    user.do("undo")
    user.settle()
    assert max(line.max() for line in user.curves()[1][:2]) > usual[1][1]
    assert plot.vb.viewRange() == usual


def test_a_plot_can_be_enlarged_and_curves_differ_by_more_than_colour(user):
    user.session.edit(Study.with_paper_methods)
    user.settle()
    plots = user.plots.results.plots
    assert len({tuple(line.opts["pen"].dashPattern()) for line in plots.plots[0].lines[-4:]}) == 4
    spin(0.1)  # for the layout, which follows the verdict
    before = plots.plots[2].vb.size()
    assert before.height() > 110
    point = plots.view.mapFromScene(plots.plots[2].sceneBoundingRect().center())
    QTest.mouseDClick(plots.view.viewport(), Qt.MouseButton.LeftButton, pos=point)
    user.settle()
    spin(0.1)
    assert plots.plots[0].titleLabel.text == "SNR (dB)"
    assert plots.plots[0].vb.width() > 4 * before.width()
    assert plots.plots[0].vb.height() > 1.5 * before.height()
    assert user.session.request.look.iteration is None
    user.choose(user.plots.options.enlarged, None)
    user.settle()
    spin(0.1)
    assert plots.plots[2].vb.height() == before.height()


def test_a_learned_run_is_compared_by_its_misfit_and_quality_and_not_by_epsilon(user):
    user.session.edit(lambda study: replace(study.with_preset("recommended"), noise=0.01))
    user.choose(user.panel.runs.penalty, "learned")
    user.settle()
    results = user.plots.results
    assert results.plots.chart.quantities == ("misfit", "error", "snr", "residual")
    assert (None, "learned: no objective") in results.plots.legend.entries
    verdict = user.window.status.label.text()
    assert "IADMM learned α=0.5 ended best" in verdict
    assert "did not reach" not in verdict
