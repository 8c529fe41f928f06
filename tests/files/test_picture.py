import numpy as np
import pytest

from iadmm_gui.files.picture import Picture

RAMP = np.linspace(0, 1, 10_000, dtype=np.float32).reshape(100, 100)


@pytest.mark.parametrize(
    ("picture", "expected"),
    [
        (Picture(RAMP * 0.1), (0, 1)),
        (Picture(RAMP * 0.8, bits=16), (0, 1)),
        (Picture(RAMP * 0.01, bits=16), (0, 0.01)),
        (Picture(0.02 + RAMP * 0.001, bits=16), (0.02, 0.021)),
        (Picture(RAMP - 0.5, is_float=True), (-0.5, 0.5)),
        (Picture(RAMP * 0.51, is_float=True, scale=2), (0, 0.51)),
        (Picture(RAMP * 0, bits=16), (0, 1)),
        (Picture(RAMP * 0 + 0.01, bits=16), (0, 0.02)),
        (Picture(RAMP * np.nan, is_float=True), (0, 1)),
    ],
)
def test_display_range(picture, expected):
    assert picture.display_range() == pytest.approx(expected, rel=0.01)


def test_hot_and_missing_pixels_do_not_set_the_display_range():
    pixels = RAMP * 0.01
    pixels[0, :3] = 1, np.nan, np.inf
    assert Picture(pixels, is_float=True).display_range() == pytest.approx((0, 0.01), rel=0.01)
