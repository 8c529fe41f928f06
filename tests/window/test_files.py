import errno
import os

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage

from iadmm_gui.study.state import Study
from solver import GaussianBlur
from tests.benchmarks.scoring import load
from tests.pictures import blocks, sample, save
from tests.window.driver import wait_for


@pytest.mark.slow
def test_a_reference_brings_back_the_error_plots(user, blurry, sharp, tmp_path):
    def titles():
        return [plot.titleLabel.text for plot in user.plots.results.plots.plots if plot.scene()]

    user.restore_by_hand(blurry)
    user.unfold("solver")
    user.settle()
    assert titles() == ["Objective", "Data misfit", "Residual"]
    user.do("reference", sharp)
    user.settle()
    assert "does not match" in user.told.pop()
    user.do("reference", save(tmp_path / "truth.png", sample(side=200)))
    user.settle()
    assert titles() == ["Objective", "Error", "SNR (dB)", "Residual"]


@pytest.mark.parametrize("name", ["bad.png", "bad.json"])
@pytest.mark.usefixtures("experiment")
@pytest.mark.slow
def test_a_bad_file_leaves_the_work_open(user, tmp_path, name):
    (tmp_path / name).write_text("<b>nonsense")
    source = user.session.job.source
    user.do("open", tmp_path / name)
    user.settle()
    assert len(user.told) == 1
    assert name in user.told[0]
    assert user.session.job.source is source
    assert user.viewer.isVisible()


@pytest.mark.slow
@pytest.mark.usefixtures("experiment")
def test_a_full_disk_keeps_the_old_file_and_the_window(user, sharp, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    user.type(user.panel.runs.alpha, "0.1")
    before = sharp.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    user.answers += ["&Save…", sharp]
    user.window.close()
    user.settle()
    assert "disk is full" in user.told[0]
    assert user.window.isVisible()
    assert sharp.read_bytes() == before


@pytest.mark.usefixtures("experiment")
def test_closing_waits_for_the_save_that_it_offered(user, tmp_path):
    user.type(user.panel.runs.alpha, "0.1")
    user.answers += ["&Save…", tmp_path / "study.json"]
    user.window.close()
    wait_for(lambda: not user.window.isVisible())
    assert (tmp_path / "study.json").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("experiment")
def test_a_study_reopens_with_the_same_numbers_after_its_image_moves(user, sharp, tmp_path):
    user.type(user.panel.seed, "7")
    user.type(user.panel.runs.delta, "0.01")
    user.do("study", tmp_path / "s.json")
    user.settle()
    study, snr = user.session.study, user.session.snapshot.runs[1].kept.snr
    user.do("text.png")
    user.settle()
    moved = sharp.rename(tmp_path / "moved.png")
    user.do("open", tmp_path / "s.json", "Locate it…", moved)
    user.settle()
    assert any("no longer at" in question for question in user.asked)
    assert user.session.study == study
    assert user.window.isWindowModified()  # the file still names the old place
    assert user.session.snapshot.runs[1].kept.snr == pytest.approx(snr, abs=1e-4)
    assert user.window.preferences.recent()[0] == tmp_path / "s.json"


@pytest.mark.slow
@pytest.mark.usefixtures("experiment")
def test_drop_paste_and_pages(user, sharp, tmp_path):
    chooser, pages = (
        user.window.chooser,
        [blocks((40, 40), seed) for seed in range(3)],
    )
    name = "&amp;.tif" if os.name == "nt" else "<i>.tif"
    tifffile.imwrite(tmp_path / name, np.array(pages, "f4"), photometric="minisblack")
    user.drop(tmp_path / name)
    user.settle()
    assert (chooser.name.text(), chooser.name.textFormat()) == (name, Qt.TextFormat.PlainText)
    chooser.page.setValue(3)
    user.settle()
    user.click(chooser.buttons["simulate"])
    np.testing.assert_allclose(user.session.job.source.picture.pixels, pages[2], atol=1e-6)

    QGuiApplication.clipboard().setImage(QImage(str(sharp)))
    user.do("paste")
    user.settle()
    user.click(chooser.buttons["simulate"])
    np.testing.assert_allclose(user.session.job.source.picture.pixels, load(sharp), atol=1e-6)
    QGuiApplication.clipboard().clear()


def test_a_lossy_format_asks_first(user, tmp_path):
    iio.imwrite(tmp_path / "deep.png", (blocks((40, 40)) * 65535).astype("u2"))
    user.open(tmp_path / "deep.png")
    user.do("save", tmp_path / "out.jpg", None)
    user.settle()
    assert "8" in user.asked[-1]
    assert not (tmp_path / "out.jpg").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("experiment")
def test_saving_an_image_does_not_save_added_runs(user, tmp_path):
    user.session.edit(Study.with_paper_methods)
    user.do("save", tmp_path / "out.png")
    user.settle()
    assert user.window.isWindowModified()


@pytest.mark.slow
@pytest.mark.usefixtures("experiment")
def test_a_photograph_does_not_inherit_the_simulated_blur(user, blurry):
    user.restore_by_hand(blurry)
    user.choose(user.panel.blur.kind, GaussianBlur)
    assert user.session.study.blur == GaussianBlur(2)
