"""The ways out: Save's notes, Export, the clipboard, dragging, --edit and the launcher."""

import configparser
import shlex
import threading
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from iadmm_gui.app import main
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.window import launcher, sharing
from iadmm_gui.window.export_dialog import ExportChoice
from iadmm_gui.window.photo import finding
from solver import degrade
from tests.benchmarks.scoring import load
from tests.pictures import blocks, rms, save
from tests.window.driver import wait_for


@pytest.mark.slow
@pytest.mark.parametrize("is_closing", [False, True])
def test_save_says_that_stars_were_clipped_and_offers_floats(user, tmp_path, is_closing):
    light = np.full((48, 48), 0.01)
    light[12::24, 12::24] = 20
    counts = np.uint16(65535 * degrade(light, "disc:4", noise=0.0003))
    tifffile.imwrite(tmp_path / "a.tif", counts)
    user.restore_by_hand(tmp_path / "a.tif")
    shown, banner = user.shown_image(), user.viewer.banner
    if is_closing:
        user.answers += [
            "&Save…",
            tmp_path / "b.tif",
            "Save as &floating point…",
            tmp_path / "c.tif",
        ]
        user.window.close()
        wait_for(user.window.isHidden)
        assert "were clipped" in user.asked[-2]
    else:
        user.do("save", tmp_path / "b.tif")
        user.settle()
        assert "were clipped" in banner.label.text()
        user.answers.append(tmp_path / "c.tif")
        user.click(banner.button)
        user.settle()
    assert shown.max() > 2
    np.testing.assert_allclose(tifffile.imread(tmp_path / "c.tif"), 65535 * shown, rtol=1e-6)


def test_one_or_all_are_exported_small_and_without_the_location(user, tiny, tmp_path):
    exif, photo = Image.Exif(), tmp_path / "z.jpg"
    exif[34853] = {1: "N"}
    Image.open(tiny).save(photo, exif=exif)
    user.drop(photo, tiny)  # neither has a blur, so Save All would otherwise copy them
    user.settle()
    options = Export(long_edge=24, keeps_location=False)
    user.do("export", ExportChoice("one", True, FORMATS["PNG"], options), tmp_path / "one.png")
    user.do("save-all", ExportChoice("all", export=options))
    user.settle()
    for name in ("one.png", "z-restored.jpg"):
        with Image.open(tmp_path / name) as image:
            assert (image.size, 34853 in image.getexif()) == ((24, 20), False)


def test_save_all_names_the_files_that_a_note_is_about(user, tiny, tmp_path, searches):
    user.drop(tiny, save(tmp_path / "z.jpg", blocks((40, 48, 3))))
    user.do("save-all", ExportChoice("all", format=FORMATS["JPEG"]))
    user.settle()
    assert ". tiny.png: JPEG compression loses" in user.viewer.banner.label.text()


def test_the_result_is_copied_and_dragged_out_as_it_is_shown(user, tiny, monkeypatch):
    dragged = []
    monkeypatch.setattr(
        sharing.QDrag, "exec", lambda drag, _: dragged.extend(drag.mimeData().urls())
    )
    user.restore_by_hand(tiny)
    shown = user.shown_image().clip(0, 1)
    user.do("copy")
    user.settle()
    image = QGuiApplication.clipboard().image()
    QGuiApplication.clipboard().clear()
    assert image.pixelColor(9, 7).getRgbF()[:3] == pytest.approx(shown[7, 9], abs=0.003)
    QTest.mousePress(user.panel.handle, Qt.MouseButton.LeftButton)
    wait_for(lambda: dragged)
    QTest.mouseRelease(user.panel.handle, Qt.MouseButton.LeftButton)
    path = Path(dragged[0].toLocalFile())
    assert path.name == "tiny-restored.png"
    assert rms(load(path) - shown) < 0.5 / 255
    user.close_window()
    assert not path.exists()


def test_one_key_saves_back_and_closes_even_during_the_search(user, tiny, searches, monkeypatch):
    go_on, before = threading.Event(), load(tiny)
    monkeypatch.setattr(finding, "find_in", lambda *_: go_on.wait(60) and searches.finding)
    user.window.commands.edit_in_place(tiny)
    wait_for(lambda: user.restore.finder.searching)
    assert user.panel.buttons["save"].text() == "Save and Close"
    user.do("save")
    go_on.set()
    wait_for(user.window.isHidden)
    assert rms(load(tiny) - user.fresh_image().clip(0, 1)) < 0.5 / 255 < rms(load(tiny) - before)
    assert not user.asked


def test_a_file_that_the_other_program_changed_is_not_replaced(user, tiny, searches):
    user.window.commands.edit_in_place(tiny)
    user.settle()
    newer = save(tiny, blocks((40, 48, 3), seed=1)).read_bytes()
    user.do("save")
    user.settle()
    assert "has changed since it was opened" in user.told[0]
    assert (tiny.read_bytes(), user.window.isVisible()) == (newer, True)


@pytest.mark.parametrize(("name", "cause"), [("a.nef", "RAW"), ("a.png", "no such file")])
def test_a_file_that_cannot_be_saved_back_is_refused_first(
    name, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("iadmm_gui.app.report_failure", print)  # on Windows it waits for a click
    monkeypatch.setattr("sys.argv", ["iadmm-gui", "--edit", str(tmp_path / name)])
    assert main() == 1
    assert cause in capsys.readouterr().out


def test_the_desktop_entry_starts_this_program_for_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "program", lambda: ['/my "own" apps/100%/iadmm-gui'])
    desktop, entry = launcher.LinuxLauncher(tmp_path), configparser.RawConfigParser()
    desktop.register()
    entry.read(tmp_path / "applications/iadmm-gui.desktop")
    command = entry["Desktop Entry"]["Exec"].replace("\\\\", "\\")
    assert shlex.split(command) == ['/my "own" apps/100%%/iadmm-gui', "%F"]
    assert {"image/jpeg", "image/tiff"} <= set(entry["Desktop Entry"]["MimeType"].split(";"))
    assert desktop.is_registered
    desktop.unregister()
    assert not list(tmp_path.rglob("*.desktop"))


def test_windows_offers_it_for_pictures_and_takes_over_none(tmp_path, tiny, monkeypatch):
    photos = r"HKCU\Software\Classes\.jpg\OpenWithProgids", "Photos"
    values = {photos: ""}

    def key(root, path, *_):
        return nullcontext(rf"{root}\{path}")

    def delete_key(root, path):
        for each in [x for x in values if x[0] == rf"{root}\{path}"]:
            del values[each]

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="HKCU",
        REG_SZ=1,
        KEY_SET_VALUE=2,
        CreateKey=key,
        OpenKey=key,
        DeleteKey=delete_key,
        SetValueEx=lambda path, name, _, __, value: values.update({(path, name): value}),
        DeleteValue=lambda path, name: values.pop((path, name)),
    )
    monkeypatch.setattr(launcher, "program", lambda: [str(tiny)])
    desktop = launcher.WindowsLauncher(registry, tmp_path / "Programs")
    desktop.register()
    [own] = (name for path, name in values if path == photos[0] and name != "Photos")
    assert values[rf"HKCU\Software\Classes\{own}\shell\open\command", ""] == f'"{tiny}" "%1"'
    assert not any(path.endswith(".jpg") for path, _ in values)
    assert desktop.is_registered
    desktop.unregister()
    assert (values, desktop.is_registered) == ({photos: ""}, False)
