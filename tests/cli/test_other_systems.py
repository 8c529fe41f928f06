"""What Windows and other kinds of Linux need, and mistakes that are caught early."""

import os
import platform
import sys
from concurrent.futures import process
from dataclasses import replace

import pytest

from iadmm_gui.app.platform import missing_library
from iadmm_gui.cli import estimate, main
from iadmm_gui.study.command import command_line
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import open_source
from solver import MotionBlur
from solver.runtime.bands import usable_cores
from tests.pictures import sample, save


def test_the_command_expands_wildcards_itself(tmp_path, capsys):
    (folder := tmp_path / "[old]").mkdir()
    for name in ("a.png", "b.png", "c.bmp"):
        save(folder / name, sample(side=32))
    flags = ["-o", str(tmp_path / "out"), "--blur", "disc:2"]
    assert main(["deblur", str(folder / "*.png"), *flags]) == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.png", "b.png"]
    assert main(["deblur", str(folder / "*.jpg"), *flags]) == 1
    assert "no file matches" in capsys.readouterr().err


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(sys, "platform", "win32")
    assert usable_cores() == process._MAX_WINDOWS_WORKERS


def test_a_copied_command_is_quoted_for_windows(tmp_path, monkeypatch):
    source = open_source(save(tmp_path / "R&D.png", sample(side=32)))
    monkeypatch.setattr(sys, "platform", "win32")
    line = command_line(source, replace(PhotoEdit(), blur=MotionBlur(9, 30)))
    assert f'deblur "{source.picture.path}" -o' in line
    assert line.endswith('--blur "motion:9,30"')


@pytest.mark.parametrize(
    ("system", "release", "display", "advice", "wrong"),
    [
        ("linux", {"ID": "linuxmint", "ID_LIKE": "ubuntu debian"}, "xcb", "apt-get", "wayland"),
        ("linux", {"ID": "fedora"}, "wayland", "libwayland-cursor", "apt"),
        ("linux", {"ID": "manjaro", "ID_LIKE": "arch"}, "xcb", "pacman", "apt"),
        ("linux", {"ID": "nixos"}, "wayland", "Wayland", "sudo"),
        ("darwin", {}, "cocoa", "pip install", "sudo"),
    ],
)
def test_the_advice_on_libraries_fits_the_system(
    system, release, display, advice, wrong, monkeypatch
):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release)
    monkeypatch.setenv("QT_QPA_PLATFORM", display)
    assert advice in missing_library("")
    assert wrong not in missing_library("")


def test_a_flag_with_no_effect_is_pointed_out(tmp_path, capsys):
    assert main(["simulate", str(save(tmp_path / "a.png", sample(side=32))), "--beta", "3"]) == 0
    assert "--beta has no effect without --model split" in capsys.readouterr().err


def test_a_kernels_name_is_checked_before_the_search(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(estimate, "find_blur", None)
    path = save(tmp_path / "a.png", sample(side=64))
    assert main(["estimate", str(path), "-o", str(tmp_path / "k.jpg")]) == 1
    assert ".tif or .png" in capsys.readouterr().err
