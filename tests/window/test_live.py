import numpy as np
import pytest
from PySide6.QtCore import QLocale, QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractSlider, QComboBox, QLineEdit

from iadmm_gui.widgets.theme import apply_theme
from solver import PAPER, degrade, iterate
from tests.window.driver import spin, wait_for

pytestmark = pytest.mark.usefixtures("experiment")


def lengths(user):
    return [run.length for run in user.session.snapshot.runs.values()]


def run_for_ever(user):
    user.session.edit(
        lambda study: study.with_settings(epsilon=0, stop_on_rise=False, max_iterations=10**6)
    )
    wait_for(lambda: user.session.is_current and min(lengths(user), default=0) > 3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alpha", "delta", "epsilon", "sigma", "width", "size", "noise"])
def test_each_slider_changes_the_image_and_the_curves(user, name):
    blur = user.panel.blur
    control = vars(user.panel.runs).get(name) or blur.shape.get(name) or user.panel.noise
    image, curves, study = user.shown_image(), user.curves(), user.session.study
    user.comparison.actual_size()
    user.slide(control.slider, 0.9, 0.8, 0.7, 0.6)
    user.settle()
    assert not np.array_equal(user.shown_image(), image)
    np.testing.assert_allclose(user.shown_image(), user.fresh_image(), atol=1e-4)
    for before, after in zip(curves, user.curves(), strict=True):
        assert not np.array_equal(after[-1], before[-1])
    assert user.comparison.gallery.viewport.zoom is not None
    assert len(user.curves()[0]) == {"alpha": 3, "epsilon": 2}.get(name, 4)  # with faint ones
    while user.window.menus.actions["undo"].isEnabled():
        user.do("undo")
    assert user.session.study == study
    user.do("redo")
    assert user.session.study != study


@pytest.mark.slow
def test_lowering_epsilon_carries_on(user):
    first = user.session.snapshot.runs[0].history
    user.type(user.panel.runs.epsilon, "8e-4")
    user.settle()
    history = user.session.snapshot.runs[0].history
    assert len(history) > len(first)
    assert history[0] is first[0]


@pytest.mark.slow
def test_pause_step_run_and_stop(user):
    run_for_ever(user)
    user.do("pause")
    user.settle()
    paused = lengths(user)[0]
    user.do("step")
    user.do("step")
    user.settle()
    assert lengths(user) == [paused + 2] * 2
    user.do("run")
    wait_for(lambda: lengths(user)[0] > paused + 5)
    user.do("stop")
    user.settle()
    assert {run.reason for run in user.session.snapshot.runs.values()} == {"stopped"}
    user.do("step")
    user.settle()
    assert lengths(user) == [1, 1]


def test_closing_mid_run_ends_the_thread(user):
    run_for_ever(user)
    user.answers += [None, "&Don't Save"]
    assert not user.window.close()
    assert user.window.close()
    assert user.window.wait_for_threads(60)


@pytest.mark.slow
def test_frames_wait_for_the_painter_but_figures_do_not(user):
    reports = []
    user.session.solver.reported.connect(reports.append, Qt.ConnectionType.DirectConnection)
    user.do("run")
    while not (reports and reports[-1].at_rest):  # no events, so nothing is painted
        user.session.solver.wait(5)
    counts = {report.snapshot.longest for report in reports}
    assert counts >= set(range(1, max(counts) + 1))
    assert len({id(report.snapshot.frame) for report in reports}) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("locale", ["en_GB", "de_DE"])
def test_typed_numbers_in_any_locale(user, locale):
    alpha = user.panel.runs.alpha
    alpha.setLocale(QLocale(locale))
    for text, expected in (
        ("0,25", 0.25),
        ("0.75", 0.75),
        ("lots", 0.75),
        ("nan", 0.75),
        ("-1", 0.75),
    ):
        user.type(alpha, text)
        assert user.session.study.current.settings.alpha == expected
    assert alpha.entry.text() == QLocale(locale).toString(0.75)
    assert "Alpha must be a number" in user.viewer.banner.label.text()


@pytest.mark.slow
def test_a_kernel_too_large_is_explained_and_recoverable(user):
    user.type(user.panel.blur.shape["size"], "201")
    user.settle()
    assert "larger than the image" in user.viewer.banner.label.text()
    user.do("undo")
    user.settle()
    assert user.viewer.banner.isHidden()
    assert min(lengths(user)) > 1


@pytest.mark.slow
def test_scrubbing_from_the_slider_or_a_plot(user):
    truth = list(iterate(degrade(user.session.job.source.picture.pixels), "gaussian:7,17", PAPER))
    plots = user.plots.results.plots
    user.comparison.scrubber.setValue(5)
    user.settle()
    np.testing.assert_allclose(user.shown_image(), truth[4].image, atol=1e-4)
    assert plots.plots[2].cursor_line.value() == 5
    view = plots.plots[1].vb
    points = (view.mapViewToScene(QPointF(x, view.viewRect().center().y())) for x in (7, 9))
    user.drag(plots.view.viewport(), *map(plots.view.mapFromScene, points))
    user.settle()
    assert user.comparison.scrubber.value() == 9
    np.testing.assert_allclose(user.shown_image(), truth[8].image, atol=1e-4)


def test_the_table_selects_renames_pins_and_hides(user):
    table = user.plots.results.table
    table.setCurrentCell(0, 0)
    table.cell(0, "Run").setText("<b>mine</b>")
    table.cell(0, "Pin").setCheckState(Qt.CheckState.Checked)
    table.cell(1, "Show").setCheckState(Qt.CheckState.Unchecked)
    user.settle()
    assert user.panel.runs.run.box.currentText() == "<b>mine</b>"
    assert not user.panel.runs.alpha.isEnabled()
    assert user.comparison.gallery.count == 3
    assert user.plots.results.plots.legend.entries[0][1] == "<b>mine</b>"


def test_wipe_shows_each_image_on_its_side(user):
    user.do("wipe")
    user.choose(user.comparison.pickers["left"], "original")
    user.choose(user.comparison.pickers["right"], "blurred")
    pane, layers = user.comparison.gallery.panes[0], user.session.snapshot.frame.layers
    user.comparison.gallery.viewport.zoom_to(pane.area, 3)
    to_pane = user.comparison.gallery.viewport.transform(pane.area)
    user.drag(pane, to_pane.map(QPoint(48, 48)), to_pane.map(QPoint(30, 48)))
    user.comparison.gallery.viewport.point_at(None)
    screen = pane.grab().toImage()
    for column, key in ((20, "original"), (40, "blurred")):
        seen = [
            screen.pixelColor(to_pane.map(QPoint(column, row)) + QPoint(1, 1)).red()
            for row in range(20, 80)
        ]
        np.testing.assert_allclose(seen, 255 * layers[key].values[20:80, column], atol=0.51)
    QTest.mouseMove(pane, to_pane.map(QPoint(60, 30)) + QPoint(1, 1))
    assert pane.readout.startswith(f"(60, 30)  {layers['original'].values[30, 60]:.3g}")


@pytest.mark.slow
def test_the_heat_map_fills_in_and_sets_the_sliders(user):
    user.do("map")
    user.settle()
    table = user.plots.sweeps.heat_map.table
    assert all(
        table.item(r, c) for r in range(table.rowCount()) for c in range(table.columnCount())
    )
    user.click(table.viewport(), table.visualItemRect(table.item(1, 6)).center())
    user.settle()
    settings = user.session.study.current.settings
    assert (settings.alpha, settings.delta) == (0.2, 10)
    assert "have changed" not in user.plots.sweeps.summary.text()
    assert f"{user.session.snapshot.runs[1].kept.snr:.1f}" in table.item(1, 6).text()
    user.type(user.panel.runs.sigma, "1e-7")
    assert "have changed" in user.plots.sweeps.summary.text()


def test_a_sweep_can_be_cancelled(user):
    run_for_ever(user)
    user.do("map")
    user.click(user.window.status.cancel)
    wait_for(lambda: user.window.tasks.idle)
    assert "0 of 70" in user.plots.sweeps.summary.text()


@pytest.mark.slow
def test_the_split_model_shows_its_theorem_and_f(user):
    advanced = user.panel.advanced
    user.choose(advanced.controls["model"], "split")
    user.settle()
    assert "not met" in advanced.theory.text()
    user.session.edit(
        lambda study: study.with_settings(epsilon=0, stop_on_rise=False, max_iterations=12)
    )
    bound = float(advanced.theory.text().split("δ > ")[1].split(":")[0])
    user.type(user.panel.runs.delta, f"{1.1 * bound:.2g}")
    user.pick(user.plots.options.plots, "F (split model)")
    user.settle()
    assert ": met." in advanced.theory.text()
    assert np.all(np.diff(user.curves()[1][-1]) <= 0)
    advanced.buttons["descent"].click()
    user.settle()
    assert "F rose in 0 of" in user.plots.paper.caption.text()


@pytest.mark.slow
def test_the_dark_theme_reaches_the_plots(user):
    user.do("dark")
    spin()
    corner = user.plots.results.plots.grab().toImage().pixelColor(2, 2)
    apply_theme("system")
    assert corner.lightness() < 60


@pytest.mark.slow
def test_controls_are_named(user):
    user.click(next(reversed(user.panel.runs.buttons.values())))
    user.settle()
    assert len(lengths(user)) == 4
    for kind in (QAbstractSlider, QComboBox, QLineEdit):
        controls = [
            c
            for c in user.window.findChildren(kind)
            if c.isVisible() and c.focusPolicy() & Qt.FocusPolicy.TabFocus
        ]
        assert controls
        assert all(control.accessibleName() for control in controls)


def test_plots_shrink_with_the_window(user):
    user.window.resize(1000, 700)
    spin(0.1)
    plots = user.plots.results.plots
    assert plots.plots[-1].sceneBoundingRect().right() <= plots.width() < 800


def test_undo_works_from_an_entry(user):
    user.window.activateWindow()
    user.panel.runs.alpha.entry.setFocus()
    wait_for(user.panel.runs.alpha.entry.hasFocus)
    user.type(user.panel.runs.alpha, "0.3")
    QTest.keyClick(user.window.windowHandle(), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert user.session.study.current.settings.alpha == 0.5
