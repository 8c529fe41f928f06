"""Other people's files open as the pictures they are, judged by other decoders and each other."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import Pages, read_picture
from iadmm_gui.files.writing import default_suffix, write_picture
from solver.errors import InputError
from tests.data import DATA, needs_data

pytestmark = needs_data

FORMATS = DATA / "formats"
PNGS = sorted(FORMATS.glob("pngsuite/*.png"))
TIFFS = sorted(FORMATS.glob("tiff/*.tif*"))
TOO_SMALL = ("s01", "s02", "s03", "gradient-1c")
# Pillow cannot decode these. The tests of the shapes and of the planar alpha cover them.
BEYOND_PILLOW = ("shapes_lzw_12bps", "shapes_lzw_predictor3", "minisblack-2c-8b-alpha")


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=[path.name for path in paths])


def read_any_size(path):
    with explained("open", path), Pages(path) as pages:
        return pages.read(0)


def rgb(picture):
    return np.broadcast_to(np.atleast_3d(picture.pixels), (*picture.pixels.shape[:2], 3))


def test_the_corpus_is_all_there():
    assert len(PNGS) > 150
    assert len(TIFFS) > 20


@each([path for path in PNGS + TIFFS if path.stem not in BEYOND_PILLOW])
def test_pixels_agree_with_pillow(path):
    picture = read_any_size(path)
    # Given a path, Pillow scrambles an uncompressed TIFF that lies on its side.
    with Image.open(io.BytesIO(path.read_bytes())) as file:
        image = ImageOps.exif_transpose(file)
    if image.mode.startswith("I;16") or image.mode == "F":
        expected = np.asarray(image) / (1 if image.mode == "F" else 65535)
        np.testing.assert_allclose(picture.pixels, expected, atol=1e-7)
    else:
        expected = np.asarray(image.convert("RGBA"))[..., :3] / 255
        inexact = picture.bits > 8 or "cmyk" in path.name
        np.testing.assert_allclose(rgb(picture), expected, atol=1 / 255 if inexact else 1e-7)


@each(PNGS)
def test_png_transparency_and_depth_agree_with_other_decoders(path):
    picture = read_any_size(path)
    with Image.open(path) as image:
        assert (picture.alpha is not None) == image.has_transparency_data
        if picture.alpha is not None and image.mode in ("P", "LA", "RGBA"):
            expected = np.asarray(image.convert("RGBA"))[..., 3] / 255
            np.testing.assert_allclose(picture.alpha, expected, atol=1 / 255)
    if path.stem.startswith(("tb", "tp1")):
        assert (picture.alpha[0, 0], picture.alpha[16, 16]) == (0, 1)
    if path.stem.endswith("6a16"):
        expected = imagecodecs.spng_decode(path.read_bytes())
        np.testing.assert_array_equal(np.rint(picture.pixels * 65535), expected[..., :3])


@each([path for path in PNGS if path.name.startswith("basi")])
def test_interlacing_changes_nothing(path):
    interlaced, plain = read_picture(path), read_picture(path.with_name("basn" + path.name[4:]))
    np.testing.assert_array_equal(interlaced.pixels, plain.pixels)
    np.testing.assert_array_equal(interlaced.alpha, plain.alpha)


@each([path for path in TIFFS if path.name.startswith("shapes")])
def test_every_encoding_of_the_shapes_is_the_same_picture(path):
    expected = tifffile.imread(FORMATS / "tiff/shapes_uncompressed.tif") / 255
    lossy = path.stem.endswith(("jpg", "palette"))
    assert np.abs(read_picture(path).pixels - expected).mean() < (0.02 if lossy else 0.002)


def test_planar_premultiplied_alpha_is_divided_out():
    path = FORMATS / "tiff/minisblack-2c-8b-alpha.tiff"
    grey, alpha = tifffile.imread(path) / 255
    picture = read_picture(path)
    np.testing.assert_allclose(picture.alpha, alpha, atol=1e-6)
    np.testing.assert_allclose(picture.pixels * picture.alpha, np.minimum(grey, alpha), atol=1e-6)


def test_the_eight_orientations_agree():
    with Image.open(FORMATS / "exif/Landscape_1.jpg") as image:
        upright = np.asarray(image)[::8, ::8] / 255
    for orientation in range(1, 9):
        pixels = read_picture(FORMATS / f"exif/Landscape_{orientation}.jpg").pixels
        # Each has its own number printed on it.
        assert np.abs(pixels[::8, ::8] - upright).mean() < 0.02


@each(PNGS + TIFFS)
def test_a_file_is_too_small_or_survives_its_default_format(path, tmp_path):
    if path.name.startswith(TOO_SMALL):
        with pytest.raises(InputError, match=f"{path.name}.*too small"):
            read_picture(path)
        return
    picture = read_picture(path)
    output = tmp_path / f"copy{default_suffix(picture)}"
    lost = write_picture(output, picture.pixels, picture)
    assert len(lost) == (b"HasExtendedXMP" in path.read_bytes())  # a part that these files lack
    copy = read_picture(output)
    converted = path.name.startswith(("cmyk", "minisblack-2c"))
    np.testing.assert_allclose(rgb(copy), rgb(picture), atol=0.51 / 255 if converted else 1e-7)
    np.testing.assert_array_equal(copy.alpha, picture.alpha)
    assert (copy.bits, copy.is_float) == (picture.bits, picture.is_float)
    assert copy.metadata.icc == picture.metadata.icc
    assert copy.metadata.dpi == pytest.approx(picture.metadata.dpi, abs=0.02)
    assert copy.metadata.colour_tags == picture.metadata.colour_tags
    assert (copy.metadata.exif is None) == (picture.metadata.exif is None)
