"""Reading the laboratory's results, and taking them away."""

import csv
import io
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from iadmm_gui.study.state import Study
from iadmm_gui.widgets.pictures.subfigures import subfigures_in_view
from solver.lab.page import Page
from tests.window.driver import spin

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("experiment")]


def rows_in(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


def test_exports_follow_the_view(user, tmp_path):
    user.do("table", tmp_path / "runs.csv")
    user.plots.sweeps.choose("delta", None)
    user.plots.sweeps.values[0].setText("10, 0,001")
    user.do("delta")
    user.settle()
    user.do("table", tmp_path / "sweep.csv")
    user.do("curves", tmp_path / "curves.csv")
    user.do("plots", (Page(8.5, 8), "snr"), tmp_path / "plot.svg")
    user.settle()
    assert [row["α"] for row in rows_in(tmp_path / "runs.csv")] == ["0", "0.5"]
    assert [row["δ"] for row in rows_in(tmp_path / "sweep.csv")] == ["0.001", "10"]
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
    user.pick(user.plots.options.plots, "Back to all plots")
    user.settle()
    spin(0.1)
    assert plots.plots[2].vb.height() == before.height()


def test_a_learned_run_is_compared_by_its_misfit_and_quality_and_not_by_epsilon(user):
    user.session.edit(lambda study: replace(study.with_preset("recommended"), noise=0.01))
    user.choose(user.panel.runs.penalty, "learned")
    user.settle()
    results = user.plots.results
    assert results.plots.chart.quantities == ("error", "snr", "misfit", "residual")
    assert (None, "no objective") in results.plots.legend.entries
    verdict = user.window.status.details.text()
    assert "IADMM learned α=0.5 ended best" in verdict
    assert "did not reach" not in verdict


def test_the_insides_profile_and_inset_follow_the_iteration_and_the_pointer(user):
    gallery, sharp = user.comparison.gallery, user.session.job.source.picture.pixels
    user.plots.setCurrentWidget(user.plots.profile)
    user.drag(gallery.panes[0], user.on_picture(10.5, 80.5), user.on_picture(60.5, 80.5))
    user.settle()
    original = user.plots.profile.plots.plots[0].lines[0].yData
    np.testing.assert_allclose(original[[0, 25, -1]], sharp[80, [10, 35, 60]], atol=0.02)
    user.do("inset")
    box = gallery.viewport.inset
    user.drag(gallery.panes[0], *(user.on_picture(box.x() + 5 - x, box.y() + 5) for x in (0, 30)))
    box, pixels = gallery.viewport.inset, subfigures_in_view(gallery)[0].pixels
    side = round(0.46 * len(pixels))
    middles = (len(pixels) - side + side * (np.arange(1, 18) + 0.5) / box.width()).astype(int)
    expected = sharp[int(box.y()) + 1 :, int(box.x()) + 1 :][:17, :17]
    np.testing.assert_allclose(pixels[np.ix_(middles, middles)][..., 0], 255 * expected, atol=1)
    assert box.x() < 20

    user.do("inside")
    for iteration in (7, 3):
        user.comparison.scrubber.setValue(iteration)
        user.settle()
        assert [title.partition(":")[0] for title in user.titles[1:]] == ["|v|", "|p|", "Ku − f"]
        misfit = gallery.panes[3].exhibits[0].layers[0].values
        expected = user.session.state.history[iteration - 1].misfit
        assert np.sqrt(np.mean(misfit**2)) == pytest.approx(expected, rel=0.05)


def test_plots_are_chosen_scaled_and_zoomed(user):
    options, plots = user.plots.options, user.plots.results.plots
    user.pick(options.plots, "Dual residual")
    user.pick(options.axes, "Linear upwards")
    user.pick(options.axes, "Logarithmic across")
    user.settle()
    plot, history = plots.plots[4], user.session.state.history
    assert plot.lines[1].yData[-1] == history[-1].dual_residual
    assert 10 ** plot.lines[1].xData[-1] == pytest.approx(len(history))
    whole, at = (
        plot.vb.viewRect(),
        QPointF(plots.view.mapFromScene(plot.sceneBoundingRect().center())),
    )
    rest = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    wheel = QWheelEvent(at, at, QPoint(), QPoint(0, 480), *rest, False)
    QApplication.sendEvent(plots.view.viewport(), wheel)
    user.plots.refresh()
    assert plot.vb.viewRect().width() < whole.width() / 2
    user.pick(options.axes, "Undo the zoom")
    assert plot.vb.viewRect() == whole


def test_the_papers_figures_and_tables_are_made_and_exported(user, tmp_path):
    paper, kept = user.plots.paper, user.session.state.kept
    user.choose(paper.item, "Figure 3")
    user.settle()
    assert paper.sheet.chart.series[2].end.iteration == kept.iteration
    user.choose(paper.item, "Table I")
    user.settle()
    user.answers.append(tmp_path / "table.csv")
    user.click(paper.export)
    user.settle()
    row = rows_in(tmp_path / "table.csv")[3]
    assert (row["ε"], row["Iterations"]) == ("0.001", str(kept.iteration - 1))
    user.choose(paper.item, "Figure 5")
    user.settle()
    assert [title[-6:] for title in user.titles[2:]] == ["=0.005", "0.0005"]


def test_a_map_of_sigma_by_noise_stars_each_noise_and_sets_the_sliders(user):
    sweeps = user.plots.sweeps
    user.click(user.panel.presets["fair"])
    sweeps.choose("noise", "sigma")
    for entry, text in zip(sweeps.values, ("0.001 0.05", "1e-5 0.01"), strict=True):
        entry.setText(text)
    sweeps.button.click()
    user.settle()
    table = sweeps.heat_map.table
    assert ["★" in table.item(r, c).text() for r in (0, 1) for c in (0, 1)] == [1, 0, 0, 1]
    user.click(table.viewport(), table.visualItemRect(table.item(1, 1)).center())
    user.settle()
    assert (user.session.study.noise, user.session.state.sigma) == (0.05, 0.01)
    assert f"{user.session.state.kept.snr:.1f}" in table.item(1, 1).text()
    assert "have changed" not in sweeps.summary.text()
