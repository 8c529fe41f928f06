"""Plug-and-play, against dense algebra, and a user's code that goes wrong or never returns."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from solver import RECOMMENDED, InputError, Settings, deblur, degrade, race
from solver.runtime import caller
from tests.pictures import blocks
from tests.solver import oracle

KERNEL = np.array([[0, 1, 2], [1, 6, 3], [0, 2, 1]]) / 16


def shrink(image, noise):
    """The prox of ½‖u‖² with weight noise², so that the minimum is known."""
    return image / (1 + noise**2)


@pytest.mark.parametrize("method", ["admm", "iadmm", "relaxed"])
@pytest.mark.parametrize("shape", [(9, 12), (9, 12, 3)])
def test_a_denoiser_that_is_a_prox_reaches_that_minimum(method, shape):
    f, blur = blocks(shape), oracle.blur_matrix(KERNEL, shape[:2])
    exact = replace(RECOMMENDED, sigma=0.05, delta=2.0, epsilon=0, max_iterations=80)
    result = deblur(f, KERNEL, exact, method=method, denoiser=shrink)
    best = np.linalg.solve(
        blur.T @ blur + 0.05 * np.eye(len(blur)), blur.T @ f.reshape(len(blur), -1)
    )
    np.testing.assert_allclose(result.image, best.reshape(shape), atol=1e-4)
    assert result.metrics.objective is None
    assert "no theorem covers it" in result.notes[-1]


def test_with_a_photographs_settings_it_sees_a_picture_and_improves_it():
    from skimage.restoration import denoise_tv_chambolle

    sharp, seen = blocks((40, 48, 3)), []
    blurred = degrade(sharp, "disc:2", noise=0.01, boundary="unknown")

    def denoise(image, noise):
        seen.append((image.shape[2], np.abs(image[:40, :48] - sharp).mean() < 0.1))
        return denoise_tv_chambolle(image, noise / 2, channel_axis=-1, max_num_iter=20)

    result = deblur(blurred, "disc:2", Settings(tone=1.0), denoiser=denoise, max_iterations=12)
    assert set(seen) == {(3, True)}
    assert np.std(result.image - sharp) < 0.7 * np.std(blurred - sharp)


@pytest.mark.parametrize(
    ("denoiser", "complaint"),
    [
        (lambda image, _: image[1:], r"the denoiser: it returned shape \(8, 12\), and not \(9, 12"),
        (lambda image, _: None, "returned NoneType"),
        (lambda image, _: image * np.nan, "NaN"),
        (lambda image: image, "TypeError"),
        (np.reshape, "the denoiser reshape: TypeError"),
        (3, "must be a function"),
        ("missing.py:mine", "no such file"),
    ],
)
def test_a_denoiser_that_goes_wrong_is_named(denoiser, complaint):
    with pytest.raises(InputError, match=complaint):
        deblur(blocks((9, 12)), KERNEL, RECOMMENDED, denoiser=denoiser)


def test_a_method_that_never_yields_is_given_up_once_and_interrupted(monkeypatch):
    monkeypatch.setattr(caller, "_GRACE", 0.01)
    calls, ended = [], threading.Event()

    class Stuck:
        def iterates(self, problem):
            calls.append(self)
            try:
                while len(calls) < 100:
                    time.sleep(0.001)
            finally:
                ended.set()
            yield problem.start

    stuck, admm = race(blocks((16, 16)), KERNEL, methods=[Stuck, "admm"], gap=0.1, patience=0.3)
    assert stuck["remark"] == "Failed: it gave no answer in 0.3 s"
    assert admm["iterations"]
    assert len(calls) == 1
    assert ended.wait(30)
