"""A stack whose channels each have a blur of their own."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from iadmm_gui.cli import main
from iadmm_gui.study.command import command_words
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import open_source
from iadmm_gui.study.storage import read_study, write_study
from solver import DiscBlur, Finding, deblur, degrade
from tests.pictures import blocks, rms, sample

RADII = 2, 4
SHARP = np.array([[blocks((40, 48), z + 5 * c) for c in range(2)] for z in range(2)])
PSFS = np.array([np.pad(k := DiscBlur(r).kernel(), (15 - len(k)) // 2) for r in RADII], "f4")


def write_stack(path, sharp, radii=RADII):
    blurred = np.array(
        [
            [
                degrade(plane, f"disc:{radius}", noise=0.003, boundary="unknown")
                for plane, radius in zip(planes, radii, strict=True)
            ]
            for planes in sharp
        ],
        "f4",
    )
    tifffile.imwrite(path, blurred, imagej=True, metadata={"axes": "ZCYX"})
    return blurred


def run(folder, *flags):
    return main(["deblur", f"{folder}/a.tif", "-o", f"{folder}/b.tif", *map(str, flags)])


@pytest.mark.parametrize("given", ["channels", "planes", "z-stacks", "flag"])
@pytest.mark.slow
def test_each_channel_is_restored_with_its_own_psf(given, tmp_path):
    blurred, psf = write_stack(tmp_path / "a.tif", SHARP), tmp_path / "psf.tif"
    if given == "z-stacks":
        hazy = np.array([degrade(each, "gaussian:2", noise=0) for each in PSFS], "f4")
        tifffile.imwrite(psf, np.array([hazy, PSFS, hazy]), imagej=True, metadata={"axes": "ZCYX"})
    else:
        tifffile.imwrite(psf, PSFS, imagej=given == "channels")
    flags = ["disc:2", "--channel-blur", "2=disc:4"] if given == "flag" else [f"file:{psf}"]
    assert run(tmp_path, "--page", "all", "--blur", *flags) == 0
    restored = tifffile.imread(tmp_path / "b.tif")
    for index in np.ndindex(2, 2):
        alone = deblur(blurred[index], DiscBlur(RADII[index[1]])).image
        assert rms(restored[index] - SHARP[index]) < 1.3 * rms(alone - SHARP[index])


def test_one_page_takes_its_channels_psf_and_a_wrong_count_is_refused(tmp_path, capsys):
    write_stack(tmp_path / "a.tif", SHARP)
    tifffile.imwrite(psf := tmp_path / "psf.tif", PSFS, imagej=True)
    assert run(tmp_path, "--page", 4, "--blur", f"file:{psf}", "--json") == 0
    assert json.loads(capsys.readouterr().out)["blur"].endswith("psf.tif#2")
    tifffile.imwrite(psf, PSFS[[0, 1, 1]], imagej=True, metadata={"axes": "CYX"})
    assert run(tmp_path, "--force", "--blur", f"file:{psf}") == 1
    assert "it has 3 channels, and the picture has 2" in capsys.readouterr().err


@pytest.mark.slow
def test_each_channels_blur_is_found(tmp_path, capsys):
    write_stack(tmp_path / "a.tif", [[sample(side=128)] * 2], (3, 6))
    assert run(tmp_path, "--page", "all", "--blur", "auto:disc", "--json") == 0
    found = json.loads(capsys.readouterr().out)["channels"]
    assert [float(each.removeprefix("disc:")) for each in found] == pytest.approx([3, 6], rel=0.07)


def test_low_confidence_in_a_channel_that_is_not_shown_counts(tmp_path):
    write_stack(tmp_path / "a.tif", SHARP)
    sure = Finding(DiscBlur(2), 0.01, "", (), (0, 0, 8, 8))
    findings = [sure, replace(sure, blur=DiscBlur(4), confidence=0.4, verdict="unsure")]
    study = PhotoEdit().with_findings(findings, None)
    nothing = [replace(sure, blur=None)] * 2  # so a blur that is then set by hand serves both
    assert not PhotoEdit().with_findings(nothing, None).channels
    document = PhotoDocument.of(open_source(tmp_path / "a.tif"), study)
    document.note_findings(findings, None)
    assert (document.is_uncertain, document.least_confidence) == (False, 0.4)
    document.turn_to(open_source(tmp_path / "a.tif", 1).picture)
    assert (document.is_uncertain, document.study.blur) == (True, DiscBlur(4))


def test_a_study_keeps_each_channels_blur_and_its_command_leaves_a_channel_alone(tmp_path, capsys):
    blurred, source = write_stack(tmp_path / "a.tif", SHARP), open_source(tmp_path / "a.tif", 1)
    study = PhotoEdit().with_channels([None, DiscBlur(4)], 1)
    write_study(tmp_path / "s.json", study, source, None)
    assert read_study(tmp_path / "s.json").study == study
    assert study.same_work(study.on_channel(0))
    assert not study.same_work(replace(study.on_channel(0), blur=DiscBlur(1)).on_channel(1))
    assert main(command_words(source, study, all_pages=True)[1:]) == 0
    assert "Channel 1 has no blur" in capsys.readouterr().err
    restored = tifffile.imread(tmp_path / "a-restored.tif")
    np.testing.assert_array_equal(restored[:, 0], blurred[:, 0])
    assert rms(restored[:, 1] - SHARP[:, 1]) < 0.6 * rms(blurred[:, 1] - SHARP[:, 1])
