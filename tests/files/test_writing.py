"""What is saved, as other libraries read it."""

import struct
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, IptcImagePlugin

from iadmm_gui.files.atomic import FileExists
from iadmm_gui.files.picture import Metadata, Picture
from iadmm_gui.files.reading import read_picture
from iadmm_gui.files.writing import WRITABLE_SUFFIXES, default_suffix, losses, write_picture
from solver.errors import InputError

DOWN, ACROSS = np.mgrid[:32, :48].astype(np.float32)
COLOUR = np.dstack([DOWN / 40, ACROSS / 60, 0.8 - (DOWN + ACROSS) / 120])
ALPHA = ACROSS / 47
PROFILE = imagecodecs.cms_profile("adobergb")


def resave(source, output):
    picture = read_picture(source)
    return write_picture(output, picture.pixels, picture)


@pytest.fixture(params=["<", ">"])
def photograph(request, tmp_path):
    """A JPEG taken on its side, with EXIF in either byte order."""
    exif = Image.Exif()
    exif.endian = request.param
    exif.update({271: "Maker", 274: 6, 282: 300, 283: 150, 296: 2})
    exif[34665] = {33434: 0.125, 37500: b"maker note", 40962: 48, 40963: 32, 40965: {1: "R03"}}
    exif[34853] = {1: "N", 2: (51, 30, 0)}
    path = tmp_path / "photograph.jpg"
    Image.fromarray((COLOUR * 255).astype(np.uint8)).save(path, exif=exif, icc_profile=PROFILE)
    return path


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp", ".heic", ".avif", ".tif.jpg"])
def test_metadata_is_kept_and_made_upright(photograph, suffix, bits, tmp_path):
    picture, path = replace(read_picture(photograph), bits=bits), tmp_path / f"out{suffix}"
    if suffix == ".tif.jpg":
        write_picture(path.with_suffix(""), picture.pixels, picture)
        picture = read_picture(path.with_suffix(""))
    write_picture(path, picture.pixels, picture)
    np.testing.assert_allclose(read_picture(path).pixels, picture.pixels, atol=0.03)
    assert read_picture(path).metadata.dpi == pytest.approx((150, 300), abs=0.02)
    with (
        pillow_heif.open_heif(path).to_pillow() if suffix == ".heic" else Image.open(path) as image
    ):
        exif = image.getexif()
        details = exif.get_ifd(34665)
        assert image.size == (details[40962], details[40963]) == (32, 48)
        assert (exif.get(274, 1), exif[271]) == (1, "Maker")
        assert (details[33434], details[37500]) == (0.125, b"maker note")
        assert exif.get_ifd(40965) == {1: "R03"}
        assert exif.get_ifd(34853)[2] == (51, 30, 0)
        assert image.info["icc_profile"] == PROFILE


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png_levels_survive_exactly(dtype, channels, tmp_path):
    shape = (600, 450, channels)  # more than one band
    levels = (
        np.random.default_rng(0)
        .integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)
        .squeeze()
    )
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(levels, level=0))
    assert resave(tmp_path / "in.png", tmp_path / "out.png") == ()
    result = imagecodecs.png_decode((tmp_path / "out.png").read_bytes())
    np.testing.assert_array_equal(result, levels, strict=True)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "f2", "f4", "f8"])
def test_tiff_type_and_levels_survive_exactly(dtype, tmp_path):
    low, high = -100 * (dtype[0] != "u"), {"1": 120, "2": 1000}.get(dtype[1], 3_000_000)
    levels = np.random.default_rng(0).integers(low, high, (600, 450)).astype(dtype)
    if dtype[0] == "f":
        levels[0, :2] = np.nan, -np.inf
    tifffile.imwrite(tmp_path / "in.tif", levels)
    assert default_suffix(read_picture(tmp_path / "in.tif")) == ".tif"
    assert resave(tmp_path / "in.tif", tmp_path / "out.tif") == ()
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), levels, strict=True)
    libtiff = imagecodecs.tiff_decode((tmp_path / "out.tif").read_bytes())
    np.testing.assert_array_equal(libtiff, levels, strict=True)


def test_twelve_bit_tiff_stays_twelve_bit(tmp_path):
    pixels = COLOUR[:, :47]  # rows that end in half a byte
    write_picture(tmp_path / "out.tif", pixels, Picture(pixels, bits=12, format="TIFF"))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert tiff.pages.first.bitspersample == 12
        np.testing.assert_array_equal(tiff.asarray(), np.rint(pixels * 4095))


def test_integers_are_clipped_and_floats_are_not(tmp_path):
    pixels = np.tile(np.float32([-0.5, 0.2, 1.5, np.nan, np.inf]), (4, 1))
    write_picture(tmp_path / "int.tif", pixels, Picture(pixels))
    write_picture(tmp_path / "float.tif", pixels, Picture(pixels, is_float=True))
    assert tifffile.imread(tmp_path / "int.tif")[0].tolist() == [0, 51, 255, 0, 255]
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "float.tif"), pixels, strict=True)


@pytest.mark.parametrize("pixels", [COLOUR, COLOUR[..., 2]], ids=["colour", "grey"])
@pytest.mark.parametrize("suffix", WRITABLE_SUFFIXES)
def test_every_format_holds_the_picture(suffix, pixels, tmp_path):
    path, like = tmp_path / f"écrit{suffix.upper()}", Picture(pixels)
    lost = write_picture(path, np.asfortranarray(pixels), like)
    assert lost == losses(path, like)
    pages = [read_picture(path, page).pixels for page in range(read_picture(path).page_count)]
    error = np.abs(np.dstack(pages) - np.atleast_3d(pixels))
    most = 0.02 if suffix == ".gif" else 0.005
    assert (error.mean(axis=(0, 1)).max() < most) if lost else (error.max() < 0.51 / 255)


def test_transparent_areas_become_white_where_there_is_no_alpha(tmp_path):
    (loss,) = write_picture(tmp_path / "out.bmp", COLOUR, Picture(COLOUR, ALPHA))
    assert "Transparency" in loss
    result = read_picture(tmp_path / "out.bmp").pixels
    np.testing.assert_array_equal(result[:, 0], 1)
    np.testing.assert_allclose(result[:, -1], COLOUR[:, -1], atol=0.002)


@pytest.mark.parametrize(
    ("suffix", "expected"),
    [
        (".png", []),
        (".tif", []),
        (".jpg", ["16", "detail", "Transparency"]),
        (".webp", ["16"]),
        (".heic", ["12 bits", "detail"]),
        (".bmp", ["16", "Transparency", "ICC", "EXIF"]),
        (".gif", ["16", "256 colours", "Transparency", "ICC", "EXIF", "resolution"]),
    ],
)
def test_losses_are_named(photograph, suffix, expected):
    like = Picture(COLOUR, ALPHA, bits=16, metadata=read_picture(photograph).metadata)
    for word, sentence in zip(expected, losses(photograph.with_suffix(suffix), like), strict=True):
        assert word in sentence


def test_leaving_float_or_linear_light_behind_is_a_loss(tmp_path):
    (loss,) = losses(tmp_path / "out.png", Picture(COLOUR, is_float=True, scale=256))
    assert "floating-point values: those from 0 to 256" in loss
    linear = Metadata(colour_tags=((b"gAMA", (100_000).to_bytes(4)),))
    (loss,) = losses(tmp_path / "out.tif", Picture(COLOUR, metadata=linear))
    assert "gamma" in loss


def test_refusals_leave_the_folder_as_it_was(tmp_path):
    (tmp_path / "old.png").write_bytes(b"old")
    wide = np.zeros((4, 20_000), np.float32)
    with pytest.raises(FileExists, match=r"old\.png.*exists"):
        write_picture(tmp_path / "old.png", COLOUR, Picture(COLOUR))
    with pytest.raises(InputError, match=r"out\.xyz.*\.png"):
        write_picture(tmp_path / "out.xyz", COLOUR, Picture(COLOUR))
    with pytest.raises(InputError, match="16383 pixels"):
        write_picture(tmp_path / "out.webp", wide, Picture(wide))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("pixels", [COLOUR, COLOUR[..., 2]], ids=["colour", "grey"])
@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp", ".heic", ".avif", ".jxl"])
def test_alpha_is_kept_beside_grey_or_colour(suffix, pixels, tmp_path):
    write_picture(tmp_path / f"out{suffix}", pixels, Picture(pixels, ALPHA))
    np.testing.assert_allclose(read_picture(tmp_path / f"out{suffix}").alpha, ALPHA, atol=0.01)


XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><r xmp:Rating="4" tiff:Orientation="6"/></x:xmpmeta>'
IPTC = b"\x1c\x02\x74\x00\x07(c) Ann"


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp", ".heic", ".avif", ".jxl"])
def test_xmp_and_iptc_are_kept_or_their_loss_is_named(suffix, tmp_path):
    like = Picture(COLOUR, metadata=Metadata(xmp=XMP, iptc=IPTC))
    lost = " ".join(write_picture(tmp_path / f"a{suffix}", COLOUR, like))
    resave(tmp_path / f"a{suffix}", tmp_path / "b.jpg")
    with Image.open(tmp_path / "b.jpg") as image:
        assert image.info["xmp"] == XMP.replace(b'"6"', b'"1"')
        iptc = IptcImagePlugin.getiptcinfo(image)
    assert iptc == (None if "IPTC" in lost else {(2, 116): b"(c) Ann"})
    assert ("IPTC" in lost) == (suffix not in (".jpg", ".png", ".tif"))


def test_a_jpeg_stays_a_jpeg_without_a_warning(photograph):
    assert default_suffix(read_picture(photograph)) == ".jpg"
    assert losses(photograph, read_picture(photograph)) == ()


@pytest.mark.parametrize("codes", [(12, 13), (9, 18), (1, 8)])
def test_colour_codes_are_kept_or_their_loss_is_named(codes, tmp_path):
    labels = {
        "color_primaries": codes[0],
        "transfer_characteristics": codes[1],
        "matrix_coefficients": 6,
    }
    pillow_heif.encode("RGB", (64, 64), bytes(3 * 64 * 64), tmp_path / "0.heic", **labels)
    for source, output in (("0.heic", "1.avif"), ("1.avif", "2.png"), ("2.png", "3.heic")):
        assert "colour" not in "".join(resave(tmp_path / source, tmp_path / output))
    kept = pillow_heif.open_heif(tmp_path / "3.heic").info["nclx_profile"]
    assert (kept["color_primaries"], kept["transfer_characteristics"]) == codes
    assert "colour space" in "".join(resave(tmp_path / "0.heic", tmp_path / "4.jpg"))


@pytest.mark.parametrize(("red", "is_lost"), [((64000, 33000), False), ((70800, 29200), True)])
def test_wide_chromaticities_are_a_loss(red, is_lost, tmp_path):
    points = struct.pack(">8I", 31270, 32900, *red, 30000, 60000, 15000, 6000)
    like = Picture(COLOUR, metadata=Metadata(colour_tags=((b"cHRM", points),)))
    assert bool(losses(tmp_path / "a.tif", like)) == is_lost


@pytest.mark.parametrize("unit", ["um", "micron", "microns", "nm", "mm", "cm", "inch", "arcsec"])
def test_a_pixels_size_comes_back_in_its_own_unit(unit, tmp_path):
    levels = np.zeros((8, 8), np.uint16)
    tifffile.imwrite(
        tmp_path / "a.tif", levels, imagej=True, resolution=(10, 5), metadata={"unit": unit}
    )
    assert resave(tmp_path / "a.tif", tmp_path / "b.tif") == ()
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        page = tiff.pages.first
        assert page.resolution == pytest.approx((10, 5))
        assert (
            tiff.imagej_metadata["unit"] if tiff.is_imagej else {3: "cm"}[page.resolutionunit]
        ) == unit


def test_ome_keeps_its_description(tmp_path):
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "Channel": {"Name": "GFP é"}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.zeros((8, 8), np.uint16), metadata=sizes)
    resave(tmp_path / "a.ome.tif", tmp_path / "b.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (pixels["PhysicalSizeX"], pixels["Channel"]["Name"]) == (0.1, "GFP é")
        assert tiff.pages.first.resolution == pytest.approx((1e5, 1e5))


@pytest.mark.parametrize("in_extension", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "f4", "f8"])
def test_fits_keeps_its_type_values_and_headers(dtype, in_extension, tmp_path):
    values = np.random.default_rng(0).integers(120, size=(20, 30)).astype(dtype)
    units = (
        [fits.PrimaryHDU(), fits.ImageHDU(values, name="SCI")]
        if in_extension
        else [fits.PrimaryHDU(values)]
    )
    units[0].header["OBJECT"], units[-1].header["CRVAL1"] = "M31", 10.68
    fits.HDUList(units).writeto(tmp_path / "a.fits", checksum=True)
    assert resave(tmp_path / "a.fits", tmp_path / "b.fits") == ()
    with fits.open(tmp_path / "b.fits", checksum=True) as copy:
        copy.verify("exception")
        assert (copy[0].header["OBJECT"], copy[-1].header["CRVAL1"]) == ("M31", 10.68)
        assert copy[-1].data.dtype.name == values.dtype.name
        np.testing.assert_array_equal(copy[-1].data, values)


def test_clipping_a_measurement_is_reported(tmp_path):
    like = Picture(COLOUR[..., 2], bits=16)
    (loss,) = write_picture(tmp_path / "a.tif", 2 * like.pixels, like)
    assert "clipped" in loss
