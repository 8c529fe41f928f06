"""Kinds of file that people have, written here by other libraries."""

import io
import struct
import subprocess
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps

from iadmm_gui.files.reading import IMAGE_SUFFIXES, decode_picture, read_picture
from solver.errors import InputError
from tests.data import ROOT

DOWN, ACROSS = np.mgrid[:32, :48]
COLOUR = np.dstack([DOWN * 7, ACROSS * 5, 200 - DOWN * 2 - ACROSS * 2]).astype(np.uint8)
GREY = COLOUR[..., 2]


def saved(image, kind, **options):
    file = io.BytesIO()
    if kind == "HEIF":
        pillow_heif.encode(image.mode, image.size, image.tobytes(), file, quality=90, **options)
    else:
        image.save(file, kind, **options)
    return file.getvalue()


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return decode_picture(file.getvalue())


def assert_levels(picture, expected, tolerance=0.001):
    assert picture.pixels.dtype == np.float32
    assert picture.pixels.shape == expected.shape
    assert np.abs(picture.pixels * 255 - expected).mean() <= tolerance


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF", "HEIF"])
def test_content_decides_the_format_whatever_the_name(kind, tmp_path):
    path = tmp_path / "café 写真.DAT"
    path.write_bytes(saved(Image.fromarray(COLOUR), kind))
    picture = read_picture(path)
    assert_levels(picture, COLOUR, 0.001 if kind in ("PNG", "TIFF", "BMP") else 5)
    assert (picture.path, picture.alpha, picture.notes) == (path, None, ())
    assert f".{kind.lower()}" in IMAGE_SUFFIXES


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "WEBP", "HEIF", "TIFF YCbCr"])
def test_orientation_is_applied_once(kind, orientation):
    image = Image.fromarray(COLOUR)
    exif = image.getexif()
    exif[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(image))
    if kind == "TIFF YCbCr":
        kind, image = "TIFF", image.convert("YCbCr")
    assert_levels(decode_picture(saved(image, kind, exif=exif.tobytes())), expected, 3)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "GIF"])
def test_a_grey_palette_opens_as_grey(kind):
    image = Image.fromarray(GREY)
    image.putpalette(np.repeat(255 - np.arange(256, dtype=np.uint8), 3).tobytes())
    assert_levels(decode_picture(saved(image, kind)), 255 - GREY)


@pytest.mark.parametrize("kind", ["PNG", "GIF"])
def test_palette_transparency_becomes_alpha(kind):
    image = Image.fromarray(COLOUR).quantize(16)
    picture = decode_picture(saved(image, kind, transparency=3))
    assert_levels(picture, np.asarray(image.convert("RGB")))
    np.testing.assert_array_equal(picture.alpha, np.asarray(image) != 3)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP", "GIF"])
def test_any_page_can_be_chosen(kind, tmp_path):
    first, *rest = (Image.new("RGB", (8, 6), (level, 0, 9)) for level in (10, 120, 250))
    path = tmp_path / "pages"
    path.write_bytes(saved(first, kind, save_all=True, append_images=rest, lossless=True))
    for page, level in enumerate((10, 120, 250)):
        picture = read_picture(path, page)
        assert_levels(picture, np.full((6, 8, 3), (level, 0, 9)))
        assert (picture.page, picture.page_count) == (page, 3)
        assert picture.notes == (f"This is page {page + 1} of 3.",)
    for page in (-1, 3):
        with pytest.raises(InputError, match="has 3 pages"):
            read_picture(path, page)


def test_a_phones_extra_jpeg_images_are_not_pages():
    extras = [Image.new("L", (8, 8))]
    picture = decode_picture(
        saved(Image.fromarray(COLOUR), "MPO", save_all=True, append_images=extras)
    )
    assert (picture.page_count, picture.notes) == (1, ())
    assert_levels(picture, COLOUR, 3)


def test_a_tiff_thumbnail_is_not_a_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "scan.tif") as writer:
        writer.write(COLOUR[::4, ::4], subfiletype=1)
        writer.write(COLOUR)
    picture = read_picture(tmp_path / "scan.tif")
    assert picture.page_count == 1
    assert_levels(picture, COLOUR)


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_cmyk_is_not_mistaken_for_rgba(kind):
    picture = decode_picture(saved(Image.fromarray(COLOUR).convert("CMYK"), kind))
    assert_levels(picture, COLOUR, 2)
    assert picture.alpha is None
    assert "CMYK" in picture.notes[0]


def press_that_prints_only_black():
    """A CMYK profile whose lightness depends on K alone, which no formula would guess."""
    ramp, identity = bytes(range(256)), struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    corners = bytes([255, 128, 128, 0, 128, 128] * 8)
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + identity + ramp * 4 + corners + ramp * 3
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 2 << 24, b"prtrCMYKLab ", b"acsp")
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_cmyk_goes_through_its_profile_and_leaves_it_behind(dtype):
    inks = np.zeros((4, 4, 4), dtype)
    inks[..., 0] = inks[2:, :, 3] = np.iinfo(dtype).max
    profile = press_that_prints_only_black()
    picture = tiff(inks, photometric="separated", iccprofile=profile, compression="lzw")
    np.testing.assert_allclose(picture.pixels[0], 1, atol=0.02)
    np.testing.assert_allclose(picture.pixels[3], 0, atol=0.02)
    assert picture.metadata.icc[16:20] == b"RGB "


def test_a_profile_for_other_pixels_is_dropped():
    picture = tiff(COLOUR, iccprofile=press_that_prints_only_black())
    assert picture.metadata.icc is None
    assert "profile" in picture.notes[0]


@pytest.mark.parametrize(
    "options",
    [{"compression": "jpeg"}, {"tile": (16, 16)}, {"byteorder": ">"}, {"bigtiff": True}],
    ids=str,
)
def test_tiff_layouts(options):
    picture = tiff(COLOUR, **options)
    assert_levels(picture, COLOUR, 2)
    assert picture.notes == ()


def test_imagej_calibration_becomes_a_resolution_and_its_layout_is_left_behind():
    picture = tiff(GREY, imagej=True, resolution=(4, 2), metadata={"unit": "um"})
    assert picture.metadata.dpi == (4 * 25400, 2 * 25400)
    assert b"ImageJ" not in (picture.metadata.exif or b"")


def test_twelve_bit_jpeg():
    levels = GREY.astype(np.uint16) * 16
    picture = decode_picture(imagecodecs.jpeg8_encode(levels, level=98, bitspersample=12))
    assert picture.bits == 12
    assert_levels(picture, GREY, 1)


def test_lab_tiff():
    red = np.full((4, 4, 3), (138, 81, 70), np.uint8)
    np.testing.assert_allclose(tiff(red, photometric="cielab").pixels[0, 0], (1, 0, 0), atol=0.15)


def test_fax_compressed_tiff():
    data = saved(Image.fromarray(GREY > 120), "TIFF", compression="group4")
    assert_levels(decode_picture(data), 255 * (GREY > 120))


def test_channels_that_are_not_colour_are_reported():
    picture = tiff(np.dstack([GREY] * 5), photometric="minisblack", planarconfig="contig")
    assert_levels(picture, GREY)
    assert "5 channels" in picture.notes[0]


def test_ten_bit_heic_keeps_its_depth():
    levels = np.full((32, 32, 3), 513 << 6, np.uint16)
    file = io.BytesIO()
    pillow_heif.encode("RGB;16", (32, 32), levels.tobytes(), file, quality=-1, chroma=444)
    picture = decode_picture(file.getvalue())
    assert picture.bits == 10
    np.testing.assert_allclose(picture.pixels * 1023, 513, atol=0.01)


def test_floats_outside_the_unit_range_are_scaled_exactly_and_nan_is_reported():
    values = GREY.astype(np.float32) * 5.1 - 300
    values[3, 4], values[5, 6] = np.nan, np.inf
    picture = tiff(values)
    assert (picture.is_float, picture.scale) == (True, 1024)
    np.testing.assert_array_equal(picture.pixels * 1024, values)
    assert picture.notes == ("2 pixels are NaN or infinite.",)


def test_damaged_exif_does_not_cost_the_picture():
    exif = b"Exif\0\0II*\0\xff\xff\0\0"
    picture = decode_picture(saved(Image.fromarray(COLOUR), "JPEG", exif=exif))
    assert_levels(picture, COLOUR, 3)
    assert picture.metadata.exif is None
    assert "EXIF" in picture.notes[0]


def test_opening_a_png_imports_no_heavy_library(tmp_path):
    (tmp_path / "plain.png").write_bytes(imagecodecs.png_encode(COLOUR))
    script = (
        "import pathlib, sys; from iadmm_gui.files import kernels, reading, writing;"
        "reading.read_picture(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "plain.png"]
    modules = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert not {"PIL", "imageio", "tifffile", "pillow_heif", "psutil", "PySide6"} & set(modules)
