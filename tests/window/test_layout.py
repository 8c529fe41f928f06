"""Small screens, and keys that must always work."""

from collections import Counter

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from iadmm_gui.study.state import Study
from tests.window.driver import spin, wait_for

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("workspace", ["simulate", "restore"])
def test_both_workspaces_are_usable_at_960_by_540(user, blurry, sharp, workspace):
    user.window.resize(960, 540)
    if workspace == "restore":
        user.restore_by_hand(blurry)
        user.unfold("solver")
    else:
        user.experiment_on(sharp)
        user.session.edit(Study.with_paper_methods)
    user.settle()
    spin(0.1)
    assert user.window.size().toTuple() == (960, 540)
    assert user.comparison.gallery.panes[0].shown.height() >= 90
    toolbar = user.window.menus.toolbar
    assert toolbar.sizeHint().width() <= toolbar.width()
    assert user.plots.bar.width() == user.plots.bar.sizeHint().width()
    assert user.plots.bar.geometry().right() < user.comparison.scrub_bar.x()
    user.plots.setCurrentWidget(user.plots.results.table_page)
    spin(0.1)
    table = user.plots.results.table
    for column in range(table.columnCount()):
        texts = table.horizontalHeaderItem(column).text(), table.item(0, column).text()
        assert table.columnWidth(column) > max(map(table.fontMetrics().horizontalAdvance, texts))


@pytest.mark.usefixtures("experiment")
def test_a_number_box_leaves_every_shortcut_to_the_window(user):
    user.window.activateWindow()
    entry = user.panel.runs.alpha.entry
    entry.setFocus()
    wait_for(entry.hasFocus)
    QTest.keyClicks(entry, "1")
    user.answers += [None]
    QTest.keyClick(user.window.windowHandle(), Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    assert user.asked[-1] == "page"


@pytest.mark.usefixtures("experiment")
def test_hidden_plots_come_back_when_they_are_asked_for(user):
    user.do("large")
    assert not user.plots.results.isVisible()
    bar = user.plots.bar
    user.click(bar, bar.tabRect(user.plots.indexOf(user.plots.sweeps)).center())
    assert user.plots.sweeps.isVisible()
    assert not user.window.menus.actions["large"].isChecked()
    user.do("large")
    user.do("alpha")
    assert user.plots.sweeps.isVisible()


def test_a_long_note_moves_no_control(user, blurry):
    user.restore_by_hand(blurry)
    user.window.resize(1000, 600)
    panel, bar = user.panel, user.panel.scroll_area.verticalScrollBar()
    controls = [*panel.look.qualities.values(), *panel.buttons.values()]

    def places():
        spin(0.1)
        return [(each.mapTo(panel, each.rect().topLeft()), each.size()) for each in controls]

    before = places()
    assert not bar.isVisible()
    panel.photo.notes.setText("A note. " * 70)
    panel.photo.notes.show()
    assert places() == before
    assert bar.isVisible()
    assert panel.body.width() <= panel.scroll_area.viewport().width()


@pytest.mark.usefixtures("experiment")
@pytest.mark.parametrize("size", [(1366, 740), (1920, 1050)])
def test_pictures_fill_their_rows_evenly_and_leave_the_plots_room(user, size):
    user.window.resize(*size)
    user.click(user.panel.presets["fair"])
    gallery = user.comparison.gallery
    for _ in range(4):
        user.settle()
        spin(0.05)
        panes = gallery.panes[: gallery.count]
        rows = Counter(pane.y() for pane in panes).values()
        assert max(rows) - min(rows) <= 1
        assert all(pane.shown.height() > pane.area.height() - 4 for pane in panes)
        assert user.plots.results.plots.plots[0].vb.height() > 140
        user.session.edit(Study.with_new_run)
