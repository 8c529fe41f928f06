"""Whatever the settings and the picture, the answer is a picture or a one-line refusal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import InputError, Settings, deblur
from tests.pictures import blocks

CHANGES = st.fixed_dictionaries(
    {"max_iterations": st.integers(1, 9)},
    optional={
        "penalty": st.sampled_from(["learned", "learned", "tv-iso", "tv-half"]),
        "alpha": st.floats(0, 3),
        "sigma": st.floats(1e-15, 1e3),
        "smoothing": st.floats(1e-3, 1e3),
        "halos": st.floats(0, 100),
        "tone": st.floats(1, 3),
        "boundary": st.just("periodic"),
        "colour": st.just("rgb"),
        "data_term": st.just("plain"),
        **dict.fromkeys(["linear_light", "stop_on_rise", "shortcuts"], st.booleans()),
    },
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    CHANGES,
    st.sampled_from([(9, 14), (21, 12, 3)]),
    st.sampled_from([(1, 0), (0, 0), (0, 1), (2, -0.5), (3000, 100)]),
    st.booleans(),
)
@pytest.mark.slow
def test_any_settings_give_a_finite_picture_or_one_line(changes, shape, levels, has_gap):
    image = levels[0] * blocks(shape) + levels[1]
    if has_gap:
        image[2:4, 3] = np.nan
    try:
        result = deblur(image, "disc:1.5", Settings(**changes))
    except InputError as error:
        assert len(str(error).splitlines()) == 1  # noqa: PT017
    else:
        assert result.image.shape == shape
        assert np.isfinite(result.image).all()
        assert np.isfinite([result.metrics.misfit, result.metrics.residual]).all()
