"""RAW files from a simulated sensor, whose exposure is known."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from scipy import ndimage

from iadmm_gui.cli import main
from iadmm_gui.files.formats import raw_metadata
from iadmm_gui.files.reading import Pages, read_picture
from iadmm_gui.files.writing import write_picture
from solver import DiscBlur, InputError, Settings, restore
from solver.pipeline import Problem, make_plan
from tests import raws
from tests.benchmarks.raw import exposure
from tests.benchmarks.scoring import psnr
from tests.pictures import sample

PATCHES = np.array(
    [[[0.1] * 3, [0.3, 0.05, 0.05], [0.02] * 3], [[0.05, 0.1, 0.3], [0.5] * 3, [9] * 3]]
)
CHART = PATCHES.repeat(24, axis=0).repeat(24, axis=1)


@pytest.fixture
def dng(tmp_path):
    return raws.write_dng(tmp_path / "a.dng", raws.counts(CHART), (315, "s", 0, "The owner"))


def test_the_pixels_are_the_balanced_light_and_clip_at_the_sensors_white(dng):
    picture = read_picture(dng)
    light = (PATCHES @ raws.CROSSTALK.T).clip(0, 1)
    np.testing.assert_allclose(picture.pixels[12::24, 12::24] ** 2, light, atol=0.002)


def test_the_solver_is_told_the_tone_curve_and_finds_the_white_level(tmp_path):
    light = ndimage.gaussian_filter(1.5 * sample("astronaut.png", 96) ** 2, (2, 2, 0))
    picture = read_picture(raws.write_dng(tmp_path / "a.dng", raws.counts(light, 5000)))
    response = make_plan(Problem(picture.measurements, "gaussian:2"), Settings()).response
    assert (response.tone.gamma, response.ceilings) == (2, (1, 1, 1))


def test_a_sensor_that_clips_below_its_stated_white_still_gives_white_highlights(tmp_path):
    mosaic = np.minimum(raws.counts(CHART), 13_500)
    picture = read_picture(raws.write_dng(tmp_path / "a.dng", mosaic))
    assert picture.pixels[36, 60] == pytest.approx([1, 1, 1], abs=0.002)


def test_raw_is_saved_as_a_16_bit_tiff_with_true_colours_a_profile_and_its_exif(dng, tmp_path):
    assert main(["deblur", str(dng), "-o", f"{tmp_path}/out/", "--blur", "gaussian:0.5"]) == 0
    with tifffile.TiffFile(tmp_path / "out/a.tif") as tiff:
        page = tiff.pages.first
        assert page.dtype == np.uint16
        (grey, red, dark), (blue, light, highlight) = page.asarray()[12::24, 12::24] / 65535
        assert (page.tags["Model"].value, page.tags["Artist"].value) == ("Model One", "The owner")
        assert "DNGVersion" not in page.tags
        profile = ImageCms.ImageCmsProfile(io.BytesIO(page.iccprofile)).profile
    assert profile.red_colorant[0] == pytest.approx((0.436, 0.222, 0.014), abs=0.002)
    assert grey == pytest.approx([0.46] * 3, abs=0.01)  # 18% in sRGB
    assert max(map(np.ptp, (dark, light))) < 0.01
    assert highlight.min() > 0.99
    assert red[1] == pytest.approx(red[2], abs=0.01)  # as it was before the filters mixed them
    assert blue[1] == pytest.approx(grey[1], abs=0.01)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_picture_and_its_preview_are_upright(orientation, tmp_path):
    small = (255 * CHART.clip(0, 1)).astype("u1")
    path = raws.write_dng(
        tmp_path / "a.dng", raws.counts(CHART), preview=small, orientation=orientation
    )
    (image := Image.fromarray(small)).getexif()[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(image)) / 255
    with Pages(path) as pages:
        np.testing.assert_allclose(pages.preview().pixels, expected, atol=1e-6)
        green = pages.read(0).pixels[12::24, 12::24, 1] ** 2
    np.testing.assert_allclose(green, expected[12::24, 12::24] @ raws.CROSSTALK[1], atol=0.01)


def test_the_raw_file_is_never_written(dng, tmp_path):
    picture, before = read_picture(dng), dng.read_bytes()
    (tmp_path / "link.tif").symlink_to(dng)
    for target in (dng, tmp_path / "link.tif"):
        with pytest.raises(InputError, match="never written"):
            write_picture(target, picture.pixels, picture, overwrite=True)
    assert dng.read_bytes() == before


def test_a_truncated_file_and_an_unknown_camera_are_told_apart(dng, tmp_path):
    dng.write_bytes(dng.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        read_picture(dng)
    jpeg = imagecodecs.jpeg8_encode(np.zeros((8, 8, 3), "u1"))
    tags = [(271, "s", 0, "Nobody"), (272, "s", 0, "X9")]
    tifffile.imwrite(path := tmp_path / "a.nef", np.zeros((8, 8, 3), "u1"), extratags=tags)
    with pytest.raises(InputError, match=r"does not know its camera \(Nobody X9\).*to DNG"):
        read_picture(path)
    header = b"FUJIFILMCCD-RAW 0201FF000000X-T5".ljust(84, b"\0")
    places = struct.pack(">6I", 108, len(jpeg), 0, 0, 108 + len(jpeg), 10**7)
    (path := tmp_path / "a.raf").write_bytes(header + places + jpeg)
    with pytest.raises(InputError, match="cut short"):
        read_picture(path)


def test_a_truncated_rw2_is_refused_though_libraw_would_fill_it_in(tmp_path):
    tags = {2: 280, 3: 200, 45: 4, 280: 512}
    lines = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    whole = (b"IIU\0\x08\0\0\0\x04\0" + lines).ljust(512 + 280 * 200 * 16 // 14, b"\0")
    assert not raw_metadata.read(whole).is_truncated
    (tmp_path / "a.rw2").write_bytes(whole[:-2000])
    assert raw_metadata.read(whole[:-2000]).is_truncated
    with pytest.raises(InputError, match="cut short"):
        read_picture(tmp_path / "a.rw2")


def test_the_exif_goes_into_a_jpeg_too(dng, tmp_path):
    picture = read_picture(dng)
    write_picture(tmp_path / "a.jpg", picture.pixels, picture)
    with Image.open(tmp_path / "a.jpg") as image:
        assert image.getexif()[272] == "Model One"


@pytest.mark.slow
def test_raw_restores_better_than_the_same_exposures_jpeg(tmp_path):
    kernel = DiscBlur(3).kernel()
    raw, jpeg, truth = exposure(sample("astronaut.png", 128), kernel, tmp_path, night=False)
    from_jpeg, from_raw = (
        psnr(each.developed(restore(each.measurements, kernel).image).clip(0, 1), truth)
        for each in (jpeg, raw)
    )
    assert from_raw > from_jpeg + 0.5
