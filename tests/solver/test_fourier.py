import numpy as np
import pyfftw
import pytest

from solver import deblur
from solver.runtime import wisdom
from solver.runtime.fourier import Transform, aligned_empty


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (1, 3, 2), (3, 7, 4), (2, 9, 6), (1, 70, 33), (1, 130, 50), (3, 300, 260)]
)
def test_the_transform_is_numpys_transposed_and_inverts(shape, dtype):
    planes, back = aligned_empty(shape, dtype), aligned_empty(shape, dtype)
    planes[:] = np.random.default_rng(0).standard_normal(shape)
    expected = np.fft.rfft2(planes.astype(float)).swapaxes(1, 2)
    rounding = 50 * np.finfo(dtype).eps
    transform = Transform(shape, dtype)
    spectrum = transform.forward(planes)
    np.testing.assert_allclose(spectrum, expected, atol=rounding * np.abs(expected).max())
    transform.inverse(back)
    np.testing.assert_allclose(back / planes[0].size, planes, atol=rounding)


def test_a_calling_programs_own_plans_are_still_known_afterwards(monkeypatch):
    monkeypatch.setattr(wisdom, "_theirs", [])
    line = pyfftw.empty_aligned(24, "complex64")
    pyfftw.FFTW(line, line, flags=["FFTW_MEASURE"])
    with wisdom.set_aside():
        deblur(np.eye(24), "disc:2")
        with pytest.raises(RuntimeError, match="wisdom"):
            pyfftw.FFTW(line, line, flags=["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
    pyfftw.FFTW(line, line, flags=["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
