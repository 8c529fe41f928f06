"""Turning among a photograph's parts, in any order."""

from itertools import product
from pathlib import Path

import pytest

from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.storage import Record, decode_study, encode_remembered
from solver import DiscBlur, Region


def add(edit):
    edit = edit if edit.region or not edit.others else edit.editing(0)
    count = len(edit.selections)
    return edit.with_selection(Region(20 * count, 0, 16, 16)).with_blur(DiscBlur(count + 2))


def turn(edit):
    return edit.editing(0) if edit.others else edit


def only(edit):
    return edit.with_elsewhere("unchanged") if edit.region else edit


@pytest.mark.parametrize("blurs", [[None], [DiscBlur(1)], [DiscBlur(1), None]])
def test_no_selection_is_lost_and_each_state_is_stored_whole(blurs):
    for steps in product([add, turn, only, PhotoEdit.editing_whole], repeat=4):
        edit = PhotoEdit().with_channels(blurs)
        for step in steps:
            before, edit = edit, step(edit)
            assert len(edit.selections) == len(before.selections) + (step is add)
            if step is not add and step is not only and before.backdrop:
                assert edit.solves_as(before)
                assert edit.same_work(before)
        if len(blurs) == 1:
            assert edit.editing_whole().edited_blur == blurs[0]
        data = encode_remembered(edit, Record(), Path("a.png"), 0, "")
        assert decode_study(data, Path()).study == edit
