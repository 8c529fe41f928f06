"""A real main window, with a user's hands and scripted answers to its dialogs."""

import gc
import sys
import time
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QPoint, Qt
from PySide6.QtTest import QTest

from iadmm_gui.study.job import solve
from iadmm_gui.window.main_window import MainWindow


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


class Driver:
    def __init__(self):
        self.window = window = MainWindow()
        self.session, self.workspace = window.session, window.workspace
        self.panel, self.comparison = window.workspace.panel, window.workspace.comparison
        self.answers, self.asked, self.told, self.crashes, self.stale = [], [], [], [], []
        self._hook, sys.excepthook = sys.excepthook, lambda _, error, __: self.crashes.append(error)
        for dialog in ("ask", "file_to_open", "file_to_save", "folder"):
            setattr(window.dialogs, dialog, self._answer)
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
            self.stale.append(job)

    @property
    def idle(self):
        return self.session.at_rest and self.window.tasks.idle and self.workspace.up_to_date

    def settle(self):
        wait_for(lambda: self.idle or self.crashes)
        if self.crashes:
            raise self.crashes[0]

    def do(self, action, *answers):
        self.answers += answers
        self.window.menus.actions[action].trigger()

    def open(self, path, mode="simulate", *answers):
        self.do("open", path, *answers)
        chooser = self.window.opener.chooser
        wait_for(lambda: chooser.isVisible() and not self.window.tasks.running("open"))
        self.click(chooser.buttons[mode])

    def click(self, widget, point=None):
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())

    def drag(self, widget, *points):
        QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=points[0])
        for point in points[1:]:
            QTest.mouseMove(widget, point)
            spin()
        QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=points[-1])

    def slide(self, slider, *fractions):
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

    def shown_image(self):
        """The edited run's image, as its pane holds it."""
        layer = self.session.snapshot.frame.layers[self.session.study.selected]
        panes = self.comparison.gallery.panes
        assert any(exhibit.layer is layer for pane in panes for exhibit in pane.exhibits)
        return layer.values

    def fresh_image(self):
        """The same from a new run with the study's settings."""
        study = self.session.study
        problem = replace(self.session.job, study=study).whole_problem()
        return solve(problem, study.current.settings, lambda _: None).image

    def curves(self):
        """For each plot, the heights of its lines."""
        plots = self.workspace.results.plots.plots
        return [
            [np.array(line.yData) for line in plot.lines if line.yData is not None]
            for plot in plots
        ]

    def close(self):
        if self.window.isVisible():
            self.answers[:] = ["&Discard"]
            self.window.close()
        assert self.window.wait_for_threads(120), "a thread outlived the window"
        spin()
        sys.excepthook = self._hook
        assert not self.window.isVisible()
        self.window.deleteLater()
        spin()
        gc.collect()
        if self.crashes:
            raise self.crashes[0]
        assert not self.stale
