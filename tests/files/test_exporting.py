"""An export's size, location and depth, as other libraries read them."""

import numpy as np
import pytest
import tifffile
from PIL import Image, IptcImagePlugin

from iadmm_gui.files.exporting import Export
from iadmm_gui.files.iptc import as_photoshop_resource
from iadmm_gui.files.reading import read_picture
from iadmm_gui.files.writing import write_picture

XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF '
    b'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description '
    b'xmlns:exif="http://ns.adobe.com/exif/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
    b'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" exif:GPSLatitude="59,54.8N" '
    b'xmp:Rating="4"><photoshop:City>Oslo</photoshop:City></rdf:Description></rdf:RDF></x:xmpmeta>'
)


def exported(source, name, **options):
    picture, target = read_picture(source), source.with_name(name)
    write_picture(target, *Export(**options).applied_to(picture.pixels, picture))
    return target


@pytest.mark.parametrize("suffix", ["jpg", "tif", "png", "webp"])
def test_no_trace_of_the_location_is_left_and_the_rest_is_kept(tmp_path, suffix):
    exif, source = Image.Exif(), tmp_path / "a.jpg"
    exif[271], exif[34853] = "Maker", {1: "N", 2: (59.0, 54.0, 48.0), 18: "Oslo datum"}
    exif[34665] = {37500: b"taken in Oslo", 34855: 400}
    Image.new("RGB", (16, 16)).save(source, exif=exif, xmp=XMP)
    iptc = b"Photoshop 3.0\0" + as_photoshop_resource(b"\x1c\2\x5a\0\4Oslo\x1c\2\x78\0\3cat")
    segment = b"\xff\xed" + (len(iptc) + 2).to_bytes(2) + iptc
    source.write_bytes(source.read_bytes().replace(b"\xff\xdb", segment + b"\xff\xdb", 1))
    assert b"Oslo" in exported(source, f"kept.{suffix}").read_bytes()
    target = exported(source, f"b.{suffix}", keeps_location=False)
    assert b"Oslo" not in target.read_bytes()
    with Image.open(target) as image:
        tags = image.getexif()
        assert (tags[271], tags.get_ifd(34665)[34855], 34853 in tags) == ("Maker", 400, False)
        assert b"Rating" in image.info["xmp"]
        assert b"GPS" not in image.info["xmp"]
        if suffix == "jpg":
            assert IptcImagePlugin.getiptcinfo(image) == {(2, 120): b"cat"}


def test_a_reduced_picture_keeps_hidden_colours_hidden_and_is_never_enlarged(tmp_path):
    pixels = np.full((40, 60, 4), (0, 0, 200, 255), np.uint8)
    pixels[:, 31:] = 255, 0, 0, 0
    Image.fromarray(pixels).save(source := tmp_path / "a.png")
    small = np.asarray(Image.open(exported(source, "b.png", long_edge=15)))
    assert small.shape == (10, 15, 4)
    assert (small[small[..., 3] > 0][:, :3] == (0, 0, 200)).all()
    assert Image.open(exported(source, "c.png", long_edge=100)).size == (60, 40)


def test_a_reduced_pictures_pixels_are_larger_and_floats_keep_the_counts(tmp_path):
    counts, source = np.full((40, 60), 1234, np.uint16), tmp_path / "a.tif"
    tifffile.imwrite(source, counts, imagej=True, resolution=(8, 8), metadata={"unit": "um"})
    with tifffile.TiffFile(exported(source, "b.tif", long_edge=30, as_floats=True)) as file:
        assert file.pages[0].resolution == pytest.approx((4, 4))
        np.testing.assert_allclose(file.asarray(), np.full((20, 30), 1234, "f4"), 1e-6, strict=True)
