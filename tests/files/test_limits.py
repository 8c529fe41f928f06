"""Files past the limits are refused from their headers: these have no pixels to back them."""

import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from iadmm_gui.files.reading import read_picture
from solver.basics import require_memory
from solver.errors import InputError
from solver.runtime import memory
from tests.data import ROOT

READ_UNDER_A_CAP = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
from iadmm_gui.files.reading import read_picture
from solver.errors import InputError
for name in sys.argv[1:]:
    try:
        print(read_picture(pathlib.Path(name)).pixels.shape)
    except InputError as error:
        print(error)
"""
COMMANDS_UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
from iadmm_gui.cli import main
for line in sys.argv[1:]:
    print(main(line.split()), "|", file=sys.stderr)
"""
SUFFIXES = [".png", ".jpg", ".tif", ".bmp", ".gif", ".webp", ".avif", ".jxl", ".fits"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces such a cap")


def claiming(side, path):
    """A small colour image whose header says that it is `side` pixels square."""
    if path.suffix == ".fits":
        header = fits.PrimaryHDU(np.zeros((8, 8))).header
        header.update(NAXIS1=side, NAXIS2=side)
        path.write_bytes(header.tostring().encode())
        os.truncate(path, 2 * 2880 + 8 * side**2)  # a hole, which takes no room on the disk
        return path
    if path.suffix == ".jxl":  # a square, with its side in 18 bits
        path.write_bytes(b"\xff\x0a" + (2 << 1 | side - 1 << 3 | 1 << 21).to_bytes(40, "little"))
        return path
    Image.new("RGB", (8, 8), "red").save(path, lossless=True)
    data = bytearray(path.read_bytes())
    match path.suffix:
        case ".png":
            struct.pack_into(">II", data, 16, side, side)
            struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
        case ".jpg":
            struct.pack_into(">HH", data, data.index(b"\xff\xc0") + 5, side, side)
        case ".avif":
            struct.pack_into(">II", data, data.index(b"ispe") + 8, side, side)
        case ".bmp":
            struct.pack_into("<II", data, 18, side, side)
        case ".gif":
            struct.pack_into("<HH", data, 6, side, side)
        case ".webp":
            struct.pack_into("<I", data, 21, (side - 1) << 14 | side - 1)
        case ".tif":
            with tifffile.TiffFile(path) as tiff:
                for tag in (256, 257, 278):
                    struct.pack_into("<H", data, tiff.pages.first.tags[tag].valueoffset, side)
    path.write_bytes(data)
    return path


@on_linux
@pytest.mark.slow
def test_limits_under_a_two_gigabyte_cap(tmp_path):
    causes = {claiming(16_000, tmp_path / f"huge{end}"): "the limit is 250" for end in SUFFIXES}
    # Within our pixel limit and past Pillow's.
    causes |= {claiming(15_000, tmp_path / f"big{end}"): "GB of memory" for end in SUFFIXES}
    Image.new("RGB", (2000, 1500)).save(tmp_path / "fits.jpg")
    causes[tmp_path / "fits.jpg"] = "(1500, 2000, 3)"
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *causes]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    for cause, line in zip(causes.values(), result.stdout.splitlines(), strict=True):
        assert cause in line
    assert result.stderr == ""


@on_linux
@pytest.mark.slow
def test_stacks_kernels_and_the_learned_prior_under_a_two_gigabyte_cap(tmp_path):
    np.lib.format.open_memmap(tmp_path / "wide.npy", "w+", "f4", (4500, 4500))
    np.lib.format.open_memmap(tmp_path / "deep.npy", "w+", "f4", (600, 900, 900))
    tifffile.imwrite(tmp_path / "vast.tif", shape=(2, 16_000, 16_000), dtype="u1", imagej=True)
    tifffile.imwrite(tmp_path / "long.tif", shape=(2, 4800, 4800), dtype="u1", imagej=True)
    Image.new("RGB", (40, 40)).save(tmp_path / "a.png")
    causes = {
        "a.png --blur file:wide.npy": "the limit is",
        "a.png --blur file:deep.npy": "memory",
        "vast.tif --blur disc:2 --page all": "the limit is 250",
        "long.tif --blur disc:2 --page all --boundary periodic": "GB of memory",
        "a.png --blur disc:2 --penalty learned": "saved as",
    }
    lines = (f"deblur {each} -o out.tif" for each in causes)
    result = subprocess.run(
        [sys.executable, "-c", COMMANDS_UNDER_A_CAP, *lines],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=True,
    )
    for cause, said in zip(causes.values(), result.stderr.split("|")[:-1], strict=True):
        assert cause in said
        assert "Traceback" not in said


def test_require_memory():
    require_memory(40_000_000, "restoring")
    with pytest.raises(InputError, match=r"restoring needs about 1000000\.0 GB of memory"):
        require_memory(10**15, "restoring")


def test_running_out_of_memory_is_a_message(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    path = claiming(8, tmp_path / "small.png")
    monkeypatch.setattr(np, "empty", exhausted)
    with pytest.raises(InputError, match=r"small\.png: there is not enough memory"):
        read_picture(path)


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage", "cache"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/docker/abc",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_containers_limit_counts(line, folder, limit, usage, cache, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(line)
    (group := tmp_path / folder).mkdir()
    for name, text in {limit: "300", usage: "250", "memory.stat": f"anon 1\n{cache} 20"}.items():
        (group / name).write_text(f"{text}000000\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_memory() == 70_000_000
