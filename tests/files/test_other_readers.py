"""What we write, as ImageJ, libtiff and ExifTool read it. Each skips where it is not installed."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from iadmm_gui.cli import main
from iadmm_gui.files.picture import Calibration, Metadata, Picture
from iadmm_gui.files.reading import read_picture
from iadmm_gui.files.writing import write_picture
from tests.files.test_writing import COLOUR, IPTC

IMAGEJ = Path("/usr/share/java/ij.jar")
PROBE = """
public class Probe {
    public static void main(String[] paths) {
        for (String path : paths) {
            ij.ImagePlus image = new ij.io.Opener().openImage(path);
            ij.process.ImageProcessor last = image.getStack().getProcessor(image.getStackSize());
            float value = image.getBitDepth() == 24 ? last.get(40, 20) & 255 : last.getf(40, 20);
            System.out.println(value + " " + image.getNChannels() + " " + image.getNSlices() + " "
                + image.getCalibration().pixelWidth + " "
                + image.getCalibration().getUnit().length());
        }
    }
}
"""
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
    b'syntax-ns#"><rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
    b'xmp:Rating="4"/></rdf:RDF></x:xmpmeta>'
)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def tiffs(tmp_path):
    """Each file, with its last channel's stored value at (40, 20)."""
    files, scale = {}, Metadata(calibration=Calibration("µm", 10, 10))
    for bits, is_float in ((8, False), (12, False), (16, False), (32, True)):
        for pixels in (COLOUR[..., 2], COLOUR)[: 2 if bits in (8, 16) else 1]:
            like = Picture(pixels, bits=bits, is_float=is_float, format="TIFF", metadata=scale)
            write_picture(path := tmp_path / f"{bits}-{pixels.ndim}.tif", pixels, like)
            files[path] = COLOUR[20, 40, 2] * like.full_scale
    return files


@needs("java")
@pytest.mark.skipif(not IMAGEJ.exists(), reason="libij-java is not installed")
@pytest.mark.slow
def test_imagej_reads_values_axes_and_pixel_size(tiffs, tmp_path):
    levels, stack = np.full((3, 2, 32, 48), 700, np.uint16), tmp_path / "stack.tif"
    tifffile.imwrite(
        tmp_path / "in.tif", levels, imagej=True, resolution=(10, 10), metadata={"unit": "um"}
    )
    assert (
        main(
            [
                "deblur",
                str(tmp_path / "in.tif"),
                "-o",
                str(stack),
                "--blur",
                "disc:2",
                "--page",
                "all",
            ]
        )
        == 0
    )
    (tmp_path / "Probe.java").write_text(PROBE)
    command = [
        "java",
        "-Djava.awt.headless=true",
        "-cp",
        IMAGEJ,
        tmp_path / "Probe.java",
        *tiffs,
        stack,
    ]
    lines = subprocess.check_output(command, text=True).splitlines()
    *singles, last = ([float(word) for word in line.split()] for line in lines)
    for (path, value), seen in zip(tiffs.items(), singles, strict=True):
        assert seen[0] == pytest.approx(value, abs=0.5 if value > 1 else 1e-6), path.name
        assert seen[3:] == [0.1, len("µm")], path.name
    assert last == [700, 2, 3, 0.1, len("µm")]


@needs("tiffinfo")
def test_libtiff_decodes_without_a_warning(tiffs):
    done = subprocess.run(["tiffinfo", "-D", *tiffs], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@needs("exiftool")
def test_exiftool_finds_the_rating_and_copyright(tmp_path):
    like = Picture(COLOUR, metadata=Metadata(xmp=XMP, iptc=IPTC, dpi=(300, 300)))
    paths = [
        tmp_path / f"a.{kind}" for kind in ("jpg", "png", "tif", "webp", "heic", "avif", "jxl")
    ]
    for path in paths:
        write_picture(path, COLOUR, like)
    found = json.loads(subprocess.check_output(["exiftool", "-json", *paths]))
    assert [each.get("Rating") for each in found] == [4] * len(paths)
    assert [each.get("CopyrightNotice") for each in found[:3]] == ["(c) Ann"] * 3
    assert not [each["Warning"] for each in found if "Warning" in each]


@needs("tiffcp")
@pytest.mark.parametrize("layout", [["-r", "16"], ["-t", "-w", "16", "-l", "16"]])
def test_libtiffs_planar_jpeg_opens(layout, tmp_path):
    planes = np.moveaxis(255 * COLOUR, 2, 0).astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", planes, photometric="rgb", planarconfig="separate")
    subprocess.run(["tiffcp", "-c", "jpeg:r", *layout, "a.tif", "b.tif"], cwd=tmp_path, check=True)
    assert np.abs(read_picture(tmp_path / "b.tif").pixels - COLOUR).max() < 0.03
