"""Regenerate the pictures in docs/images: `xvfb-run -a python -m docs.screenshots`."""

import tempfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PySide6.QtCore import QLineF, QPointF

import solver
from iadmm_gui.app.application import create_application
from iadmm_gui.study.photo_edit import BEST, QUICK
from solver import DiscBlur
from solver.basics import PAPER_BLUR, PAPER_NOISE
from solver.lab.figures import curves_figure
from solver.lab.page import Page
from solver.simulation import random_trail
from tests.benchmarks.camera import (
    hand_path,
    layered,
    oval,
    photograph,
    rolled_photograph,
    through_jpeg,
)
from tests.pictures import sample, save
from tests.window.driver import Driver, keep_user_files_in, spin

IMAGES = Path(__file__).with_name("images")


def shoot(user, name, theme="light"):
    user.do(theme)
    user.settle()
    spin(0.3)
    user.window.grab().save(str(IMAGES / f"{name}.png"))


def main(user, folder):
    user.window.resize(1366, 744)
    laboratory(user, folder)
    restore(user, folder)
    blur_map(user, folder)
    volume(user)


def laboratory(user, folder):
    user.window.menus.toolbar.pace.show_value("25")
    shoot(user, "window")
    user.viewer.door.hide()
    user.do("inside")
    user.settle()
    user.comparison.scrubber.setValue(12)
    user.plots.setCurrentWidget(user.plots.profile)
    user.comparison.gallery.viewport.set_line(QLineF(150, 330, 420, 330))
    shoot(user, "inside")

    user.do("side")
    user.open(save(folder / "camera.png", sample().reshape(256, 2, 256, 2).mean(axis=(1, 3))))
    user.session.edit(lambda study: study.with_preset("paper").with_paper_methods())
    user.session.edit(
        lambda study: study.with_settings(delta=0.3, stop_on_rise=False, max_iterations=40)
    )
    user.do("difference")
    shoot(user, "difference", "dark")

    user.session.edit(lambda study: study.with_preset("fair").with_settings(max_iterations=60))
    user.do("wipe")
    user.choose(user.comparison.pickers["left"], "blurred")
    user.comparison.magnify(3.6)
    user.comparison.gallery.viewport.look_at(QPointF(128, 75))
    user.do("map")
    shoot(user, "sweep")

    user.do("side")
    user.choose(user.plots.races.goal, "gap")
    user.do("tune")
    user.settle()
    user.do("animation", IMAGES / "race.webp")
    user.do("descent")
    user.settle()
    curves_figure(Page(), user.plots.paper.sheet.chart).savefig(IMAGES / "descent.png", dpi=130)
    sharp = user.session.job.source.picture.pixels
    figure = solver.race(sharp, PAPER_BLUR, solver.PAPER, noise=PAPER_NOISE).plot()
    figure.set_figheight(2.8)
    figure.savefig(IMAGES / "budgets.png", dpi=130)


def restore(user, folder):
    """A sample, shaken by the simulated camera, at the window's default settings."""
    shake = random_trail(23, np.random.default_rng(4))
    blurred = through_jpeg(photograph(sample("astronaut.png"), shake)[0])
    user.open(save(folder / "astronaut-shaken.png", blurred), "restore")
    shoot(user, "restore", "dark")
    best = user.shown_image()
    user.click(user.panel.look.qualities[QUICK])
    user.settle()
    faces = (each[30:200, 130:300] for each in (blurred, user.shown_image(), best))
    save(IMAGES / "learned.png", side_by_side(*faces).repeat(2, axis=0).repeat(2, axis=1))


def blur_map(user, folder):
    scene = sample("coffee.png")
    missed = layered(scene, oval(scene.shape, radii=(0.33, 0.24)), DiscBlur(4.5).kernel())
    user.open(save(folder / "coffee-missed.png", missed), "restore", "&Don't Save")
    user.settle()
    user.unfold("others")
    user.do("blur-map")
    shoot(user, "blur-map")


def volume(user):
    user.do("specimen.ome.tif")
    user.settle()
    shoot(user, "volume")


def one_click():
    """A shake that is real, and a roll and a depth of field that are simulated."""
    cat, cup = sample("chelsea.png"), sample("coffee.png")
    rolled = rolled_photograph(cat, 0.7 * hand_path(11), margin=20)[0]
    deep = layered(
        cup, oval(cup.shape, radii=(0.36, 0.26)), DiscBlur(4.5).kernel(), DiscBlur(1).kernel()
    )
    for name, image, blur in (
        ("shake", sample("clock_motion.png"), "auto"),
        ("roll", through_jpeg(rolled), "auto"),
        ("depth", through_jpeg(deep), "auto:depth"),
    ):
        made = solver.restore(image, blur, solver.Settings(penalty=BEST))
        print(name, made.finding.confidence, *made.notes)
        pair = np.round(255 * side_by_side(image, made.image).clip(0, 1)).astype(np.uint8)
        iio.imwrite(IMAGES / f"{name}.jpg", pair, quality=93)


def side_by_side(first, *others):
    gap = np.ones_like(first[:, :4])
    return np.hstack([first, *(part for image in others for part in (gap, image))])


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    one_click()
    application = create_application()
    with tempfile.TemporaryDirectory() as folder:
        keep_user_files_in(folder)
        driver = Driver()
        main(driver, Path(folder))
        driver.close()
