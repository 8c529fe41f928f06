"""What is on screen against what is saved, for a photograph that is really cut into tiles."""

import imageio.v3 as iio
import numpy as np
import pytest
from PySide6.QtCore import QPointF

from iadmm_gui.cli import main
from solver import DiscBlur
from solver.basics import cut, shrink_image
from solver.pipeline import tiles
from tests.benchmarks.camera import photograph, through_jpeg
from tests.benchmarks.scoring import load
from tests.pictures import mosaic, rms, save
from tests.window.driver import wait_for


@pytest.mark.slow
def test_the_previews_are_near_the_saved_picture_and_then_give_way_to_it(
    user, tmp_path, monkeypatch
):
    blurred = through_jpeg(photograph(mosaic(1300, 1800), DiscBlur(4).kernel())[0])
    path, counts = save(tmp_path / "large.png", blurred), []
    monkeypatch.setattr(
        tiles, "_combine", lambda each, both=tiles._combine: counts.append(len(each)) or both(each)
    )
    user.restore.renderer._timer.setInterval(10**6)
    user.window.resize(960, 500)
    user.open(path, "restore")
    user.session.edit(lambda study: study.with_settings(penalty="tv-iso"))
    user.choose(user.panel.blur.kind, DiscBlur)
    user.settle()
    overview = user.session.snapshot.frame.layers[1]
    user.comparison.actual_size()
    user.comparison.gallery.viewport.look_at(QPointF(650, 650))  # where four tiles meet
    user.settle()
    detail = user.session.snapshot.frame.layers[1]
    assert overview.step > detail.step == 1
    assert overview in user.comparison.gallery.panes[0].exhibits[1].layers
    assert not counts

    user.restore.renderer._timer.start(0)
    wait_for(lambda: user.session.shows_full_render)
    user.restore.renderer._timer.setInterval(10**6)
    user.do("save", tmp_path / "out.png")
    user.settle()
    assert counts == [6]
    saved = load(tmp_path / "out.png")
    assert np.abs(user.shown_image().clip(0, 1) - saved).max() < 0.501 / 255
    assert rms(detail.values.clip(0, 1) - cut(saved, detail.box)) < 1 / 255
    small, before = (shrink_image(cut(x, overview.box), overview.step) for x in (saved, blurred))
    assert rms(overview.values.clip(0, 1) - small) < 0.7 * rms(before - small)

    assert main(["deblur", str(path), "-o", str(tmp_path / "command.png"), "--blur", "disc:4"]) == 0
    np.testing.assert_array_equal(*(iio.imread(tmp_path / x) for x in ("out.png", "command.png")))

    full = user.shown_image()
    user.type(user.panel.look.amount, "0.5")
    user.settle()
    subsampled = user.session.snapshot.frame.layers[1]
    np.testing.assert_allclose(
        subsampled.values, cut((full + blurred) / 2, subsampled.box), atol=1e-5
    )
    user.do("save", tmp_path / "half.png")
    user.settle()
    assert (
        np.abs(load(tmp_path / "half.png") - ((full + blurred) / 2).clip(0, 1)).max() < 0.51 / 255
    )
    assert counts == [6, 6]  # the window's and the command's

    user.session.edit(lambda study: study.with_settings(smoothing=3.0))
    user.settle()
    assert not user.session.shows_full_render
