"""A z-stack in the window."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from iadmm_gui.cli import main
from iadmm_gui.study.command import command_words
from iadmm_gui.study.snapshot import BLURRED
from iadmm_gui.study.volume import race
from iadmm_gui.study.volume.source import open_volume
from solver import Widefield, deblur_volume
from tests.specimens import pupil_psf, recorded, write_ome

pytestmark = pytest.mark.slow

STACK = recorded("nuclei", 1, shape=(8, 24, 28), psf=pupil_psf((7, 13, 13)))[0]


def recording(user):
    return user.session.snapshot.frame.layers[BLURRED]


def test_a_stack_is_shown_from_three_sides_restored_live_and_saved_as_shown(user, tmp_path):
    volumes = np.array([[STACK, STACK[::-1]], [STACK[:, ::-1], STACK[..., ::-1]]])
    path, bar = (
        write_ome(tmp_path / "a.ome.tif", volumes, "TCZYX", (520, 600)),
        user.viewer.slice_bar,
    )
    assert bar.isHidden()
    assert user.window.side_bar.buttons["volume"].isHidden()
    user.open(path, "restore")
    user.type(user.panel.cap, "3")
    user.click(user.comparison.gallery.panes[0], user.on_picture(5.5, 9.5))
    QTest.keyClick(bar.plane.slider, Qt.Key.Key_Home)
    user.settle()
    assert user.session.study.blur == Widefield(1.3, 520, 1.515)
    sheet = recording(user).values
    np.testing.assert_array_equal(sheet[:24, :28], STACK[0])
    np.testing.assert_array_equal(sheet[-1, :28], STACK[-1, 9])
    np.testing.assert_array_equal(sheet[:24, -1], STACK[-1, :, 5])

    for slider in (bar.channel.slider, bar.time.slider):
        QTest.keyClick(slider, Qt.Key.Key_End)
        user.settle()
    user.type(user.panel.runs.alpha, "0.2")
    user.click(bar.projection)
    user.settle()
    expected = deblur_volume(
        volumes[1, 1],
        "widefield:1.3,600,1.515",
        voxel=(0.25, 0.1, 0.1),
        alpha=0.2,
        max_iterations=3,
    )
    np.testing.assert_allclose(user.shown_image()[:24, :28], expected.image.max(axis=0), rtol=1e-4)
    assert user.session.state.kept.objective == pytest.approx(expected.metrics.objective)
    assert [len(lines[0]) for lines in user.curves()[:3]] == [3] * 3
    dim = recording(user).levels[0].mean()
    user.slide(bar.contrast, 0.7)
    user.settle()
    assert recording(user).levels[0].mean() > 1.2 * dim

    user.do("save", tmp_path / "out.tif")
    user.settle()
    saved = tifffile.imread(tmp_path / "out.tif")
    np.testing.assert_allclose(saved[1, 1], expected.image, atol=0.6)
    assert main(command_words(user.session.job.source, user.session.study)[1:]) == 0
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.ome-restored.tif"), saved)
    user.enter("restore")
    assert bar.isHidden()
    assert user.restore.is_empty


def test_admm_races_iadmm_on_a_simulated_volume_and_its_study_is_kept(user, tmp_path):
    tifffile.imwrite(path := tmp_path / "sharp.tif", STACK - STACK.min())
    user.window.chooser.show_source(open_volume(path))
    user.click(user.window.chooser.buttons["simulate"])
    user.type(user.panel.cap, "4")
    user.type(user.panel.photons, "300")
    user.settle()
    assert user.titles[:2] == ["Specimen", "Recorded"]
    admm, iadmm = (each.kept for each in user.session.snapshot.runs.values())
    assert min(admm.snr, iadmm.snr) > user.session.snapshot.blurred_snr
    assert admm.objective != iadmm.objective
    last = user.shown_image()
    user.session.scrub(2)
    user.settle()
    assert user.session.snapshot.frame.shown[1].iteration == 2

    study = user.session.study
    user.do("study", tmp_path / "study.json")
    user.settle()
    user.open(tmp_path / "study.json", "restore")
    user.settle()
    assert user.session.study == study
    np.testing.assert_array_equal(user.shown_image(), last)


def test_a_large_stack_is_restored_live_round_the_place_that_is_clicked(
    user, tmp_path, monkeypatch
):
    monkeypatch.setattr(race, "LIVE_VOXELS", 8 * 12 * 12)
    tifffile.imwrite(path := tmp_path / "plain.tif", STACK)
    tifffile.imwrite(psf := tmp_path / "psf.tif", pupil_psf((5, 7, 7)))
    user.open(path, "restore")
    user.settle()
    assert user.titles == ["Recorded"]
    user.answers.append(psf)
    user.choose(user.panel.kind, "file")
    user.settle()
    assert "block" in user.panel.notes.text()
    assert user.shown_image()[1, 1] == STACK[4, 1, 1]
    user.click(user.comparison.gallery.panes[0], user.on_picture(1.5, 1.5))
    user.settle()
    assert user.shown_image()[1, 1] != STACK[4, 1, 1]

    user.click(user.panel.as_pages)
    user.settle()
    assert user.photos.source.picture.page_count == 8
