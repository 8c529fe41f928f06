"""Trees of photographs, RAW files and stacks with channels."""

import threading
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from iadmm_gui.files import reading
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.window.export_dialog import ExportChoice, ExportDialog
from iadmm_gui.window.photo import finding
from solver import DiscBlur
from tests import raws
from tests.albums import Fatal, make_album, tree
from tests.files.test_channels import PSFS, SHARP, write_stack
from tests.pictures import blocks, rms
from tests.window.driver import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def album(tmp_path):
    return make_album(tmp_path / "album")


def names(user):
    return [card.name.replace("\\", "/") for card in user.viewer.strip.cards]


def test_a_tree_is_saved_in_one_format_and_what_is_left_alone_is_copied(user, album, tmp_path):
    user.do("folder", album, "&With subfolders")
    user.settle()
    assert names(user) == ["a.png", "day2/a.png", "day2/night/b.jpg"]
    user.choose(user.panel.blur.kind, DiscBlur)
    dialog = ExportDialog(user.window, {"unsaved": "All"}, ExportChoice())
    dialog.format.setCurrentText("JPEG")
    dialog.quality.setValue(60)
    dialog.place.setCurrentIndex(1)
    assert dialog.answer == ExportChoice("unsaved", False, FORMATS["JPEG"], Export(60))
    assert ExportChoice.decoded(dialog.answer.encoded(), "unsaved") == dialog.answer
    user.do("save-all", dialog.answer, out := tmp_path / "out")
    user.settle()
    assert tree(out) == {"a-restored.jpg", "day2/a-restored.jpg", "day2/night/b-restored.jpg"}
    copy, original = out / "day2/night/b-restored.jpg", album / "day2/night/b.jpg"
    assert copy.read_bytes() == original.read_bytes()
    with Image.open(out / "a-restored.jpg") as image:
        assert image.quantization[0][0] == 13  # libjpeg's 16, scaled by 80%


def test_the_uncertain_come_first_and_settings_can_be_copied(user, album, monkeypatch):
    verdicts = iter([("blurred", 0.9), ("unsure", 0.6), ("unsure", 0.3)])

    given = defaultdict(verdicts.__next__)  # a search that gives way is made again

    def find_in(*arguments, real=finding.find_in):
        verdict, confidence = given[arguments[0].image.tobytes()]
        blur = DiscBlur(4 * confidence)
        return replace(real(*arguments), blur=blur, verdict=verdict, confidence=confidence)

    monkeypatch.setattr(finding, "find_in", find_in)
    user.do("folder", album, "&With subfolders")
    user.settle()
    assert names(user) == ["day2/night/b.jpg", "day2/a.png", "a.png"]
    user.type(user.panel.look.smoothing, "5")
    for answer, radii in (("&Settings only", [1.2, 2.4, 3.6]), ("Settings and &blur", [3.6] * 3)):
        user.do("share", answer)
        studies = [each.study for each in user.photos.all]
        assert [each.blur.radius for each in studies] == radii
        assert {each.current.settings.smoothing for each in studies} == {5}
    user.do("next")
    user.settle()
    user.do("undo")
    assert user.session.study.blur == DiscBlur(1.2)


def test_a_decoders_crash_leaves_the_work_that_is_open(user, album, monkeypatch):
    user.restore_by_hand(album / "a.png")
    monkeypatch.setattr(reading, "Decoder", lambda *_: Fatal())
    user.do("open", album / "day2/a.png")
    user.settle()
    assert "decoder crashed" in user.told[-1]
    assert user.photos.unsaved == [user.session.document]
    assert user.session.document.path == album / "a.png"


def test_a_raw_files_preview_shows_until_it_is_decoded(user, tmp_path, monkeypatch):
    def read(*arguments, real=reading.Pages.read):
        assert may_decode.wait(120)
        return real(*arguments)

    may_decode, red = threading.Event(), np.full((16, 16, 3), (200, 0, 0), "u1")
    path = raws.write_dng(tmp_path / "a.dng", raws.counts(blocks((32, 32, 3))), preview=red)
    monkeypatch.setattr(reading.Pages, "read", read)
    user.enter("restore")
    user.do("open", path)
    wait_for((raw_preview := user.viewer.preview).isVisible)
    colour = raw_preview.grab().toImage().pixelColor(raw_preview.rect().center())
    may_decode.set()
    user.settle()
    assert colour.getRgb() == (200, 0, 0, 255)
    assert not raw_preview.isVisible()
    user.choose(user.panel.blur.kind, DiscBlur)
    user.settle()
    user.do("save", tmp_path / "a.tif")
    user.settle()
    shown = user.session.snapshot.frame.layers[user.session.study.selected].levels[0]
    np.testing.assert_allclose(tifffile.imread(tmp_path / "a.tif") / 257, shown, atol=0.6)


def test_each_channel_shows_and_saves_its_own_psf(user, tmp_path):
    blurred = write_stack(tmp_path / "a.tif", SHARP)
    tifffile.imwrite(tmp_path / "psf.tif", PSFS, imagej=True)
    user.open(tmp_path / "a.tif", "restore")
    user.answers.append(tmp_path / "psf.tif")
    user.choose(user.panel.blur.kind, "file")
    user.settle()
    for page in (1, 2):
        user.panel.pages.page.setValue(page)
        user.settle()
        assert user.session.study.blur.source.endswith(f"#{page}")
    user.panel.pages.own_blur.click()
    user.panel.pages.page.setValue(1)
    user.settle()
    assert user.session.study.blur.source.endswith("#2")
    user.do("undo")
    assert user.session.study.blur.source.endswith("#1")
    user.do("save", tmp_path / "b.tif")
    user.settle()
    errors = tifffile.imread(tmp_path / "b.tif") - SHARP, blurred - SHARP
    for channel in range(2):
        assert rms(errors[0][:, channel]) < 0.6 * rms(errors[1][:, channel])
    user.panel.pages.page.setValue(2)
    user.settle()
    assert not user.photos.unsaved
