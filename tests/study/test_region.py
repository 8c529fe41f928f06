import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iadmm_gui.cli import main
from iadmm_gui.study.preview import LARGEST_LIVE, View, overlap, preview_for, still_serves
from solver import Region, degrade
from tests.benchmarks.scoring import load
from tests.pictures import sample, save


def test_the_feather_rises_from_the_inner_edges_only():
    area = (0, 50, 100, 150)
    weight = Region(50, 0, 150, 100).weights(area, (100, 150), (120, 200))
    assert max(weight[-1].max(), weight[:, 0].max()) < 0.02
    assert (weight[:90, 10:] == 1).all()
    assert (np.diff(weight[0]) >= 0).all()


def test_the_command_restores_a_region_and_keeps_the_rest(tmp_path):
    path = save(tmp_path / "a.png", degrade(sample(side=96), "disc:3", boundary="unknown"))
    command = ["deblur", str(path), "-o", str(tmp_path / "b.png"), "--blur", "disc:3"]
    assert main([*command, "--region", "10,20,60,40"]) == 0
    changed = np.argwhere(load(tmp_path / "b.png") != load(path))
    assert (changed >= (20, 10)).all()
    assert (changed < (60, 70)).all()
    assert len(changed) > 1500


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ("1,2,3", "LEFT,TOP,WIDTH,HEIGHT"),
        ("0,0,8,50", "width"),
        ("50,0,60,60", "outside the picture, which is 96×96"),
        ("0,0,20,20", "larger than the region"),
    ],
)
def test_a_bad_region_is_named(tmp_path, capsys, region, cause):
    path = save(tmp_path / "a.png", sample(side=96))
    output = tmp_path / "b.png"
    assert main(["deblur", str(path), "-o", str(output), "--blur", "disc:12", "--region", region])
    assert cause in capsys.readouterr().err
    assert not output.exists()


BOXES = st.tuples(*[st.integers(0, 3000)] * 2, *[st.integers(16, 9000)] * 2)


@settings(max_examples=500, deadline=None, derandomize=True)
@given(BOXES, BOXES, st.floats(0.02, 30))
def test_a_preview_lies_in_the_area_and_is_small_enough(area, seen, scale):
    if (preview := preview_for(area, View(seen, scale))) is None:
        assert area[2] * area[3] <= LARGEST_LIVE
        return
    assert overlap(preview.box, area) == preview.box
    assert 16 <= preview.box[2] * preview.box[3] / preview.step**2 < 1.1 * LARGEST_LIVE
    assert still_serves(preview, preview)


def test_the_command_takes_several_boxes_and_a_mask(tmp_path, capsys):
    path = save(tmp_path / "a.png", degrade(sample(side=96), "disc:3", boundary="unknown"))
    chosen = np.hypot(*(np.indices((96, 96)) - 70)) < 20
    command = ["deblur", str(path), "-o", str(tmp_path / "b.png"), "--blur", "disc:3", "--mask"]
    boxes = "--region", "0,0,40,40", "--region", "50,0,40,40"
    assert main([*command, str(save(tmp_path / "m.png", chosen)), *boxes]) == 0
    changed = load(tmp_path / "b.png") != load(path)
    for part in (np.s_[:40, :40], np.s_[:40, 50:90], chosen):
        assert changed[part].mean() > 0.3
        changed[part] = False
    assert not changed.any()
    assert main([*command, str(save(tmp_path / "small.png", chosen[:90])), "--force"]) == 1
    assert "the mask is 96×90 pixels" in capsys.readouterr().err
