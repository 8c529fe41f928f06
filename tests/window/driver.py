"""A real main window, with a user's hands and scripted answers to its dialogs."""

import gc
import os
import sys
import time
import traceback

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QMimeData, QPoint, QPointF, QSettings, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest

from iadmm_gui.study.document import ExperimentDocument
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import restore_picture
from iadmm_gui.study.photo_edit import QUICK
from iadmm_gui.study.source import open_source
from iadmm_gui.window.main_window import MainWindow
from iadmm_gui.window.preferences import Preferences
from solver import DiscBlur
from solver.basics import cut


def spin(seconds=0.002):
    """Unlike `QTest.qWait`, this lets go of the GIL."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.001)


def wait_for(condition, patience=180):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        spin()


def keep_user_files_in(folder):
    """Preferences and remembered edits, which must never be the developer's own."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    os.environ["IADMM_DATA_DIR"] = str(folder)


class Driver:
    def __init__(self, workspace=None):
        """Starting in "restore" saves the time of the experiment that a first launch runs."""
        if workspace:
            Preferences().set("workspace", workspace)
        self.window = window = MainWindow()
        self.session, self.viewer, self.plots = window.session, window.viewer, window.viewer.plots
        self.restore, self.comparison = window.commands.restore, window.viewer.comparison
        self.photos = self.restore.documents
        self.answers, self.asked, self.told, self.crashes, self.stale = [], [], [], [], []
        self._hook, sys.excepthook = sys.excepthook, lambda _, error, __: self.crashes.append(error)
        for dialog in ("ask", "export", "file_to_open", "file_to_save", "folder"):
            setattr(window.dialogs, dialog, self._answer)
        window.dialogs.files_to_open = lambda *_: list(np.atleast_1d(self._answer("open")))
        window.commands.exporter.ask_page = lambda _: self._answer("page")
        window.tasks.failed.disconnect()
        window.tasks.failed.connect(self.told.append)
        window.dialogs.tell = lambda text, details="": self.told.append(text)
        self.session.advanced.connect(self._check_frame)
        self.session.set_pace(None)
        window.resize(1366, 740)
        window.show()

    def _answer(self, text, *_, **__):
        self.asked.append(text)
        return self.answers.pop(0)

    def _check_frame(self):
        session = self.session
        job = session.snapshot.job
        if job is not session.job or not job.study.solves_as(session.study):
            self.stale.append("".join(traceback.format_stack()))

    @property
    def panel(self):
        """The panel of the workspace that is shown."""
        return self.window.commands.workspace.panel

    def enter(self, workspace):
        self.click(self.window.side_bar.buttons[workspace])

    @property
    def idle(self):
        return self.session.at_rest and self.window.tasks.idle and self.viewer.up_to_date

    def settle(self):
        wait_for(lambda: self.idle or self.crashes)
        if self.crashes:
            raise self.crashes[0]

    def do(self, action, *answers):
        self.answers += answers
        self.window.menus.actions[action].trigger()

    def open(self, path, workspace="simulate", *answers):
        if workspace == "simulate":
            self.enter(workspace)
        self.do("open", path, *answers)
        wait_for(lambda: not self.window.tasks.running("open"))
        if (chooser := self.window.chooser).isVisible():
            self.click(chooser.buttons[workspace])

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        no_keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *no_keys))
        wait_for(lambda: not self.window.tasks.running("open"))

    def experiment_on(self, path):
        """The paper's experiment, whose runs differ only in α."""
        source, documents = open_source(path), self.window.commands.simulate.documents
        documents.open(ExperimentDocument.of(source, Experiment()), source)

    def restore_by_hand(self, path, quality=QUICK):
        """Set a disc of radius 4, which cancels the search. With no `quality`, keep the default."""
        self.open(path, "restore")
        if quality:
            self.session.edit(lambda edit: edit.with_settings(penalty=quality))
        self.choose(self.panel.blur.kind, DiscBlur)
        self.settle()

    def unfold(self, name):
        if not self.panel.folds[name].is_open:
            self.click(self.panel.folds[name].button)

    def select(self, tool, *pixels):
        """Drag a tool through these (column, row) of the picture."""
        self.do(tool)
        self.drag(self.comparison.gallery.panes[0], *(self.on_picture(*each) for each in pixels))
        self.settle()

    def on_picture(self, column, row):
        """Where a pixel of the picture is, in the first pane."""
        gallery = self.comparison.gallery
        return gallery.viewport.transform(gallery.panes[0].area).map(QPointF(column, row)).toPoint()

    @property
    def titles(self):
        return [
            exhibit.title for pane in self.comparison.gallery.panes for exhibit in pane.exhibits
        ]

    def reveal(self, widget):
        """Open the fold of Restore's panel that a control lies in, unless it is the solver's."""
        for name, fold in self.restore.panel.folds.items():
            is_inside = fold.isAncestorOf(widget) and widget is not fold.button
            if is_inside and not fold.is_open and name not in ("solver", "advanced"):
                fold.button.click()
                spin()

    def click(self, widget, point=None):
        self.reveal(widget)
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())

    def drag(self, widget, *points):
        self.reveal(widget)
        QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=points[0])
        for point in points[1:]:
            QTest.mouseMove(widget, point)
            spin()
        QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=points[-1])

    def slide(self, slider, *fractions):
        self.reveal(slider)
        self.drag(
            slider, *(QPoint(round(f * slider.width()), slider.height() // 2) for f in fractions)
        )

    def type(self, number, text):
        number.entry.selectAll()
        QTest.keyClicks(number.entry, text)
        QTest.keyClick(number.entry, Qt.Key.Key_Return)

    def choose(self, choice, value):
        choice.show_value(value)
        choice.box.activated.emit(choice.box.currentIndex())

    def pick(self, menu, text):
        menu.aboutToShow.emit()
        next(each for each in menu.actions() if each.text() == text).trigger()

    def shown_image(self):
        """The edited run's image, as its pane holds it."""
        layer = self.session.snapshot.frame.layers[self.session.study.selected]
        panes = self.comparison.gallery.panes
        assert any(layer in exhibit.layers for pane in panes for exhibit in pane.exhibits)
        return layer.values

    def fresh_image(self):
        """The same from a new run with the study's settings."""
        picture, study = self.session.job.source.picture, self.session.study
        image = restore_picture(picture, study, lambda _: None).image
        return cut(image, self.session.job.area)

    def curves(self):
        """For each plot, the heights of its lines."""
        plots = self.plots.results.plots.plots
        return [
            [np.array(line.yData) for line in plot.lines if line.yData is not None]
            for plot in plots
        ]

    def close_window(self):
        if self.window.isVisible():
            self.answers[:] = ["&Don't Save"] * 3
            self.window.close()

    def close(self):
        self.close_window()
        assert self.window.wait_for_threads(120), "a thread outlived the window"
        spin()
        sys.excepthook = self._hook
        assert not self.window.isVisible()
        self.window.deleteLater()
        spin()
        gc.collect()
        if self.crashes:
            raise self.crashes[0]
        assert not self.stale, self.stale[0]
