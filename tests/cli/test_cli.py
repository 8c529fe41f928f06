import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import fields, replace

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile

from iadmm_gui import __version__
from iadmm_gui.study.command import command_line
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import Job, solve
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import open_source
from solver import PAPER, MotionBlur, Settings, deblur, degrade
from tests.benchmarks.scoring import load, psnr
from tests.data import DATA, ROOT, needs_data
from tests.pictures import blocks, sample, save

COMMAND = [sys.executable, "-m", "iadmm_gui.cli"]


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("a.png", "c.PNG"):
        save(folder / name, degrade(sample(side=96), "disc:3", noise=0.003, boundary="unknown"))
    return folder


def test_simulate_reports_what_the_library_computes(iadmm, sharp, tmp_path):
    status, out, _ = iadmm(
        "simulate", sharp, "--alpha", 0.2, "--seed", 3, "--json", "-o", tmp_path / "o.png"
    )
    truth = iio.imread(sharp)
    expected = deblur(
        degrade(truth, rng=3), "gaussian:7,17", replace(PAPER, alpha=0.2), reference=truth
    )
    record = json.loads(out)
    assert (status, record["stop_reason"], record["iterations"]) == (
        0,
        "epsilon",
        expected.metrics.iteration,
    )
    for figure in ("objective", "error", "snr", "residual"):
        assert record[figure] == pytest.approx(getattr(expected.metrics, figure), rel=1e-3)
    np.testing.assert_allclose(load(tmp_path / "o.png"), expected.image.clip(0, 1), atol=0.51 / 255)


def test_a_dim_picture_with_a_hot_pixel_is_restored_and_not_turned_to_static(
    iadmm, sharp, tmp_path
):
    counts = iio.imread(sharp).astype(np.uint16)
    counts[40, 50] = 60000
    tifffile.imwrite(tmp_path / "dim.tif", counts)
    iadmm("simulate", tmp_path / "dim.tif", "-o", tmp_path / "out.tif")
    truth, restored = load(sharp), tifffile.imread(tmp_path / "out.tif") / 255
    assert psnr(restored, truth) > psnr(degrade(truth), truth) + 5


def test_epsilon_zero_runs_to_the_cap(iadmm, sharp):
    record = json.loads(
        iadmm(
            "simulate", sharp, "--epsilon", 0, "--no-stop-on-rise", "--max-iterations", 70, "--json"
        )[1]
    )
    assert (record["iterations"], record["stop_reason"]) == (70, "max_iterations")


def test_the_split_model_reports_the_theorems_constants(iadmm, tmp_path):
    arguments = [
        "simulate",
        save(tmp_path / "a.png", blocks((16, 16))),
        "--blur",
        "gaussian:1,5",
        "--json",
    ]
    arguments += ["--model", "split", "--beta", 1, "--sigma", 0.01]
    for delta, met in ((7e5, False), (8e5, True)):
        record = json.loads(iadmm(*arguments, "--delta", delta)[1])
        assert (record["theta"], record["nu"], record["delta_bound"]) == pytest.approx(
            (5.10115, 0.189209, 730546), rel=1e-3
        )
        assert record["delta_meets_bound"] is met


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate missing.png", "no such file"),
        ("simulate sharp.png --alpha nan", "alpha"),
        ("simulate sharp.png --delta -1", "delta"),
        ("simulate sharp.png --delta soon", "number or auto"),
        ("simulate sharp.png --noise -1", "noise"),
        ("simulate sharp.png --blur disc:90", "larger than the image"),
        ("simulate sharp.png --page 2", "page"),
        ("simulate sharp.png -o sharp.png", "--force"),
        ("simulate sharp.png -o out.xyz", "out.xyz"),
        ("deblur sharp.png -o sharp.png --blur disc:2", "--force"),
        ("deblur sharp.png -o no/out.png --blur disc:2", "does not exist"),
        ("deblur sharp.png -o out.png --blur auto:swirl", "swirl"),
        ("deblur sharp.png -o out.png --blur file:none.png", "none.png"),
        ("estimate sharp.png -o sharp.png", "--force"),
        ("deblur sharp.png sharp.png -o two.png --blur disc:2", "need a folder"),
        ("reproduce nowhere", "no such folder"),
        ("", "COMMAND"),
    ],
)
def test_errors_are_one_line_and_touch_nothing(iadmm, sharp, arguments, cause, monkeypatch):
    monkeypatch.chdir(sharp.parent)
    before = sharp.read_bytes()
    status, out, err = iadmm(*arguments.split())
    assert status != 0
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err
    assert list(sharp.parent.iterdir()) == [sharp]
    assert sharp.read_bytes() == before


def test_a_batch_carries_on_past_a_bad_file_and_can_resume(iadmm, folder, tmp_path):
    (folder / "b.png").write_text("not an image")
    (folder / "notes.txt").write_text("ignored")
    arguments = ["deblur", folder, "-o", tmp_path / "out", "--blur", "disc:3", "--json"]

    def statuses(*more):
        status, out, err = iadmm(*arguments, *more)
        assert status == 1
        assert "b.png" in err
        return [json.loads(line)["status"] for line in out.splitlines()]

    assert statuses() == ["saved", "failed", "saved"]
    truth = sample(side=96)
    assert psnr(load(tmp_path / "out" / "c.PNG"), truth) > psnr(load(folder / "c.PNG"), truth) + 3
    assert statuses() == ["failed"] * 3
    assert statuses("--skip-existing") == ["skipped", "failed", "skipped"]
    assert statuses("--force") == ["saved", "failed", "saved"]


def test_two_inputs_never_share_an_output(iadmm, folder, tmp_path):
    other = shutil.copy(folder / "a.png", tmp_path)
    status, _, err = iadmm(
        "deblur", folder / "a.png", other, "-o", tmp_path / "out", "--blur", "disc:3", "--force"
    )
    assert status == 1
    assert "is the output of" in err


def test_a_nan_is_reported_and_deep_levels_are_kept(iadmm, tmp_path):
    tifffile.imwrite(
        tmp_path / "nan.tif",
        np.where(np.arange(900).reshape(30, 30) == 77, np.nan, 300).astype("f4"),
    )
    tifffile.imwrite(
        tmp_path / "deep.tif", np.zeros((30, 30, 3), "u2") + np.array([200, 1000, 200], "u2")
    )
    status, _, err = iadmm(
        "deblur",
        tmp_path / "nan.tif",
        tmp_path / "deep.tif",
        "-o",
        tmp_path / "out",
        "--blur",
        "disc:2",
    )
    assert status == 0
    assert "NaN" in err
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out" / "nan.tif"), 300, rtol=1e-4)
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "out" / "deep.tif"), tifffile.imread(tmp_path / "deep.tif")
    )


@pytest.mark.slow
def test_an_estimated_kernel_can_be_used_again(iadmm, tmp_path):
    truth = sample(side=220)
    blurred = save(tmp_path / "b.png", degrade(truth, "disc:5", noise=0.004, boundary="unknown"))
    record = json.loads(
        iadmm("estimate", blurred, "--kind", "disc", "-o", tmp_path / "k.tif", "--json")[1]
    )
    assert float(record["blur"].removeprefix("disc:")) == pytest.approx(5, rel=0.05)
    assert record["noise"] == pytest.approx(0.004, rel=0.25)
    for name, spec in (("file.png", f"file:{tmp_path / 'k.tif'}"), ("auto.png", "auto:disc")):
        assert iadmm("deblur", blurred, "-o", tmp_path / name, "--blur", spec)[0] == 0
        assert psnr(load(tmp_path / name), truth) > psnr(load(blurred), truth) + 3


def test_a_flat_picture_is_left_alone(iadmm, tmp_path):
    flat = save(tmp_path / "flat.png", np.full((64, 64), 0.5))
    record = json.loads(
        iadmm("deblur", flat, "-o", tmp_path / "o.png", "--blur", "auto", "--json")[1]
    )
    assert (record["blur"], record["iterations"]) == ("none", 0)
    np.testing.assert_array_equal(load(tmp_path / "o.png"), load(flat))


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX quoting")
@pytest.mark.parametrize("study", [Experiment(noise=0.01, seed=4), PhotoEdit()])
@pytest.mark.parametrize("camera", [{"linear_light": True}, {"tone": 1.7, "halos": 3.0}])
def test_a_copied_command_gives_the_windows_numbers(iadmm, tmp_path, study, camera):
    source = open_source(save(tmp_path / '-it\'s "$HOME" <b>.png', blocks((40, 40, 3))))
    study = replace(study, blur=MotionBlur(5.5, 30)).with_settings(
        alpha=0.25,
        penalty="tv-q:0.8",
        stop_on_rise=False,
        max_iterations=5,
        sigma=1e-3,
        **camera,
    )
    record = json.loads(iadmm(*shlex.split(command_line(source, study))[1:], "--json")[1])
    expected = solve(Job(source, study).whole_problem(), study.current.settings, lambda _: None)
    assert record["objective"] == pytest.approx(expected.metrics.objective, rel=1e-5)


def test_every_setting_has_a_flag(iadmm):
    text = iadmm("deblur", "--help")[1]
    names = (field.name.replace("parameters", "parameter") for field in fields(Settings))
    assert all(f"--{name.replace('_', '-')}" in text for name in names)
    assert iadmm("--version")[:2] == (0, f"iadmm {__version__}\n")


@pytest.mark.slow
@needs_data
def test_reproduce_recognises_an_image_by_its_pixels(iadmm, tmp_path):
    shutil.copy(DATA / "paper" / "cameraman.tif", tmp_path / "renamed.tif")
    save(tmp_path / "cameraman.png", sample(side=64))
    status, out, _ = iadmm("reproduce", tmp_path)
    lines = out.splitlines()
    published = [n for n, line in enumerate(lines) if "published (L0)" in line]
    assert (status, len(published), out.count("Table III")) == (0, 5, 5)
    assert all(lines[n - 1].startswith("renamed.tif") for n in published)


@pytest.mark.slow
def test_the_command_never_imports_qt(sharp):
    code = "import sys, iadmm_gui.cli; iadmm_gui.cli.main(); sys.exit('PySide6' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    done = subprocess.run(
        [sys.executable, "-c", code, "simulate", sharp],
        cwd=ROOT,
        env=environment,
        capture_output=True,
    )
    assert done.returncode == 0
    assert b"SNR" in done.stdout


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_ends_a_batch_cleanly(folder, tmp_path):
    save(folder / "b.png", sample("astronaut.png"))
    arguments = [
        "deblur",
        folder,
        "-o",
        tmp_path / "out",
        "--blur",
        "disc:3",
        "--epsilon",
        "0",
        "--max-iterations",
        "1000",
    ]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "a.png" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "iadmm: interrupted\n"
    assert process.returncode == 130
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.png"]
