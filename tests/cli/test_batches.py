"""Folders of files."""

import errno
import io
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from iadmm_gui.files import reading
from iadmm_gui.study import batch
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import open_source
from iadmm_gui.study.storage import write_study
from solver import DiscBlur
from tests import raws
from tests.albums import Fatal, make_album, tree
from tests.pictures import blocks, save

QUICKLY = "--blur", "disc:2", "--max-iterations", "2"


@pytest.fixture
def album(tmp_path):
    return make_album(tmp_path / "album")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows's symbolic links need a privilege")
def test_recursive_keeps_the_tree_and_passes_over_its_own_results(iadmm, album):
    (album / "day2/circle").symlink_to(album)
    status, _, said = iadmm("deblur", album, "-o", album / "out", *QUICKLY)
    assert (status, tree(album / "out")) == (0, {"a.png"})
    assert "--recursive takes them too" in said
    assert iadmm("deblur", album, "-o", album / "out", "-r", "--skip-existing", *QUICKLY)[0] == 0
    assert tree(album / "out") == {"a.png", "day2/a.png", "day2/night/b.jpg"}


def test_a_format_and_quality_for_all_with_a_raw_file_beside_its_jpeg(iadmm, album, tmp_path):
    raws.write_dng(album / "b.dng", raws.counts(blocks((32, 32, 3))))
    save(album / "b.JPG", blocks((32, 32, 3)))
    options = "--format", "jpeg", "--quality", 60, *QUICKLY
    assert iadmm("deblur", album, "-o", tmp_path / "out", *options)[0] == 0
    assert tree(tmp_path / "out") == {"a.jpg", "b.JPG", "b.dng.jpg"}
    Image.new("RGB", (8, 8)).save(tmp_path / "60.jpg", quality=60)
    with Image.open(tmp_path / "out/a.jpg") as ours, Image.open(tmp_path / "60.jpg") as pillows:
        assert ours.quantization == pillows.quantization


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--format", "dng"], 2, "expected one of png"),
        (["--quality", "0"], 2, "from 1 to 100"),
        (["--format", "jpg"], 1, "asks for JPEG, but -o names b.png"),
        (["--quality", "80"], 0, "--quality has no effect"),
        (["--blur", "same"], 1, "needs --like"),
        (["--channel-blur", "2=disc:3"], 1, "no channel 2"),
    ],
)
def test_flags_that_do_not_fit_are_named(flags, status, cause, iadmm, album):
    outcome = iadmm("deblur", album / "a.png", "-o", album / "b.png", *QUICKLY, *flags)
    assert (outcome[0], cause in outcome[2]) == (status, True)


def test_what_is_left_alone_is_copied_byte_for_byte(iadmm, album, tmp_path):
    tifffile.imwrite(album / "z.tif", np.ones((2, 24, 24), "u2"), compression="lzw")
    options = "-r", "--blur", "auto", "--page", "all", "--quality", 50
    assert iadmm("deblur", album, "-o", tmp_path / "out", *options)[0] == 0  # too small to search
    for name in ("a.png", "z.tif", "day2/a.png", "day2/night/b.jpg"):
        assert (tmp_path / "out" / name).read_bytes() == (album / name).read_bytes()
    assert iadmm("deblur", album / "a.png", "-o", tmp_path / "a.tif", "--blur", "auto")[0] == 0
    with Image.open(album / "a.png") as original:
        np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), original)


def test_a_studys_settings_serve_the_others(iadmm, album, tmp_path):
    study = replace(PhotoEdit(), blur=DiscBlur(3))
    study = study.with_settings(sigma=0.004, max_iterations=3, epsilon=0)
    write_study(saved := tmp_path / "s.json", study, open_source(album / "a.png"), None)
    command = "deblur", album / "day2/a.png", "-o", tmp_path / "b.png", "--like", saved, "--json"
    for flags, expected in (
        (["--blur", "same"], ["disc:3", 0.004, 3]),
        (["--blur", "disc:2", "--sigma", 0.01, "--force"], ["disc:2", 0.01, 3]),
    ):
        record = json.loads(iadmm(*command, *flags)[1])
        assert [record[key] for key in ("blur", "sigma", "iterations")] == expected


def test_the_least_sure_are_listed_first(iadmm, album, tmp_path, monkeypatch):
    verdicts = iter([("unsure", 0.6), ("blurred", 0.9), ("uneven", 0.3)])

    def restore(*arguments, real=batch.restore, **options):
        restored, (verdict, confidence) = real(*arguments, **options), next(verdicts)
        finding = replace(restored.finding, verdict=verdict, confidence=confidence)
        return replace(restored, finding=finding)

    monkeypatch.setattr(batch, "restore", restore)
    said = iadmm("deblur", album, "-r", "-o", out := tmp_path / "out", "--blur", "auto")[2]
    listed = said.partition("least sure come first:")[2].split()
    assert listed == ["30%", str(out / "day2/night/b.jpg"), "60%", str(out / "a.png")]


@pytest.mark.slow
def test_a_decoders_crash_costs_only_its_file(iadmm, album, tmp_path, monkeypatch):
    def decoder(source, name, real=reading.Decoder):
        return Fatal() if source == album / "day2/a.png" else real(source, name)

    monkeypatch.setattr(reading, "Decoder", decoder)
    status, _, said = iadmm("deblur", album, "-r", "-o", tmp_path / "out", *QUICKLY)
    assert "cannot open a.png: the PNG decoder crashed on it" in said
    assert (status, tree(tmp_path / "out")) == (1, {"a.png", "day2/night/b.jpg"})


@pytest.mark.parametrize("blur", ["disc:2", "auto"], ids=["restored", "copied"])
@pytest.mark.parametrize("page", ["1", "all"])
def test_a_file_is_closed_before_it_is_replaced(blur, page, iadmm, tmp_path, monkeypatch):
    def as_on_windows(path, target, real=Path.replace):
        processes = psutil.Process(), *psutil.Process().children()
        held.append([x.path for each in processes for x in each.open_files()].count(str(target)))
        return real(path, target)

    held, path = [], tmp_path / "a.tif"
    tifffile.imwrite(path, np.array([blocks((24, 24))] * 2, "f4"))
    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert iadmm("deblur", path, "-o", path, "--force", "--blur", blur, "--page", page)[0] == 0
    assert held == [0]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("victim", ["image", "linked image", "mask", "kernel"])
def test_no_result_is_written_if_one_would_replace_another_input(victim, iadmm, tmp_path):
    for folder in (x1 := tmp_path / "x1", x2 := tmp_path / "x2"):
        folder.mkdir()
    for seed, path in enumerate((x1 / "0.png", x1 / "a.png", x2 / "a.png")):
        save(path, blocks((24, 24), seed))
    link = tmp_path / "link.png"
    (link.hardlink_to if os.name == "nt" else link.symlink_to)(x2 / "a.png")
    more = {
        "image": [x2, *QUICKLY],
        "linked image": [link, *QUICKLY],
        "mask": ["--mask", x2 / "a.png", *QUICKLY],
        "kernel": ["--blur", f"file:{x2 / 'a.png'}"],
    }
    before = contents(tmp_path)
    status, _, said = iadmm("deblur", x1, *more[victim], "-o", x2, "--force")
    assert (status, contents(tmp_path)) == (1, before)
    assert f"the result of {x1 / 'a.png'} would replace" in said


def test_a_studys_results_do_not_replace_its_image(iadmm, tmp_path):
    source = open_source(save(tmp_path / "blurred.png", blocks((32, 32))))
    write_study(tmp_path / "s.json", Experiment(), source, None)
    before = contents(tmp_path)
    status, _, said = iadmm("run", tmp_path / "s.json", "-o", tmp_path, "--force")
    assert (status, contents(tmp_path)) == (1, before)
    assert "blurred.png, which is one of the inputs" in said


class FullDisk(io.StringIO):
    def write(self, _):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_full_stream_stops_no_batch(iadmm, tmp_path, monkeypatch, stream):
    album, out = make_album(tmp_path / "in"), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(f"sys.{stream}", FullDisk())
        status, _, errors = iadmm("deblur", album, "-r", "-o", out, "--blur", "disc:1", "--json")
    assert len(tree(out)) == 3
    assert status == ("standard output (no space left" in errors) == (stream == "stdout")


def test_results_can_be_small_floats_with_no_location(iadmm, tmp_path):
    exif = Image.Exif()
    exif[34853] = {1: "N"}
    Image.new("L", (40, 20), 100).save(tmp_path / "a.jpg", exif=exif)
    command = "deblur", tmp_path / "a.jpg", "--blur", "disc:1", "--float", "-o"
    assert iadmm(*command, f"{tmp_path}/out/", "--long-edge", 10, "--no-location")[0] == 0
    with Image.open(tmp_path / "out/a.tif") as image:
        assert (image.size, image.mode, 34853 in image.getexif()) == ((10, 5), "F", False)
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out/a.tif"), 100, atol=0.5)
    assert "needs results in TIFF" in iadmm(*command, tmp_path / "b.png")[2]
