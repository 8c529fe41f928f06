"""What a new user sees."""

import re

import pytest


@pytest.mark.slow
def test_the_first_launch_races_admm_against_iadmm_and_shows_the_way_to_restore(first_launch, tiny):
    first_launch.settle()
    status, snapshot = first_launch.window.status, first_launch.session.snapshot
    assert re.fullmatch(r"IADMM.{,20} reached ε.{,50} in \d+\.", status.label.text())
    assert "over nearby goals" in status.details.text()
    assert first_launch.viewer.advice.isHidden()
    assert all(run.kept.snr > snapshot.blurred_snr + 3 for run in snapshot.runs.values())
    assert first_launch.comparison.gallery.count == 4
    for lines in first_launch.curves():
        assert [len(line) for line in lines] == [
            run.length for run in first_launch.session.snapshot.runs.values()
        ]
    door = first_launch.viewer.door
    assert door.button.text() == "Fix your own photo…"
    first_launch.answers.append(tiny)
    first_launch.click(door.button)
    first_launch.settle()
    assert first_launch.photos.is_shown
    assert first_launch.session.document.path == tiny
    first_launch.enter("simulate")
    assert door.isHidden()
    first_launch.slide(first_launch.panel.runs.alpha.slider, 0.1)
    assert first_launch.window.close()  # trying a sample is not work to save
