"""CMYK is saved as CMYK."""

import struct

import numpy as np
import pytest
import tifffile

from iadmm_gui.files.exporting import Export
from iadmm_gui.files.reading import Pages, read_picture
from iadmm_gui.files.stacks import write_stack
from iadmm_gui.files.writing import write_picture

INKS = np.random.default_rng(0).integers(30, 130, (16, 20, 4)).astype("u1")
INKS[0], INKS[1] = (0, 0, 0, 150), (200, 150, 150, 255)  # grey text, and rich black


def press():
    """A profile with dot gain, whose inks are impure."""
    inks = np.indices((2,) * 4).reshape(4, -1).T
    lightness = 255 * np.prod(1 - inks * [0.4, 0.5, 0.1, 0.9], axis=1)
    chroma = 128 + inks[:, :3] @ [[-30, -45], [65, -5], [-10, 70]] * (1 - 0.9 * inks[:, 3:])
    corners = np.column_stack([lightness, chroma]).astype("u1").tobytes()
    gain, ramp = (255 * np.linspace(0, 1, 256) ** 0.8).astype("u1").tobytes(), bytes(range(256))
    table = b"mft1" + struct.pack(">4x4B9i", 4, 3, 2, 0, *(np.eye(3, dtype=int).ravel() << 16))
    table += gain * 4 + corners + ramp * 3
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 2 << 24, b"prtrCMYKLab ", b"acsp")
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def opened(folder, inks=INKS, profile=None):
    tifffile.imwrite(folder / "in.tif", inks, photometric="separated", iccprofile=profile)
    return read_picture(folder / "in.tif")


@pytest.mark.parametrize("profile", [None, press()], ids=["plain", "profile"])
@pytest.mark.parametrize("depth", [np.uint8(1), np.uint16(257)])
def test_changed_pixels_get_their_colour_and_the_others_keep_their_inks(profile, depth, tmp_path):
    picture = opened(tmp_path, INKS * depth, profile)
    wanted = picture.pixels.copy()
    wanted[2:, :10] += np.random.default_rng(1).uniform(-0.12, 0.12, (14, 10, 1))
    assert write_picture(tmp_path / "out.tif", wanted, picture) == ()
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        page = tiff.pages.first
        assert (page.photometric.name, page.iccprofile) == ("SEPARATED", profile)
        np.testing.assert_array_equal(page.asarray()[:, 10:], INKS[:, 10:] * depth, strict=True)
    assert np.abs(read_picture(tmp_path / "out.tif").pixels - wanted)[2:, :10].mean() < 0.003


def test_black_text_stays_in_one_ink(tmp_path):
    picture = opened(tmp_path)
    write_picture(tmp_path / "out.tif", picture.pixels - 0.2, picture)
    assert tifffile.imread(tmp_path / "out.tif")[0, 0].tolist() == [0, 0, 0, 201]


def test_a_stack_stays_cmyk(tmp_path):
    opened(tmp_path, np.array([INKS, INKS[::-1]]))
    with Pages(tmp_path / "in.tif") as pages:
        write_stack(tmp_path / "out.tif", pages, lambda x: (pages.read(x).pixels, pages.read(x)))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert tiff.pages[1].photometric.name == "SEPARATED"
        np.testing.assert_array_equal(tiff.asarray(), [INKS, INKS[::-1]])


@pytest.mark.parametrize(("name", "long_edge"), [("a.png", None), ("a.tif", 10)])
def test_saving_as_rgb_says_so(name, long_edge, tmp_path):
    picture = opened(tmp_path)
    exported = Export(long_edge=long_edge).applied_to(picture.pixels, picture)
    [note] = write_picture(tmp_path / name, *exported)
    assert "CMYK separation is not kept" in note
