"""Whatever cannot be opened gives one line that names the file and the cause, and no noise."""

import errno
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from iadmm_gui.files.picture import Metadata, Picture
from iadmm_gui.files.reading import decode_picture, read_picture
from iadmm_gui.files.writing import write_picture
from solver.errors import InputError

NOISE = np.random.default_rng(0).random((24, 24, 3), np.float32)
SUFFIXES = [".png", ".jpg", ".tif", ".bmp", ".webp", ".gif", ".heic", ".avif", ".jxl", ".fits"]


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_picture(path)
    message = str(caught.value)
    assert path.name in message
    assert "\n" not in message
    return message


def valid_file(path):
    exif = Image.Exif()
    exif.update({271: "Maker", 274: 1, 34665: {40962: 24}})
    metadata = Metadata(exif=exif.tobytes()[6:], dpi=(72, 72))
    write_picture(path, NOISE, Picture(NOISE, metadata=metadata))
    return path.read_bytes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "file is empty"),
        (b"BMW service notes, not a bitmap", "not a PNG, JPEG"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"II*\0\x10\0\0\0CR\x02\0", "cut short"),
        (b"\0\0\0\x18ftypcrx ", "cut short"),
        (b"FUJIFILMCCD-RAW 0201", "cut short"),
        (b"SIMPLE  =     T", "FITS"),
        (b"8BPS\0\x01", "PSD"),
        (b"%PDF-1.7", "PDF"),
        (b'<?xml version="1.0"?>\n<svg>', "SVG"),
        (b"<!DOCTYPE html><svg>", "web page"),
        (b"v/1\x01", "OpenEXR"),
        (b"\0\0\0\x1cftypmif1\0\0\0\0mif1avif", "AVIF"),
        (b"\xff\x0a\xfa", "JPEG XL"),
        (b"\0\0\0\x20ftypisom", "video"),
    ],
)
def test_other_content_is_named(content, cause, tmp_path):
    (tmp_path / "holiday.jpg").write_bytes(content)
    assert cause in refusal(tmp_path / "holiday.jpg")


def test_a_raw_file_is_not_opened_as_its_preview(tmp_path):
    preview = np.zeros((8, 8, 3), np.uint8)
    tifffile.imwrite(tmp_path / "a.dng", preview, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
    with tifffile.TiffWriter(tmp_path / "a.nef") as writer:
        writer.write(preview, subifds=1, subfiletype=1)
        writer.write(np.zeros((16, 16), np.uint16), photometric="cfa")
    assert "or this kind of RAW file" in refusal(tmp_path / "a.dng")
    assert "convert it to DNG" in refusal(tmp_path / "a.nef")


def test_missing_folder_unreadable_tiny_and_complex(tmp_path, monkeypatch):
    Image.new("L", (1, 1)).save(tmp_path / "dot.png")
    tifffile.imwrite(tmp_path / "spectrum.tif", np.zeros((8, 8), np.complex64))
    assert "no such file" in refusal(tmp_path / "absent.png")
    assert "is a folder" in refusal(tmp_path)
    assert "too small" in refusal(tmp_path / "dot.png")
    assert "real numbers" in refusal(tmp_path / "spectrum.tif")

    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", deny)
    assert "permission" in refusal(tmp_path / "dot.png")


@pytest.mark.parametrize("name", ["two\nlines.png", "nul\0.png", "latin\udce9.png"])
def test_odd_names_still_give_one_printable_line(name, tmp_path):
    with pytest.raises(InputError) as caught:
        read_picture(tmp_path / name)
    assert str(caught.value).isprintable()


def test_pasted_text_is_refused():
    with pytest.raises(InputError, match="pasted image"):
        decode_picture(b"hello")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_truncated_files_are_refused_quietly(suffix, tmp_path, capfd, caplog, recwarn):
    path = tmp_path / f"cut{suffix}"
    data = valid_file(path)
    if suffix == ".fits":  # whose first plane can be whole when the last is not
        data = data[: 2880 + NOISE.size]
    for length in (20, 40, len(data) // 4, len(data) // 2, len(data) * 8 // 10):
        path.write_bytes(data[:length])
        message = refusal(path)
        assert "cut short" in message or "incomplete" in message
    assert (capfd.readouterr().err, caplog.text, recwarn.list) == ("", "", [])


def test_a_tiff_cut_short_after_its_directory_is_not_padded_with_black(tmp_path):
    path = tmp_path / "cut.tif"
    tifffile.imwrite(path, NOISE, photometric="rgb", rowsperstrip=4)
    path.write_bytes(path.read_bytes()[:-2000])
    assert "cut short" in refusal(path)


@pytest.mark.parametrize(("channels", "photometric"), [(3, "rgb"), (4, "separated")])
def test_an_lzw_code_that_is_not_in_the_table_is_refused(tmp_path, channels, photometric):
    path, blank = tmp_path / "scan.tif", np.zeros((16, 16, channels), np.uint8)
    tifffile.imwrite(path, blank, compression="lzw", photometric=photometric)
    with tifffile.TiffFile(path) as tiff:
        start = tiff.pages.first.dataoffsets[0]
    data = bytearray(path.read_bytes())
    data[start + 1] = 0x56
    path.write_bytes(data)
    assert "damaged" in refusal(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_damaged_files_are_refused_or_usable(suffix, tmp_path, capfd, caplog, recwarn, monkeypatch):
    monkeypatch.setattr("iadmm_gui.files.limits.MAX_PIXELS", 100_000)
    data, rng = valid_file(tmp_path / f"valid{suffix}"), np.random.default_rng(1)
    refused = 0
    for _ in range(60):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[rng.integers(-200, 200, 4)] = rng.integers(256, size=4)  # where the structure is
        try:
            picture = decode_picture(damaged.tobytes())
        except InputError:
            refused += 1
        else:
            write_picture(tmp_path / "out.tif", picture.pixels, picture, overwrite=True)
    assert refused
    assert (capfd.readouterr().err, caplog.text, recwarn.list) == ("", "", [])
