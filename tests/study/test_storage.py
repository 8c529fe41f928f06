import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.source import open_source, paste_source
from iadmm_gui.study.storage import Mismatch, decode_study, read_study, write_study
from solver import DiscBlur, InputError, KernelBlur, PathBlur, Region, deblur, degrade
from solver.pipeline import Subject
from tests import raws
from tests.data import ROOT
from tests.pictures import blocks, save

VERSION_1 = ROOT / "tests" / "released" / "c9b6a6d" / "version-1.json"
STUDY = Experiment().with_paper_methods().with_run(2, name='=<b>"é"', pinned=True)


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "work").mkdir()
    source = open_source(save(tmp_path / "work" / "ü.png", blocks((32, 32))))
    write_study(tmp_path / "work" / "study.json", STUDY, source, None)
    return tmp_path / "work" / "study.json"


def test_a_study_moves_with_its_folder(saved):
    moved = saved.parent.rename(saved.parent.with_name("elsewhere"))
    reopened = read_study(moved / saved.name)
    assert reopened.study == STUDY
    assert reopened.image.fetch().picture.path == moved / "ü.png"


def test_a_changed_or_missing_image_is_reported(saved):
    image = save(saved.with_name("ü.png"), blocks((32, 32), seed=1))
    changed = read_study(saved).image.fetch()
    assert "has changed" in changed.message
    assert changed.changed is not None
    image.unlink()
    assert read_study(saved).image.fetch() == Mismatch(
        f"The study's image is no longer at {image}.", None
    )


def test_pasted_images_and_found_kernels_are_embedded(tmp_path):
    source = paste_source(save(tmp_path / "a.png", blocks((16, 16))).read_bytes())
    study = replace(PhotoEdit(), blur=KernelBlur(np.random.default_rng(0).random((3, 4))))
    write_study(tmp_path / "s.json", study, source, source)
    reopened = read_study(tmp_path / "s.json")
    assert reopened.study == study
    for link in (reopened.image, reopened.reference):
        np.testing.assert_array_equal(link.fetch().picture.pixels, source.picture.pixels)


def test_the_cameras_settings_are_stored(tmp_path):
    source = open_source(save(tmp_path / "a.png", blocks((16, 16))))
    study = PhotoEdit().with_settings(halos=2.5, tone=1.8)
    write_study(tmp_path / "s.json", study, source, None)
    assert read_study(tmp_path / "s.json").study == study


def test_a_region_is_stored_and_format_2_has_none(tmp_path):
    source = open_source(save(tmp_path / "a.png", blocks((64, 64))))
    study = replace(PhotoEdit(), region=Region(3, 4, 20, 30, everywhere=True))
    write_study(tmp_path / "s.json", study, source, None)
    assert read_study(tmp_path / "s.json").study == study
    older = json.loads((tmp_path / "s.json").read_text()) | {"version": 2}
    del older["region"]
    assert decode_study(json.dumps(older).encode(), tmp_path).study == replace(study, region=None)


def test_an_older_region_is_saved_with_every_entry_of_the_present_format(tmp_path):
    older = read_study(ROOT / "tests/released/b796971/region-study-3.json")
    write_study(tmp_path / "s.json", older.study, older.image.fetch(), None)
    region = json.loads((tmp_path / "s.json").read_text())["region"]
    assert (region["mask"], region["strength"]) == (None, 1)


def test_format_1_still_gives_its_numbers():
    saved = read_study(VERSION_1)
    study, truth = saved.study, saved.image.fetch().picture.pixels
    blurred = degrade(truth, study.blur, noise=study.noise, rng=study.seed)
    metrics = deblur(blurred, study.blur, study.current.settings, reference=truth).metrics
    assert (metrics.iteration, round(metrics.snr, 1)) == (22, 15.2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_encoding_is_understood(saved, encoding):
    saved.write_text(saved.read_text(), encoding)
    assert read_study(saved).study == STUDY


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "empty"),
        (lambda text: text[:300], "damaged at line"),
        (lambda text: "[1]", "not an IADMM Deblur study"),
        (lambda text: text.replace('"version": 6', '"version": 7'), "newer"),
        (lambda text: text.replace('"alpha": 0.5', '"alpha": NaN'), "alpha"),
        (lambda text: text.replace('"alpha"', '"alfa"'), "alfa"),
        (lambda text: text.replace('"alpha": 0.5,', ""), 'setting "alpha" is missing'),
        (lambda text: text.replace('"pinned": true', '"pinned": 1'), r'"runs\[1\].pinned".*"bool"'),
        (lambda text: text.replace('"seed"', '"sead"'), 'lacks the entry "seed"'),
        (lambda text: text.replace('"simulate"', '"Simulate"'), "mode must be .*simulate"),
    ],
)
def test_damage_is_named(saved, damage, cause):
    saved.write_text(damage(saved.read_text()))
    with pytest.raises(InputError, match=f"cannot open study.json: .*{cause}"):
        read_study(saved)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["kernel", "source", "path", "page"]), inner)
    ),
    max_leaves=5,
)


@pytest.mark.slow
@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.integers(0, 100), VALUES, st.booleans())
def test_any_edit_gives_a_usable_study_or_one_line(index, value, delete):
    document = json.loads(VERSION_1.read_text())
    everywhere = list(places(document))
    node, key = everywhere[index % len(everywhere)]
    if delete:
        del node[key]
    else:
        node[key] = value
    try:
        study = decode_study(json.dumps(document).encode(), VERSION_1.parent).study
    except InputError as error:
        assert len(str(error).splitlines()) == 1  # noqa: PT017
    else:
        assert study.selected in study.labels()


def test_a_cameras_path_is_stored_and_a_damaged_mask_is_named(tmp_path):
    region = Region.of_mask(np.tri(40, dtype=bool), (40, 40))
    study = replace(PhotoEdit(), blur=PathBlur([[1, 2, 3], [-1, 0, 0.5]]), region=region)
    write_study(tmp_path / "s.json", study, open_source(SAMPLES[0].path), None)
    assert read_study(tmp_path / "s.json").study == study
    stored = json.loads((tmp_path / "s.json").read_text())
    stored["region"]["mask"]["rows"] = 41
    with pytest.raises(InputError, match="mask is empty or damaged"):
        decode_study(json.dumps(stored).encode(), tmp_path)


@pytest.mark.parametrize("orientation", [1, 6, 8])
def test_an_old_studys_selections_stay_on_the_same_pixels_of_a_cropped_raw(tmp_path, orientation):
    """Up to format 5 a RAW file was read as one without a crop is now."""
    counts = np.uint16(raws.BLACK + np.random.default_rng(0).uniform(99, 7000, (72, 96, 3)))
    crop = (50719, "H", 2, (10, 6)), (50720, "H", 2, (72, 64))
    before, now = (
        open_source(raws.write_dng(tmp_path / name, counts, *tags, orientation=orientation))
        for name, tags in (("whole.dng", ()), ("a.dng", crop))
    )
    shape, path = before.picture.pixels.shape, tmp_path / "s.json"
    painted = Region.of_mask(np.hypot(*np.indices(shape[:2]) - 20) < 20, shape)
    box = Subject(Region(30, 40, 20, 24), DiscBlur(1))
    edit = PhotoEdit(blur=DiscBlur(2), region=painted, others=(box,), selections_only=True)
    write_study(path, edit, now, before)
    assert read_study(path).fitted_to(now, None)[0] == edit
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 5}))
    moved, reference = read_study(path).fitted_to(now, before)
    np.testing.assert_array_equal(reference.picture.pixels, now.picture.pixels)
    visible = set(map(bytes, now.picture.pixels.reshape(-1, 3)))
    for old, new in zip(edit.selections, moved.selections, strict=True):
        were = set(map(bytes, before.picture.pixels[old.chosen(shape)]))
        are = set(map(bytes, now.picture.pixels[new.chosen(now.picture.pixels.shape)]))
        assert are == were & visible


def test_a_selection_that_the_crop_leaves_out_is_dropped():
    inside = Subject(Region(40, 40, 20, 20), DiscBlur(1))
    edit = PhotoEdit(blur=DiscBlur(2), region=Region(0, 0, 20, 20), others=(inside,))
    moved = edit.after_cropping((10, 8, 80, 80))
    assert (moved.selections, moved.blur) == ([Region(32, 30, 20, 20)], DiscBlur(1))
