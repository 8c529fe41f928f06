import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import DiscBlur, GaussianBlur, InputError, KernelBlur, MotionBlur
from solver.blur.specs import parse_blur


def covariance(kernel):
    down, right = np.indices(kernel.shape).reshape(2, -1)
    return np.cov([right, -down], aweights=kernel.ravel(), bias=True)


def test_kernels_have_the_spread_of_their_shapes():
    assert covariance(GaussianBlur(2.5).kernel())[0, 0] == pytest.approx(2.5**2, rel=0.02)
    assert covariance(DiscBlur(7.3).kernel())[0, 0] == pytest.approx(7.3**2 / 4, rel=0.02)
    np.testing.assert_allclose(MotionBlur(9, 0).kernel(), np.full((1, 9), 1 / 9))


@pytest.mark.parametrize("angle", [10, 45, 90, 120])
def test_motion_runs_anticlockwise_from_horizontal(angle):
    spreads, directions = np.linalg.eigh(covariance(MotionBlur(20.5, angle).kernel()))
    assert np.degrees(np.arctan2(directions[1, 1], directions[0, 1])) % 180 == pytest.approx(
        angle, abs=0.5
    )
    assert np.sqrt(12 * spreads[1]) == pytest.approx(20.5, rel=0.03)


@pytest.mark.parametrize(
    "blur", [GaussianBlur(1.25), GaussianBlur(7, 17), DiscBlur(7.4), MotionBlur(12.5, -30)]
)
def test_specs_read_back(blur):
    assert parse_blur(blur.spec) == blur


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.zeros((3, 3)), "all zero"),
        ([[np.nan]], "NaN"),
        ([[1, -1]], "more than zero"),
        ([1], "shape"),
        ([["a"]], "numbers"),
    ],
)
def test_bad_kernels_are_named(values, cause):
    with pytest.raises(InputError, match=cause):
        KernelBlur(values)


NUMBERS = st.one_of(st.floats(0, 40).map(str), st.floats().map(str), st.text(max_size=4))


@pytest.mark.slow
@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.sampled_from(["gaussian", "disc", "motion"]) | st.text(max_size=5),
    st.lists(NUMBERS, max_size=3),
)
def test_any_spec_gives_a_kernel_or_one_line(kind, numbers):
    try:
        kernel = parse_blur(f"{kind}:{','.join(numbers)}").kernel()
    except InputError as error:
        assert len(str(error).splitlines()) == 1  # noqa: PT017
    else:
        assert kernel.min() >= 0
        assert kernel.sum() == pytest.approx(1)
