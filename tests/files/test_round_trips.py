"""Depths, profiles and instruments' descriptions, as other libraries read them after a save."""

import io

import imagecodecs
import numpy as np
import pillow_heif
import pillow_jxl
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms

from iadmm_gui.files.reading import Pages, decode_picture, read_picture
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.files.writing import write_picture
from tests.pictures import blocks

COLOUR = blocks((32, 48, 3))
DECODERS = {
    ".jxl": lambda path: imagecodecs.jpegxl_decode(path.read_bytes()),
    ".avif": lambda path: imagecodecs.avif_decode(path.read_bytes()),
    ".heic": lambda path: pillow_heif.open_heif(path, False, hdr_to_16bit=False),
}


def levels(bits, values=COLOUR):
    return np.rint(values * (2**bits - 1)).astype("u1" if bits == 8 else "u2")


def copy(source, target):
    with Pages(source) as pages:
        if pages.count > 1:
            return write_stack(target, pages, lambda n: ((own := pages.read(n)).pixels, own))
    picture = read_picture(source)
    return write_picture(target, picture.pixels, picture)


@pytest.mark.parametrize(
    ("bits", "suffix"),
    [*((n, ".jxl") for n in (9, 10, 12, 14, 16)), (10, ".avif"), (12, ".avif"), (12, ".heic")],
)
def test_a_depth_keeps_its_brightness_and_its_levels(bits, suffix, tmp_path):
    source = tmp_path / "source.jxl"
    source.write_bytes(imagecodecs.jpegxl_encode(levels(bits), lossless=True, bitspersample=bits))
    np.testing.assert_allclose(read_picture(source).pixels, COLOUR, atol=2.0**-bits)
    copy(source, target := tmp_path / f"a{suffix}")
    error = np.abs(np.asarray(DECODERS[suffix](target), int) - levels(bits)).mean()
    assert error <= (0 if suffix == ".jxl" else 0.01 * 2**bits)


def test_each_frame_of_a_deep_avif_opens():
    frames = np.array([levels(10, COLOUR * share) for share in (1, 0.6, 0.3)])
    with Pages(bytes(imagecodecs.avif_encode(frames, 100, bitspersample=10, speed=10))) as pages:
        assert pages.count == 3
        for page, frame in enumerate(frames):
            np.testing.assert_allclose(pages.read(page).pixels * 1023, frame, atol=2)


@pytest.mark.parametrize("suffix", [".jxl", ".avif", ".png"])
def test_a_wide_profile_is_kept_whatever_its_title(suffix, tmp_path):
    wide = imagecodecs.cms_profile("adobergb")
    title = ImageCms.getProfileDescription(io.BytesIO(wide)).strip()
    wide = wide.replace(title.encode(), b"sRGB".ljust(len(title)))
    assert "sRGB" in ImageCms.getProfileDescription(io.BytesIO(wide))
    Image.fromarray(levels(8)).save(file := io.BytesIO(), "JPEG", icc_profile=wide)
    picture = decode_picture(bytes(imagecodecs.jpegxl_encode_jpeg(file.getvalue())))
    write_picture(path := tmp_path / f"a{suffix}", picture.pixels, picture)
    if suffix == ".jxl":
        assert bytes(pillow_jxl.Decoder()(path.read_bytes())[3]) == wide
    else:
        with Image.open(path) as image:
            assert image.info["icc_profile"] == wide


@pytest.mark.parametrize("shape", [(32, 48), (3, 32, 48)], ids=["plane", "stack"])
def test_imagej_keeps_its_values_inverting_table_and_calibration(shape, tmp_path):
    values = np.broadcast_to(levels(16, COLOUR[..., 0]), shape)
    text = f"ImageJ=1.54f\nimages={values.size // 1536}\ncf=0\nc0=-32768.0\nc1=1.0\n"
    tifffile.imwrite(
        tmp_path / "a.tif", values, photometric="miniswhite", description=text, metadata=None
    )
    assert not copy(tmp_path / "a.tif", tmp_path / "b.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        np.testing.assert_array_equal(tiff.asarray(), values)
        assert tiff.pages.first.photometric == tifffile.PHOTOMETRIC.MINISWHITE
        assert (tiff.imagej_metadata["c0"], tiff.imagej_metadata["c1"]) == (-32768, 1)
    picture = read_picture(tmp_path / "a.tif")
    lost = write_picture(tmp_path / "a.png", picture.pixels, picture)
    assert "The intensity calibration is not kept in PNG." in lost


def test_each_ome_series_keeps_its_axes_and_pixel_size(tmp_path):
    planes = np.moveaxis(levels(16), 2, 0)[:2]
    series = {"CYX": (planes, 0.25), "ZYX": (planes[..., :32], 0.5)}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for axes, (values, size) in series.items():
            writer.write(values, metadata={"axes": axes, "PhysicalSizeX": size})
    assert not copy(tmp_path / "a.ome.tif", tmp_path / "b.ome.tif")
    with tifffile.TiffFile(tmp_path / "b.ome.tif") as tiff:
        images = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        for own, image, axes in zip(tiff.series, images, series, strict=True):
            assert (own.axes, image["Pixels"]["PhysicalSizeX"]) == (axes, series[axes][1])
            np.testing.assert_array_equal(own.asarray(), series[axes][0])
    assert read_picture(tmp_path / "a.ome.tif", 3).metadata.calibration.across == 2


@pytest.mark.parametrize("count", [1, 3, 4], ids=["plane", "colour", "cube"])
@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_a_fits_extension_stays_valid_and_whole(kind, count, tmp_path):
    values = np.moveaxis(levels(16, blocks((32, 48, count))), 2, 0).squeeze()
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])])
    units = [
        fits.PrimaryHDU(header=fits.Header({"OBJECT": "M31"})),
        kind(values, name="SCI"),
        table,
    ]
    fits.HDUList(units).writeto(tmp_path / "a.fits", checksum=True)
    assert read_picture(tmp_path / "a.fits").page_count == (4 if count == 4 else 1)
    copy(tmp_path / "a.fits", tmp_path / "b.fits")
    with fits.open(tmp_path / "b.fits") as saved:
        saved.verify("exception")
        assert all(unit.verify_checksum() for unit in saved)
        np.testing.assert_array_equal(saved["SCI"].data, values)
        assert (saved[0].header["OBJECT"], saved[2].data["flux"][0]) == ("M31", 1.5)
