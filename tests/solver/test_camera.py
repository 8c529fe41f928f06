"""The camera's data term: its mathematics, and the pictures that it exists for."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, optimize

from solver import DiscBlur, GaussianBlur, InputError, Settings, deblur, degrade
from solver.arrays import dilated
from solver.camera.clipping import ceiling
from solver.camera.jpeg import compression_noise
from solver.camera.tone import SrgbCurve, ToneCurve
from solver.pipeline import Problem, make_plan
from solver.runtime.convolution import Convolution
from solver.runtime.fourier import transfer_function
from solver.simulation import random_trail
from tests.benchmarks.camera import photograph, through_jpeg
from tests.benchmarks.scoring import capture, psnr
from tests.pictures import blocks, rms, sample
from tests.runs import start
from tests.solver import oracle

DISC = DiscBlur(4).kernel()
TRAIL = random_trail(17, np.random.default_rng(2))
PLAIN = Settings(data_term="plain")


def shot(scene, kernel=DISC, noise=0.004):
    return capture(scene, kernel, noise, np.random.default_rng(0))


def response(image, kernel):
    return make_plan(Problem(image, kernel), Settings()).response


def best_plain(image, kernel, truth):
    return max(
        psnr(deblur(image, kernel, replace(PLAIN, sigma=sigma)).image, truth)
        for sigma in np.geomspace(1e-4, 1e-2, 7)
    )


class DenseObjective:
    """E(u) from the model's weights, with dense matrices."""

    def __init__(self, run):
        model = run.solver.model
        self.model, self.sigma, shape = model, run.plan.sigma, model.shape[1:]
        self.blur = oracle.blur_matrix(model.blur.typical, shape)
        self.gradient = np.vstack(oracle.difference_matrices(shape))
        data_weights = np.empty(model.shape)
        model.write_data_weights(data_weights, run.settings.halos)
        self.data_weights, self.light = (
            a.reshape(len(a), -1) for a in (data_weights, model.observed)
        )
        self.slopes = np.tile(model.slopes.ravel(), 2)
        self.basis = np.eye(1) if model.basis is None else model.basis
        self.penalty = run.settings.penalty

    def __call__(self, planes):
        u = planes.reshape(len(self.data_weights), -1)
        gap = self.basis.T @ u @ self.blur.T - self.light
        gap[(self.data_weights < 0) & (gap > 0)] = 0
        steps, weights = u @ self.gradient.T / self.slopes, self.model.channel_weights
        if self.penalty == "tv-iso":
            squares = np.sum((weights[:, None] * steps) ** 2, axis=0)
            variation = np.sqrt(squares.reshape(2, -1).sum(axis=0)).sum()
        else:
            variation = weights @ [oracle.phi(self.penalty, each) for each in steps]
        return np.sum(np.abs(self.data_weights) * gap**2) / 2 + self.sigma * variation


def small_run(shape, penalty, count):
    scene = blocks(shape) if len(shape) == 2 else blocks(shape[:2])[..., None] * [1, 0.9, 0.7]
    image = (1.3 * scene + 0.02 * np.random.default_rng(0).standard_normal(shape)).clip(0.01, 1)
    settings = Settings(
        penalty=penalty, sigma=2e-3, tone=2, halos=3, epsilon=0, precision="double", delta=40.0
    )
    run = start(
        Problem(image, [[1, 2, 0], [2, 5, 1], [0, 1, 1]]), replace(settings, max_iterations=count)
    )
    run.result()
    return run


@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 3)])
@pytest.mark.parametrize("penalty", ["tv1", "tv-iso", "tv-half"])
def test_the_plotted_objective_is_the_documented_one(shape, penalty):
    run = small_run(shape, penalty, 7)
    objective = DenseObjective(run)
    assert (objective.data_weights < 0).any()
    assert np.ptp(objective.slopes) > 1
    assert run.metrics.objective == pytest.approx(objective(run.solver.planes), rel=1e-8)


@pytest.mark.parametrize(("shape", "penalty"), [((9, 11), "tv1"), ((9, 11, 3), "tv-iso")])
@pytest.mark.slow
def test_the_loop_reaches_that_objectives_minimum(shape, penalty):
    def gain_by_search(count):
        run = small_run(shape, penalty, count)
        objective, u = DenseObjective(run), run.solver.planes
        others = (
            small_run(shape, penalty, 3).solver.planes,
            ndimage.uniform_filter(u, (1, 3, 3)),
            0 * u,
        )
        lowest = min(
            optimize.minimize_scalar(lambda t, v=v: objective(u + t * (v - u)), (-0.01, 0.01)).fun
            for v in others
        )
        return 1 - lowest / objective(u)

    assert gain_by_search(6) > 1e-3
    assert gain_by_search(4000) < 1e-6


def test_convolution_and_its_adjoint_equal_the_dense_ones():
    kernel, shape = np.arange(6.0).reshape(2, 3), (8, 16)
    blur = Convolution(transfer_function(kernel, shape).T.copy(), (1, *shape))
    planes, matrix = blur.empty(), oracle.blur_matrix(kernel, shape)
    planes[:] = np.random.default_rng(0).random(shape)
    for adjoint, dense in ((False, matrix), (True, matrix.T)):
        found = blur.apply(planes, blur.empty(), adjoint=adjoint)
        np.testing.assert_allclose(found.ravel(), dense @ planes.ravel(), rtol=1e-5)


@pytest.mark.parametrize("curve", [ToneCurve(), ToneCurve(2.2, 0.8), SrgbCurve()])
def test_a_curve_undoes_itself_and_knows_its_slope(curve):
    values = np.linspace(0.4, 1.2, 9)
    light = curve.to_light(values)
    np.testing.assert_allclose(curve.to_values(light), values)
    slope = (curve.to_light(values + 1e-6) - light) / 1e-6
    np.testing.assert_allclose(curve.slope(light), slope, rtol=0.02)


@pytest.mark.parametrize("name", ["astronaut.png", "coffee.png"])
@pytest.mark.parametrize("gamma", [1.0, 1.8, 2.2])
@pytest.mark.slow
def test_the_tone_curve_is_found(name, gamma):
    blurred, _ = photograph(sample(name), TRAIL, gamma=gamma)
    assert response(through_jpeg(blurred), TRAIL).tone.gamma == pytest.approx(gamma, abs=0.41)


def test_the_tone_curve_can_be_set():
    blurred, truth = photograph(sample("astronaut.png", 200), TRAIL)
    right, srgb, wrong = (
        psnr(deblur(blurred, TRAIL, Settings(**tone)).image, truth)
        for tone in ({"tone": 2.2}, {"linear_light": True}, {"tone": 1})
    )
    assert min(right, srgb) > wrong + 2
    with pytest.raises(InputError, match="sRGB"):
        Settings(tone=2, linear_light=True)


@pytest.mark.slow
def test_a_night_scene_beats_the_plain_data_term():
    blurred, truth = photograph(sample("astronaut.png", 300), TRAIL, night=True)
    camera, plain = (deblur(through_jpeg(blurred), TRAIL, s).image for s in (Settings(), PLAIN))
    assert psnr(camera, truth) > psnr(plain, truth) + 2


def highlights(top=1.0, channels=None):
    scene = 0.3 * sample(side=160)
    spots = np.zeros(scene.shape, bool)
    spots[40:43, 50:53] = spots[110:113, 100:103] = True
    lit = np.where(spots, 12, scene)
    blurred, truth = shot(lit if channels is None else np.dstack([lit, scene, scene]))
    return blurred * top, truth * top, ndimage.binary_dilation(spots, iterations=12)[4:-4, 4:-4]


@pytest.mark.parametrize("variety", ["8 bits", "12 bits in 16", "jpeg", "red alone"])
def test_highlights_come_back_as_points_without_black_rings(variety):
    top = 4095 / 65535 if variety == "12 bits in 16" else 1
    blurred, truth, near = highlights(top, 3 if variety == "red alone" else None)
    blurred = through_jpeg(blurred) if variety == "jpeg" else blurred
    restored = deblur(blurred, DISC).image
    before, after, truth = (
        np.atleast_3d(a)[..., 0][near] / top for a in (blurred, restored, truth)
    )
    assert np.sum(after > 0.9) < 0.6 * np.sum(before > 0.9)
    assert np.sum(after < truth.clip(0, 1) - 0.15) <= 4


def test_a_kernel_with_negative_lobes_restores_highlights_too():
    kernel = np.pad(DISC, 2, constant_values=-0.001)
    kernel /= kernel.sum()
    blurred, truth = shot(np.where(blocks((120, 120)) > 0.84, 6, 0.2 * sample(side=120)), kernel)
    assert (
        psnr(deblur(blurred, kernel).image, truth.clip(0, 1)) > psnr(blurred, truth.clip(0, 1)) + 3
    )


def test_a_ceiling_is_a_pile_up_and_not_just_the_brightest_level():
    blurred, _ = shot(sample(side=200))
    assert ceiling(0.7 * blurred.clip(0, 0.8)) == pytest.approx(0.56)
    assert ceiling(0.7 * blurred) == np.inf


def test_halos_calm_a_wrong_kernel():
    blurred, truth, near = highlights()
    wrong = DiscBlur(4.5).kernel()
    crisp, default, calm = (
        rms(
            (deblur(blurred, wrong, Settings(halos=h)).image.clip(0, 1) - truth)[near & (truth < 1)]
        )
        for h in (0, 1, 4)
    )
    assert calm < default < crisp


def test_a_wrong_kernel_is_noticed():
    blurred, _ = photograph(sample("astronaut.png", 300), TRAIL, night=True)
    wrong = TRAIL + 0.4 * np.roll(TRAIL, 3, axis=0)
    true_error, wrong_error = (response(blurred, k).main.kernel_error for k in (TRAIL, wrong))
    assert wrong_error > 2 * true_error


@pytest.mark.slow
def test_in_colour_a_slightly_wrong_kernel_gets_a_real_lenss_whole_allowance():
    blurred = degrade(sample("astronaut.png", 300), TRAIL, noise=0.002, boundary="unknown")
    exact, slight, clear = (
        response(blurred, TRAIL + echo * np.roll(TRAIL, 3, axis=0)).main.kernel_error
        for echo in (0, 0.06, 0.1)
    )
    assert 2 * exact < slight == pytest.approx(clear)


@pytest.mark.parametrize(("quality", "step"), [(30, 19), (50, 11.5), (75, 6)])
def test_jpegs_step_is_read_from_cropped_and_turned_pixels(quality, step):
    """The steps are from the standard's luminance table, as libjpeg scales it."""
    image = through_jpeg(shot(sample("coffee.png"))[0], quality)
    for view in (image, np.rot90(image[3:, :-5])):
        assert compression_noise(view) * 255 * 12**0.5 == pytest.approx(step, rel=0.06)
    assert compression_noise(shot(sample("coffee.png"))[0]) == 0


@pytest.mark.parametrize("quality", [30, 75])
@pytest.mark.slow
def test_sigma_copes_with_jpeg(quality):
    blurred, truth = shot(sample("astronaut.png", 240).mean(axis=2))
    blurred = through_jpeg(blurred, quality)
    assert psnr(deblur(blurred, DISC).image, truth) > best_plain(blurred, DISC, truth) - 0.5


@pytest.mark.slow
def test_sigma_copes_with_an_enlarged_picture():
    def enlarged(image):
        larger = Image.fromarray(image.astype("f4")).resize((360, 360), Image.BICUBIC)
        return np.round(np.clip(larger, 0, 1) * 255) / 255

    scene = sample("astronaut.png")[60:186, 160:286].mean(axis=2)
    blurred, truth = map(enlarged, shot(scene, DiscBlur(3).kernel(), 0.006))
    kernel = DiscBlur(9).kernel()
    assert psnr(deblur(blurred, kernel).image, truth) > best_plain(blurred, kernel, truth) - 1


def counts(peak, seed):
    """Photon counts of glowing spots, and their truth."""
    rng, scene = np.random.default_rng(seed), np.zeros((172, 172))
    scene[tuple(rng.integers(172, size=(2, 60)))] = rng.uniform(0.2, 1, 60)
    scene = ndimage.gaussian_filter(scene, 1.5)
    scene *= peak / scene.max()
    return rng.poisson(ndimage.gaussian_filter(scene, 2) + 5.0)[6:-6, 6:-6], scene[6:-6, 6:-6] + 5


def test_an_offset_and_a_hot_pixel_change_nothing():
    blurred, truth = counts(400, 0)
    hot = blurred.copy()
    hot[80, 90] = 60000

    def error(image, offset):
        restored = deblur((image + offset).astype(np.uint16), GaussianBlur(2)).image
        return rms(restored * 65535 - offset - truth)

    control = error(blurred, 100)
    assert control < 0.7 * rms(blurred - truth)
    assert max(error(blurred, 32768), error(hot, 100)) < 1.06 * control


def test_noise_that_grows_with_brightness_is_measured():
    blurred, _ = counts(20000, 0)
    signal = response(blurred.astype(np.uint16), GaussianBlur(2).kernel()).main
    # A count's variance is the count.
    assert signal.photon_noise * signal.noise**2 * 65535 == pytest.approx(1, rel=0.35)


def test_stains_do_not_leak_into_each_other():
    (red, _), (green, truth) = counts(20000, 1), counts(300, 2)
    result = deblur(np.dstack([red, green, 0 * red]).astype(np.uint16), GaussianBlur(2))
    assert rms(result.image[..., 1] * 65535 - truth) < 0.75 * rms(green - truth)
    assert np.abs(result.image[..., 2]).max() * 65535 < 0.5
    assert "restored alone" in result.notes[0]
    assert not deblur(shot(sample("coffee.png", 120))[0], DISC).notes


@pytest.mark.parametrize("radius", [1, 3])
@pytest.mark.parametrize("shape", [(2, 9), (23, 17)])
def test_dilation_is_a_square_maximum_filter(shape, radius):
    labels = np.random.default_rng(0).integers(0, 200, shape)
    for values in (labels, labels.T > 190):
        expected = ndimage.maximum_filter(values, 2 * radius + 1)
        np.testing.assert_array_equal(dilated(values, radius), expected)
