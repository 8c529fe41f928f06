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
from PIL import Image, ImageCms, ImageOps
from PIL.PngImagePlugin import PngInfo

from iadmm_gui.files.decoding import Decoder
from iadmm_gui.files.reading import IMAGE_SUFFIXES, decode_picture, read_picture
from solver.errors import InputError
from tests.data import DATA, ROOT, needs_data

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
    errors = np.abs(picture.pixels * 255 - expected)
    assert np.atleast_3d(errors).mean(axis=(0, 1)).max() <= tolerance  # a cast is in one channel


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF", "HEIF", "AVIF"])
def test_content_decides_the_format_whatever_the_name(kind, tmp_path):
    path = tmp_path / "café 写真.DAT"
    path.write_bytes(saved(Image.fromarray(COLOUR), kind))
    picture = read_picture(path)
    assert_levels(picture, COLOUR, 0.001 if kind in ("PNG", "TIFF", "BMP") else 5)
    assert (picture.path, picture.alpha, picture.notes) == (path, None, ())
    assert f".{kind.lower()}" in IMAGE_SUFFIXES


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "WEBP", "HEIF", "AVIF", "TIFF YCbCr"])
def test_orientation_is_applied_once(kind, orientation):
    image = Image.fromarray(COLOUR)
    exif = image.getexif()
    exif[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(image))
    if kind == "TIFF YCbCr":
        kind, image = "TIFF", image.convert("YCbCr")
    assert_levels(
        decode_picture(saved(image, kind, exif=exif.tobytes(), lossless=True)), expected, 3
    )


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
    np.testing.assert_allclose(picture.pixels[0], 1, atol=0.005)
    np.testing.assert_allclose(picture.pixels[3], 0, atol=0.005)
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


def test_lab_tiff_is_what_littlecms_gives():
    srgb, lab = ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB")
    colours = COLOUR.copy()
    colours[0, :3] = (255, 255, 255), (128, 128, 128), (255, 0, 0)
    image = ImageCms.profileToProfile(Image.fromarray(colours), srgb, lab, outputMode="LAB")
    expected = np.asarray(ImageCms.profileToProfile(image, lab, srgb, outputMode="RGB"))
    picture = decode_picture(saved(image, "TIFF"))
    assert_levels(picture, expected, 0.3)
    np.testing.assert_allclose(255 * picture.pixels[0, :2], colours[0, :2], atol=1)


def test_a_deep_palette_keeps_its_depth_and_imagejs_affects_only_the_display():
    palette = np.random.default_rng(0).integers(65536, size=(3, 256), dtype=np.uint16)
    picture = tiff(GREY, colormap=palette, photometric="palette")
    assert picture.bits == 16
    np.testing.assert_array_equal(np.rint(picture.pixels * 65535), palette.T[GREY])
    assert_levels(tiff(GREY, colormap=palette, imagej=True), GREY)


@pytest.mark.parametrize("photometric", ["rgb", "separated"])
def test_planar_jpeg_in_tiff(photometric):
    planes = np.moveaxis(
        COLOUR if photometric == "rgb" else np.dstack([255 - COLOUR, 0 * GREY]), 2, 0
    )
    picture = tiff(planes, photometric=photometric, planarconfig="separate", compression="jpeg")
    assert_levels(picture, COLOUR, 1)


@needs_data
def test_a_large_arithmetic_coded_jpeg():
    path = DATA / "cases/arithmetic.jpg"
    assert_levels(read_picture(path), imagecodecs.jpeg8_decode(path.read_bytes()), 0.5)


def test_exif_in_png_text_is_applied():
    exif, text = Image.Exif(), PngInfo()
    exif[274] = 6
    data = exif.tobytes()
    text.add_text("Raw profile type exif", f"\nexif\n{len(data):8}\n{data.hex()}\n", zip=True)
    picture = decode_picture(saved(Image.fromarray(COLOUR), "PNG", pnginfo=text))
    assert_levels(picture, np.rot90(COLOUR, -1))


@pytest.mark.parametrize(("jfif", "in_exif", "expected"), [(72, 300, 300), (600, 72, 600)])
def test_a_placeholder_resolution_yields_to_the_exif_one(jfif, in_exif, expected):
    exif = Image.Exif()
    exif.update({282: in_exif, 283: in_exif, 296: 2})
    data = saved(Image.fromarray(COLOUR), "JPEG", dpi=(jfif, jfif), exif=exif)
    assert decode_picture(data).metadata.dpi == (expected, expected)


def test_deep_avif_and_jpeg_xl_keep_their_depth():
    levels = COLOUR.astype(np.uint16) * 4 + 1
    avif = decode_picture(
        bytes(imagecodecs.avif_encode(levels, 100, bitspersample=10, primaries=9, transfer=18))
    )
    np.testing.assert_array_equal(np.rint(avif.pixels * 1023), levels)
    assert avif.metadata.colour_tags == ((b"cICP", bytes([9, 18, 0, 1])),)
    jxl = decode_picture(bytes(imagecodecs.jpegxl_encode(levels * 63, lossless=True)))
    np.testing.assert_array_equal(np.rint(jxl.pixels * 65535), levels * 63)
    assert decode_picture(bytes(imagecodecs.jpegxl_encode(COLOUR))).metadata.icc is None


def test_jpeg_xl_made_from_a_jpeg_keeps_its_profile():
    profile = imagecodecs.cms_profile("adobergb")
    jpeg = saved(Image.fromarray(COLOUR), "JPEG", icc_profile=profile, quality=95)
    picture = decode_picture(bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)))
    assert_levels(picture, COLOUR, 1.5)
    assert picture.metadata.icc == profile


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    with pytest.raises(InputError, match=r"extra 'fits'.*pip install astropy"):
        Decoder(b"SIMPLE  =     T", "FITS").read(0)


def test_fax_compressed_tiff():
    data = saved(Image.fromarray(GREY > 120), "TIFF", compression="group4")
    assert_levels(decode_picture(data), 255 * (GREY > 120))


def test_channels_that_are_not_colour_are_pages():
    picture = tiff(np.dstack([GREY] * 5), photometric="minisblack", planarconfig="contig")
    assert_levels(picture, GREY)
    assert picture.page_count == 5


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
    assert picture.notes == ("2 pixels are missing (NaN, infinite or a no-data value).",)


def test_damaged_exif_does_not_cost_the_picture():
    exif = b"Exif\0\0II*\0\xff\xff\0\0"
    picture = decode_picture(saved(Image.fromarray(COLOUR), "JPEG", exif=exif))
    assert_levels(picture, COLOUR, 3)
    assert picture.metadata.exif is None
    assert "EXIF" in picture.notes[0]


@pytest.mark.slow
def test_opening_a_png_imports_no_heavy_library(tmp_path):
    (tmp_path / "plain.png").write_bytes(imagecodecs.png_encode(COLOUR))
    script = (
        "import pathlib, sys; from iadmm_gui.files import kernels, reading, writing;"
        "reading.read_picture(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "plain.png"]
    modules = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert not {"PIL", "imageio", "tifffile", "pillow_heif", "psutil", "PySide6"} & set(modules)
