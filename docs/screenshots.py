"""Regenerate the pictures in docs/images: `xvfb-run -a python -m docs.screenshots`."""

import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPointF, QSettings

from iadmm_gui.app.application import create_application
from iadmm_gui.study.state import Study
from tests.pictures import save
from tests.window.driver import Driver, spin

IMAGES = Path(__file__).with_name("images")


def shoot(user, name, theme="light"):
    user.do(theme)
    user.settle()
    spin(0.3)
    user.window.grab().save(str(IMAGES / f"{name}.png"))


def main(user):
    user.window.resize(1366, 744)
    user.window.menus.pace.show_value("25")
    shoot(user, "window")
    user.session.edit(Study.with_paper_methods)
    user.session.edit(
        lambda study: study.with_settings(delta=0.3, stop_on_rise=False, max_iterations=40)
    )
    user.do("difference")
    shoot(user, "difference", "dark")

    user.session.edit(
        lambda study: study.with_preset("paper").with_settings(
            penalty="tv1", stop_on_rise=False, delta=10.0, epsilon=0.01, max_iterations=100
        )
    )
    user.do("wipe")
    user.choose(user.comparison.pickers["left"], "blurred")
    user.comparison.magnify(3.6)
    user.comparison.gallery.viewport.look_at(QPointF(256, 150))
    user.do("map")
    shoot(user, "sweep")

    user.do("side")
    user.do("clock_motion.png")
    user.settle()
    user.type(user.panel.runs.smoothing, "3")
    user.workspace.banner.hide()
    shoot(user, "restore", "dark")
    before = user.session.job.source.picture.pixels
    save(IMAGES / "clock.png", np.hstack([before, np.ones((len(before), 8)), user.shown_image()]))


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    application = create_application()
    with tempfile.TemporaryDirectory() as folder:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        driver = Driver()
        main(driver)
        driver.close()
