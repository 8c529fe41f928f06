"""Unusual arrays and arguments, at the API's front door."""

import numpy as np
import pytest

from solver import InputError, Region, Settings, deblur, degrade, iterate, recipe_for, restore
from tests.pictures import blocks

BLUR, FEW = "gaussian:1", Settings(max_iterations=3)
IMAGE = degrade(blocks((24, 28)), BLUR, noise=0.003, boundary="unknown")
GAP = np.zeros(IMAGE.shape, bool)
GAP[5:8, 9:11] = True


def restored(image, blur=BLUR):
    return deblur(image, blur, FEW).image


@pytest.mark.parametrize("marker", [np.inf, -np.inf, -3.4e38, 1e20, -1.7e308])
def test_masked_infinite_and_marked_pixels_count_as_missing(marker):
    expected, marked = restored(np.where(GAP, np.nan, IMAGE)), np.where(GAP, marker, IMAGE)
    np.testing.assert_array_equal(restored(marked), expected)
    np.testing.assert_array_equal(restored(np.ma.array(IMAGE + GAP, mask=GAP)), expected)
    assert (marked[GAP] == marker).all()  # the caller's array is left alone


def test_missing_pixels_of_the_reference_are_not_scored():
    references = (np.where(GAP, each, blocks(GAP.shape)) for each in (np.nan, np.inf))
    expected, snr = (deblur(IMAGE, BLUR, FEW, reference=each).metrics.snr for each in references)
    assert snr == expected > 0


def test_masks_hold_for_integers_kernels_and_selections():
    levels = (255 * IMAGE).astype("u1")
    expected = restored(np.where(GAP, np.nan, levels / np.float32(255)))
    np.testing.assert_array_equal(restored(np.ma.array(levels, mask=GAP)), expected)
    kernel = np.array([[9.0, 1, 0], [1, 4, 1], [0, 1, 0]])
    expected = restored(IMAGE, kernel % 9)
    np.testing.assert_array_equal(restored(IMAGE, np.ma.masked_equal(kernel, 9)), expected)
    left = np.indices(GAP.shape)[1] < 16
    assert Region.of_mask(np.ma.array(left | ~left, mask=~left), GAP.shape).width == 16


@pytest.mark.parametrize("kind", ["u2", "f4", "f8"])
def test_byte_order_makes_no_difference(kind):
    image = (IMAGE * (65535 if kind == "u2" else 1)).astype("<" + kind)
    np.testing.assert_array_equal(restored(image.astype(">" + kind)), restored(image))


@pytest.mark.parametrize("call", [deblur, restore, recipe_for, lambda *x: next(iterate(*x))])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((IMAGE, BLUR, {"alpha": 0}), r"must be a Settings.*Settings\(\*\*values\)"),
        ((IMAGE, "file:k.csv"), "reads no files.*pass the array"),
        ((IMAGE, "wobble:3"), "or discs:RED,GREEN,BLUE$"),
        ((IMAGE * np.nan, BLUR), "no data"),
        ((np.ma.masked_all((8, 8)), BLUR), "no data"),
        ((IMAGE * 1e-17, BLUR), "too small.*divide"),
        ((IMAGE * 1e30, BLUR), "too large.*divide"),
    ],
)
def test_a_bad_argument_is_refused_by_its_cause(call, arguments, cause):
    with pytest.raises(InputError, match=cause):
        call(*arguments)
