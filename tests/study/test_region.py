import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iadmm_gui.cli import main
from iadmm_gui.study.preview import LARGEST_LIVE, View, overlap, preview_for, still_serves
from solver import degrade
from solver.pipeline.regions import feathered
from tests.benchmarks.scoring import load
from tests.pictures import sample, save


def test_the_feather_rises_from_the_inner_edges_only():
    area = (0, 50, 100, 150)
    weight = feathered(np.ones((100, 150)), np.zeros((100, 150)), area, area, (120, 200))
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
