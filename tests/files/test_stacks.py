"""`--page all`, read back by tifffile and Astropy."""

import tracemalloc

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from iadmm_gui.cli import main
from iadmm_gui.files.reading import read_picture
from iadmm_gui.study import stack
from solver import degrade
from tests.pictures import blocks, rms

SHARP = np.array(
    [[(1 + z) * (1 + 3 * c) * blocks((40, 48), z + 5 * c) for c in range(2)] for z in range(3)]
)
BLURRED = np.array(
    [[degrade(p, "gaussian:1.5", noise=0.004, boundary="unknown") for p in z] for z in SHARP]
)
LEVELS = np.rint(1000 * BLURRED).astype(np.uint16)
IMAGEJ = {
    "axes": "ZCYX",
    "unit": "um",
    "spacing": 0.4,
    "Labels": list("abcdef"),
    "Ranges": (0.0, 9.0, 1.0, 8.0),
}
OME = {
    "axes": "ZCYX",
    "PhysicalSizeX": 0.1,
    "PhysicalSizeZ": 0.4,
    "Channel": {"Name": ["GFP", "DAPI µ"]},
}


def restore_all(source, target, *flags):
    return main(
        [
            "deblur",
            str(source),
            "-o",
            str(target),
            "--blur",
            "gaussian:1.5",
            "--page",
            "all",
            *flags,
        ]
    )


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (LEVELS, {"imagej": True, "metadata": IMAGEJ, "resolution": (10, 10), "byteorder": ">"}),
        (LEVELS, {"imagej": True, "metadata": {"axes": "ZCYX"}, "truncate": True}),
        (LEVELS, {"ome": True, "metadata": OME, "compression": "lzw"}),
        (LEVELS, {"photometric": "minisblack", "planarconfig": "separate"}),
        (1000 * BLURRED.astype("f4"), {"metadata": {"axes": "TCYX"}}),
    ],
    ids=["imagej", "one directory", "ome", "samples", "float"],
)
def test_a_stack_comes_back_whole_and_each_channel_has_one_sigma(
    values, options, tmp_path, monkeypatch
):
    def recorded(*arguments, solve=stack.restore_picture):
        sigmas.append((result := solve(*arguments)).sigma)
        return result

    sigmas = []
    monkeypatch.setattr(stack, "restore_picture", recorded)
    tifffile.imwrite(tmp_path / "a.tif", values, **options)
    assert read_picture(tmp_path / "a.tif").page_count == 6
    assert restore_all(tmp_path / "a.tif", tmp_path / "b.tif") == 0
    assert len(set(sigmas[::2])) == len(set(sigmas[1::2])) == 1
    assert sigmas[0] != sigmas[1]
    with (
        tifffile.TiffFile(tmp_path / "a.tif") as before,
        tifffile.TiffFile(tmp_path / "b.tif") as after,
    ):
        assert (after.series[0].axes, after.series[0].dtype) == (
            before.series[0].axes,
            values.dtype,
        )
        assert after.imagej_metadata == before.imagej_metadata
        assert after.pages.first.resolution == before.pages.first.resolution
        if before.is_ome:
            images = [
                tifffile.xml2dict(each.ome_metadata)["OME"]["Image"] for each in (before, after)
            ]
            assert images[0] == images[1]
        restored = after.asarray() / 1000
    for index in np.ndindex(3, 2):
        assert rms(restored[index] - SHARP[index]) < 0.7 * rms(BLURRED[index] - SHARP[index])


def test_a_fits_cube(tmp_path):
    fits.PrimaryHDU(LEVELS, fits.Header({"OBJECT": "M31"})).writeto(tmp_path / "a.fits")
    assert restore_all(tmp_path / "a.fits", tmp_path / "b.fits") == 0
    restored, header = fits.getdata(tmp_path / "b.fits", header=True)
    assert (restored.dtype.name, header["OBJECT"]) == ("uint16", "M31")
    assert rms(restored / 1000 - SHARP) < 0.7 * rms(BLURRED - SHARP)


def test_frames_and_pages_of_any_size_become_a_tiff(tmp_path, capsys):
    first, second = (
        Image.fromarray((255 * blocks(shape)).astype("u1")) for shape in ((40, 40, 3), (30, 50))
    )
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    first.save(tmp_path / "a.gif", save_all=True, append_images=[first.rotate(90)])
    assert restore_all(tmp_path / "a.gif", tmp_path / "b.png") == 1
    assert "must end in .tif" in capsys.readouterr().err
    for name, shapes in (("a.tif", [(40, 40, 3), (30, 50)]), ("a.gif", [(40, 40, 3)] * 2)):
        assert restore_all(tmp_path / name, tmp_path / "b.tif", "--force") == 0
        with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
            assert [page.shape for page in tiff.pages] == shapes


def test_without_page_all_the_note_names_the_option(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "a.tif", LEVELS, imagej=True)
    assert (
        main(["deblur", str(tmp_path / "a.tif"), "-o", str(tmp_path / "b.tif"), "--blur", "disc:2"])
        == 0
    )
    assert "page 1 of 6; --page N picks another, and --page all" in capsys.readouterr().err


def test_a_stack_that_is_cut_short_leaves_no_file(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "a.tif", LEVELS, imagej=True, truncate=True)
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:-1000])
    assert restore_all(tmp_path / "a.tif", tmp_path / "b.tif") == 1
    assert "cut short" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]


@pytest.mark.slow
def test_the_planes_are_not_all_held_at_once(tmp_path):
    plane, peaks = np.tile(LEVELS[0, 0], (3, 3)), []
    for count in (2, 2, 50):
        tifffile.imwrite(
            tmp_path / "a.tif", np.array([plane] * count), imagej=True, metadata={"axes": "ZYX"}
        )
        tracemalloc.start()
        assert (
            restore_all(tmp_path / "a.tif", tmp_path / "b.tif", "--force", "--max-iterations", "2")
            == 0
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 25 * plane.nbytes


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_reduced_stack_keeps_its_axes_and_gets_larger_pixels(kind, tmp_path):
    region = {"ROI": b"Iout" + bytes(60), "xorigin": 7}
    options = {
        "imagej": {"imagej": True, "metadata": IMAGEJ | region, "resolution": (10, 10)},
        "ome": {"ome": True, "metadata": OME},
        "shaped": {"metadata": {"axes": "ZCYX"}},
    }
    tifffile.imwrite(tmp_path / "a.tif", LEVELS, **options[kind])
    assert restore_all(tmp_path / "a.tif", tmp_path / "b.tif", "--long-edge", "24", "--float") == 0
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        series, planes = file.series[0], np.float32(1000 * SHARP).reshape(6, 40, 48)
        small = np.array([Image.fromarray(x).resize((24, 20), Image.LANCZOS) for x in planes])
        assert (series.kind, series.axes, series.dtype) == (kind, "ZCYX", "f4")
        assert rms(series.asarray().reshape(small.shape) - small) < 0.02 * small.mean()
        if kind == "imagej":
            assert file.pages[0].resolution == (5, 5)
            assert file.imagej_metadata["Labels"] == IMAGEJ["Labels"]
            assert not region.keys() & file.imagej_metadata.keys()
        if kind == "ome":
            pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
            expected = {"SizeX": 24, "PhysicalSizeX": 0.2, "PhysicalSizeZ": 0.4, "Type": "float"}
            assert expected.items() <= pixels.items()


def test_a_stack_can_lose_its_location(tmp_path):
    tags = [
        (33723, "B", 16, b"\x1c\2\x5a\0\4Oslo\x1c\2\x78\0\2ox", True),
        (34377, "B", 4, b"Oslo", True),
        (34737, "s", 0, "Oslo datum", True),
    ]
    tifffile.imwrite(source := tmp_path / "a.tif", LEVELS[0], extratags=tags)
    assert restore_all(source, kept := tmp_path / "b.tif") == 0
    assert restore_all(source, hidden := tmp_path / "c.tif", "--no-location") == 0
    assert [each.read_bytes().count(b"Oslo") for each in (kept, hidden)] == [3, 0]
    assert b"\x1c\2\x78\0\2ox" in hidden.read_bytes()


def test_a_fits_cube_can_lose_its_site_or_be_reduced(tmp_path):
    site = fits.Header({"SITELAT": 59.9, "LONG-OBS": 10.7, "LATPOLE": 90.0})
    parts = fits.PrimaryHDU(header=site), fits.ImageHDU(LEVELS[0], site), fits.ImageHDU(header=site)
    fits.HDUList(list(parts)).writeto(source := tmp_path / "a.fits")
    assert restore_all(source, tmp_path / "b.fits", "--no-location") == 0
    with fits.open(tmp_path / "b.fits") as hdus:
        assert [set(site) & set(each.header) for each in hdus] == [{"LATPOLE"}] * 2
        assert hdus[1].data.shape == (2, 40, 48)
    assert restore_all(source, tmp_path / "c.fits", "--long-edge", "24") == 0
    assert fits.getdata(tmp_path / "c.fits").shape == (2, 20, 24)
