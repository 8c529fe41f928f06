"""IADMM in three dimensions, against dense algebra and a general optimiser."""

import pickle
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage, optimize, signal

from solver import VOLUME, InputError, deblur, deblur_volume
from solver.runtime import memory
from solver.volume import VolumeRun, blocks, grid, plan_volume
from solver.volume.detector import Detector, measure_detector
from solver.volume.prior import FLOOR
from tests.data import ROOT
from tests.pictures import rms
from tests.specimens import KINDS, OFFSET, VOXEL, pupil_psf, recorded, volume_psnr

pytestmark = pytest.mark.slow  # the first of them compiles the loop

PSF = pupil_psf((9, 17, 17))
GRID = 8, 8, 8


@cache
def small(kind, shape=(16, 46, 46)):
    return recorded(kind, 3, shape=shape, psf=PSF)


def dense_problem(**changes):
    """A plan and its stack; and on the grid, K, the differences, the weights and the light."""
    rng = np.random.default_rng(0)
    psf, stack = rng.random((3, 2, 3)), rng.poisson(40 * rng.random((4, 5, 5)) ** 4) + 10.0
    stack[1, 2, 3] = np.nan
    plan = plan_volume(stack, psf, replace(VOLUME, epsilon=0, **changes), (0.3, 0.2, 0.1))
    plan = replace(plan, detector=Detector(10, 1, 4), unit=8, variance=12, detail=600)
    assert grid.grid_for(stack.shape, plan.margin) == GRID
    basis = np.eye(512).reshape(-1, *GRID)
    blur = np.array([ndimage.convolve(x, psf / psf.sum(), mode="wrap").ravel() for x in basis]).T
    differences = [
        scale * (np.roll(basis, -1, axis) - basis).reshape(512, -1).T
        for axis, scale in zip((1, 2, 3), (1 / 3, 1 / 2, 1), strict=True)
    ]
    filled, weights, light = np.nan_to_num(stack, nan=18), np.zeros(GRID), np.zeros(GRID)
    weights[:4, :5, :5] = 12 / (ndimage.uniform_filter(filled, 3) - 6) * np.isfinite(stack)
    light[:4, :5, :5] = (filled - 10) / 8
    return plan, stack, blur, differences, weights.ravel(), light.ravel()


@pytest.mark.parametrize("penalty", ["tv-iso", "tv1"])
def test_it_reaches_the_minimum_that_a_general_optimiser_finds(penalty):
    plan, stack, blur, differences, weights, light = dense_problem(
        penalty=penalty, max_iterations=1500, alpha=0.3
    )
    gradient, sigma, roughness = np.vstack(differences), plan.sigma, plan.roughness

    def objective(u):
        gap, slopes, floor = blur @ u - light, (gradient @ u).reshape(3, -1), u + FLOOR
        squares = np.sum(slopes**2, axis=0)
        lengths = np.sqrt((squares if penalty == "tv-iso" else slopes**2) + 1e-6)
        value = (
            weights @ gap**2 / 2 + sigma * lengths.sum() + roughness * np.sum(squares / floor) / 2
        )
        pull = (sigma / lengths + roughness / floor) * slopes
        own = blur.T @ (weights * gap) - roughness * squares / floor**2 / 2
        return value, own + gradient.T @ pull.ravel()

    best = optimize.minimize(
        objective, np.ones(512), jac=True, bounds=[(0, None)] * 512, options={"ftol": 1e-11}
    )
    result, expected = VolumeRun(stack, plan).result(), 10 + 8 * best.x.reshape(GRID)[:4, :5, :5]
    assert result.metrics.objective == pytest.approx(best.fun, rel=2e-3)
    assert rms(result.image - expected) < 0.01 * expected.std()


def test_each_iterate_is_that_of_the_papers_equations_solved_densely():
    plan, stack, blur, differences, weights, light = dense_problem(penalty="tv-half", alpha=0.4)
    run, split = VolumeRun(stack, plan), np.vstack([*differences, np.eye(512)])
    sigma, delta, mu = plan.sigma, plan.delta, 0.1
    u, target = run._loop.planes.ravel().astype(float), run._loop._data_term._target.ravel().copy()
    p = p_hat = np.zeros(4 * 512)
    d, shares = np.zeros(512), np.linspace(0, 1, 4001)[:, None]
    for _ in range(4):
        t = split @ u - p_hat / delta
        tried = shares * t[:-512]  # the prox of |x|^½, by brute force
        costs = np.sqrt(abs(tried)) / delta + (tried - t[:-512]) ** 2 / 2
        v = np.concatenate([shares[costs.argmin(axis=0), 0] * t[:-512], t[-512:].clip(0)])
        u = np.linalg.solve(
            mu * blur.T @ blur + sigma * delta * split.T @ split,
            mu * blur.T @ target + sigma * split.T @ (delta * v + p_hat),
        )
        p_new, d_new = p_hat - delta * (split @ u - v), target - blur @ u
        p, p_hat, d, d_hat = p_new, p_new + 0.4 * (p_new - p), d_new, d_new + 0.4 * (d_new - d)
        target = (weights * light + mu * (blur @ u - d_hat)) / (weights + mu) + d_hat
        run.step()
        framed = u.reshape(GRID)[:4, :5, :5]
        level = optimize.brentq(lambda x, u=framed: (u - x).clip(0).sum() - u.sum(), -1, 9)
        expected = 10 + 8 * (framed - level).clip(0)
        assert rms(run.volume() - expected) < 0.005 * expected.std()


@pytest.mark.parametrize("kind", KINDS)
def test_the_defaults_beat_the_best_wiener_filter(kind):
    stack, truth = small(kind)
    result = deblur_volume(stack, PSF, voxel=VOXEL, reference=truth)
    wide = np.pad(stack.astype(float), 12, "symmetric")
    transfer, spectrum = grid.transfer_of(PSF, wide.shape), grid.forward(wide - wide.mean())
    filters = (transfer.conj() / (abs(transfer) ** 2 + x) for x in np.logspace(-4, -1, 7))
    linear = (grid.inverse(spectrum * x, wide.shape)[12:-12, 12:-12, 12:-12] for x in filters)
    best = max(volume_psnr(each + wide.mean(), truth) for each in linear)
    assert volume_psnr(result.image, truth) > best + 1
    assert result.metrics.error == pytest.approx(np.linalg.norm(result.image - truth), rel=1e-4)
    assert result.image.min() > OFFSET - 10


def test_a_beads_light_is_kept_in_any_units():
    bead = np.zeros((16, 40, 40))
    bead[7:9, 19:22, 18:21] = 2e4
    stack = np.random.default_rng(0).poisson(signal.fftconvolve(bead, PSF, "same").clip(0))
    counts, scaled = (deblur_volume(x, PSF, voxel=VOXEL).image for x in (stack, 1e-3 * stack + 5))
    assert counts[5:11, 16:25, 15:24].sum() == pytest.approx(bead.sum(), rel=0.02)
    assert counts.sum() == pytest.approx(bead.sum(), rel=0.02)
    assert rms((scaled - 5) * 1e3 - counts) < 0.02 * counts.std()


@pytest.mark.parametrize(("gain", "offset"), [(1, 100), (7.5, 2000), (0.4, 0)])
def test_the_detector_is_measured_from_the_noise(gain, offset):
    rng, light = np.random.default_rng(0), np.linspace(60, 600, 64) + np.zeros((40, 64, 1))
    found = measure_detector(gain * (rng.poisson(light) + rng.normal(0, 1.7, light.shape)) + offset)
    assert found.gain == pytest.approx(gain, rel=0.04)
    assert found.offset == pytest.approx(offset, abs=8 * gain)


def test_saturated_voxels_may_be_brighter_than_they_were_recorded():
    stack, truth = small("nuclei")
    clipped = np.minimum(stack, 800)
    known = deblur_volume(clipped, PSF, voxel=VOXEL)
    hidden = deblur_volume(clipped + np.random.default_rng(0).random(stack.shape), PSF, voxel=VOXEL)
    assert "saturated" in known.notes[0]
    assert volume_psnr(known.image, truth) > volume_psnr(hidden.image, truth) + 0.5


def test_blocks_leave_no_seams(monkeypatch):
    stack, truth = small("membranes", (12, 120, 100))
    whole, done = deblur_volume(stack, PSF, voxel=VOXEL).image, []
    monkeypatch.setattr(blocks, "_BLOCK_MEMORY", 2.5e7)
    assert np.prod(blocks._counts(stack.shape, plan_volume(stack, PSF, voxel=VOXEL), 2.5e7)) >= 4
    tiled = deblur_volume(stack, PSF, voxel=VOXEL, progress=done.append).image
    assert abs(tiled - whole).max() < 0.02 * np.ptp(truth)
    assert done == sorted(done)


def test_a_cluster_restores_a_zarr_volume_without_seams_by_the_manuals_recipe(
    tmp_path, monkeypatch
):
    distributed, zarr = (pytest.importorskip(x) for x in ("dask.distributed", "zarr"))
    stack, truth = small("membranes", (12, 120, 100))
    monkeypatch.chdir(tmp_path)
    zarr.create_array("stack.zarr", data=stack, chunks=(12, 60, 50))
    *_, recipe = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/volumes.md").read_text("utf-8"), re.S
    )
    with distributed.Client(n_workers=2, processes=False, dashboard_address=None):
        exec(recipe, names := {"optics": PSF, "voxel": VOXEL})
    whole = pickle.loads(pickle.dumps(names["frozen"]))(stack)
    assert abs(zarr.open("restored.zarr")[:] - whole).max() < 0.02 * np.ptp(truth)


def test_three_planes_are_planes_and_a_picture_is_no_volume():
    stack = small("nuclei")[0]
    assert deblur_volume(stack[:3], PSF, max_iterations=2).image.shape == (3, 46, 46)
    assert deblur_volume(stack[..., :3], PSF, max_iterations=2).image.shape == (16, 46, 3)
    with pytest.raises(InputError, match="deblur_volume"):
        deblur(stack, "disc:2")
    with pytest.raises(InputError, match="needs a volume"):
        deblur(stack[0], "widefield:1.3,520,1.515")


@pytest.mark.parametrize("value", [0, -5.0, 1e30])
def test_an_even_volume_stays_as_it_is(value):
    result = deblur_volume(np.full((4, 9, 9), value), PSF[3:6, 6:11, 6:11])
    np.testing.assert_allclose(result.image, value, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stack": np.ones((9, 9))}, "shape"),
        ({"stack": np.full((4, 9, 9), np.nan)}, "no finite"),
        ({"psf": np.ones((3, 3))}, r"shape \(Z, H, W\)"),
        ({"psf": "disc:3"}, "flat blur"),
        ({"psf": "widefield:1.3,520,1.515"}, "size of a voxel"),
        ({"psf": "widefield:1.6,520,1.515"}, "aperture"),
        ({"voxel": (1, 0, 1)}, "voxel's side"),
        ({"penalty": "learned"}, "only pictures"),
        ({"boundary": "periodic"}, "does not apply"),
        ({"reference": np.ones((4, 9, 8))}, "does not match"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=words):
        deblur_volume(**{"stack": np.ones((4, 9, 9)), "psf": PSF} | changes)


def test_what_cannot_fit_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"4096×4096×512.*GB"):
        deblur_volume(np.broadcast_to(np.uint16(7), (512, 4096, 4096)), PSF, progress=pytest.fail)
