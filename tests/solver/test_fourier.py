import numpy as np
import pyfftw
import pytest
from scipy import ndimage

from solver import Settings, deblur
from solver.runtime import fourier, wisdom
from solver.runtime.convolution import Convolution
from solver.runtime.fourier import Transform, aligned_empty, transfer_function
from tests.pictures import sample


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


@pytest.mark.parametrize("shape", [(3, 640, 648), (3, 641, 645)])
def test_large_planes_are_convolved_as_scipy_does(shape):
    rng = np.random.default_rng(0)
    kernel = rng.random((3, 5))
    blur = Convolution(np.ascontiguousarray(transfer_function(kernel, shape[1:]).T), shape)
    planes = blur.empty()
    planes[:] = rng.random(shape)
    expected = ndimage.convolve(planes, kernel[np.newaxis], mode="wrap")
    np.testing.assert_allclose(blur.apply(planes, planes), expected, atol=1e-4)


@pytest.mark.parametrize("boundary", ["periodic", "unknown"])
def test_channels_that_take_turns_are_restored_the_same(boundary, monkeypatch):
    image = sample("astronaut.png")[100:164, 200:248]
    settings = Settings(boundary=boundary, sigma=2e-3, delta=10.0, epsilon=0, max_iterations=6)
    at_once = deblur(image, "disc:2", settings, noise=0.01)
    monkeypatch.setattr(fourier, "_LARGE_PLANE", 0)
    in_turn = deblur(image, "disc:2", settings, noise=0.01)
    np.testing.assert_allclose(in_turn.image, at_once.image, atol=1e-4)
    assert in_turn.metrics.objective == pytest.approx(at_once.metrics.objective, rel=1e-4)


def test_a_calling_programs_own_plans_are_still_known_afterwards(monkeypatch):
    monkeypatch.setattr(wisdom, "_theirs", [])
    line = pyfftw.empty_aligned(24, "complex64")
    pyfftw.FFTW(line, line, flags=["FFTW_MEASURE"])
    with wisdom.set_aside():
        deblur(np.eye(24), "disc:2")
        with pytest.raises(RuntimeError, match="wisdom"):
            pyfftw.FFTW(line, line, flags=["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
    pyfftw.FFTW(line, line, flags=["FFTW_MEASURE", "FFTW_WISDOM_ONLY"])
