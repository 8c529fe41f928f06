"""Files of extreme and missing floats, through the command."""

import numpy as np
import pytest
import tifffile

from iadmm_gui.cli import main
from solver import degrade
from tests.pictures import blocks

IMAGE = degrade(blocks((24, 28)), "gaussian:1", noise=0.003, boundary="unknown").astype("f4")


@pytest.fixture
def restored(tmp_path):
    def run(values, *flags, **tags):
        source, target = tmp_path / "in.tif", tmp_path / "out.tif"
        tifffile.imwrite(source, values, **tags)
        command = ["deblur", str(source), "-o", str(target), "--blur", "gaussian:1", "--force"]
        return None if main([*command, *flags]) else tifffile.imread(target)

    return run


@pytest.mark.parametrize("scale", [2.0**-56, 2.0**-100, 2.0**100])
def test_the_scale_makes_no_difference(scale, restored):
    np.testing.assert_allclose(restored(IMAGE * scale) / scale, restored(IMAGE), atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("marker", [np.inf, -3.4e38, 9.97e36, -9999])
def test_a_marked_pixel_is_missing_with_a_note(marker, restored, capsys):
    image = IMAGE.copy()
    image[5, 9] = marker
    result = restored(image, extratags=[(42113, "s", 0, "-9999")])
    assert "1 pixel is missing" in "".join(capsys.readouterr())
    image[5, 9] = np.nan
    np.testing.assert_array_equal(result, restored(image))


def test_an_image_without_data_is_refused_and_such_a_page_stays_empty(restored, capsys):
    assert restored(IMAGE * np.nan) is None
    assert "no data" in capsys.readouterr().err
    first, second = restored(np.array([IMAGE, IMAGE * np.nan]), "--page", "all")
    assert np.isfinite(first).all()
    assert np.isnan(second).all()
