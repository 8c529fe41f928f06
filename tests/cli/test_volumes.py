"""`iadmm deblur --volume`."""

import json

import numpy as np
import pytest
import tifffile

from iadmm_gui.files.reading import Pages
from iadmm_gui.files.volumes import layout_of
from solver import Confocal, deblur_volume
from tests.specimens import OPTICS, VOXEL, pupil_psf, recorded, write_ome

pytestmark = pytest.mark.slow

PSF = pupil_psf((7, 13, 13))
STACK = recorded("nuclei", 1, shape=(8, 24, 28), psf=PSF)[0]


def imagej(path, values, axes="ZYX", step=0.25):
    metadata = {"axes": axes, "spacing": step, "unit": "um"}
    tifffile.imwrite(path, values, imagej=True, resolution=(10, 10), metadata=metadata)
    return path


@pytest.fixture
def restore(iadmm, tmp_path):
    def run(path, blur, *flags):
        out = tmp_path / "out.tif"
        status, printed, notes = iadmm(
            "deblur", path, "-o", out, "--volume", "--blur", blur, *flags
        )
        assert status == 0, notes
        return tifffile.imread(out), printed, notes

    return run


def test_each_channel_and_time_is_restored_with_its_own_psf_and_keeps_its_place(restore, tmp_path):
    volumes = np.array([[STACK, STACK[::-1]], [STACK[:, ::-1], STACK[..., ::-1]]])
    psfs = np.array([PSF, pupil_psf(PSF.shape, wavelength=0.68)])
    path = imagej(tmp_path / "in.tif", volumes.swapaxes(1, 2), "TZCYX")
    result, *_ = restore(path, f"file:{imagej(tmp_path / 'psf.tif', psfs.swapaxes(0, 1), 'ZCYX')}")
    for time, channel in np.ndindex(2, 2):
        expected = deblur_volume(volumes[time, channel], psfs[channel], voxel=VOXEL).image
        np.testing.assert_allclose(result[time, :, channel], expected, atol=0.6)
    with tifffile.TiffFile(tmp_path / "out.tif") as saved, tifffile.TiffFile(path) as given:
        assert saved.imagej_metadata == given.imagej_metadata
        assert (saved.pages[0].resolution, saved.pages[0].dtype) == ((10, 10), np.uint16)


def test_ome_gives_the_voxel_and_each_channels_optics(restore, tmp_path):
    path = write_ome(tmp_path / "in.ome.tif", np.array([STACK] * 3), "CZYX", (460, 520, 670))
    flags = "--json", "--max-iterations", 2, "--channel-blur", "1=none"
    result, printed, notes = restore(path, "auto", *flags)
    assert json.loads(printed)["channels"] == ["none", OPTICS, "widefield:1.3,670,1.515"]
    np.testing.assert_array_equal(result[0], STACK)
    expected = deblur_volume(STACK, OPTICS, voxel=VOXEL, max_iterations=2).image
    np.testing.assert_allclose(result[1], expected, atol=0.6)
    assert "Nyquist" not in notes
    with Pages(write_ome(path, STACK, mode="LaserScanningConfocalMicroscopy")) as pages:
        assert layout_of(pages).stated_psf(0) == Confocal(1.3, 520, 1.515)


def test_peaks_that_the_type_cannot_hold_make_the_file_floating_point(restore, tmp_path):
    path = imagej(tmp_path / "in.tif", (STACK * (250 / STACK.max())).astype("u1"))
    result, _, notes = restore(path, f"file:{imagej(tmp_path / 'psf.tif', PSF, step=0.3)}")
    assert result.dtype == np.float32
    assert result.max() > 256
    assert "floating point" in notes
    assert "differ from the stack's" in notes


def test_plain_pages_take_the_voxel_from_the_flag(restore, tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "in.tif") as writer:
        for plane in STACK:
            writer.write(plane)
    np.save(tmp_path / "psf.npy", PSF)
    restore(path, f"file:{tmp_path / 'psf.npy'}", "--voxel", "250,100,100nm", "--offset", 100)
    with tifffile.TiffFile(tmp_path / "out.tif") as saved:
        result = np.array([each.asarray() for each in saved.pages])
    expected = deblur_volume(STACK, PSF, voxel=VOXEL, offset=100).image
    np.testing.assert_allclose(result, expected, atol=0.6)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("plain", ["--volume", "--blur", OPTICS], "size of a voxel"),
        ("plain", ["--volume", "--blur", "auto"], "no numerical aperture"),
        ("plain", ["--volume", "--blur", "disc:3"], "flat blur"),
        ("plain", ["--volume", "--blur", "file:flat.tif"], "3 planes or more"),
        ("flat", ["--volume", "--blur", OPTICS], "3 planes or more"),
        ("plain", ["--blur", OPTICS], "--volume"),
        ("plain", ["--blur", "disc:3", "--voxel", "1,1,1"], "needs --volume"),
        ("plain", ["--volume", "--blur", OPTICS, "--voxel", "1,1"], "three sides"),
        ("plain", ["--volume", "--blur", OPTICS, "--region", "0,0,9,9"], "for pictures"),
        ("plain", ["--volume", "--blur", OPTICS, "--channel-blur", "2=none"], "no channel 2"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(
    iadmm, tmp_path, monkeypatch, name, flags, words
):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("plain.tif", STACK)
    tifffile.imwrite("flat.tif", STACK[0])
    status, _, message = iadmm("deblur", f"{name}.tif", "-o", "out.tif", *flags)
    assert status
    assert words in message
    assert len(list(tmp_path.iterdir())) == 2
