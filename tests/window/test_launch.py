"""What a new user sees."""

import pytest


@pytest.mark.slow
def test_the_first_launch_races_admm_against_iadmm_and_shows_the_way_to_restore(first_launch, tiny):
    first_launch.settle()
    assert "IADMM TV½ α=0.5 won" in first_launch.window.status.label.text()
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
