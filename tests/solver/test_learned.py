"""The learned prior. None of these pictures was in its training."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from solver import (
    RECOMMENDED,
    DiscBlur,
    InputError,
    Settings,
    StopReason,
    deblur,
    degrade,
    iterate,
    recipe_for,
)
from solver.learned import fusion, prior, session
from solver.pipeline import Problem, Viewport, make_plan, tiles
from tests.benchmarks.camera import aligned_psnr
from tests.benchmarks.scoring import capture, load, psnr
from tests.data import DATA, needs_data
from tests.pictures import blocks, rms, sample

DISC = DiscBlur(3).kernel()
LEARNED = Settings(penalty="learned")


def photograph(name="camera.png", side=160, noise=0.015):
    return capture(sample(name, side=side), DISC, noise, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["camera.png", "astronaut.png"])
@pytest.mark.parametrize("base", [Settings(), Settings(data_term="plain")], ids=["camera", "plain"])
@pytest.mark.slow
def test_it_beats_total_variation(name, base):
    blurred, truth = photograph(name)
    quick, best = (deblur(blurred, DISC, s).image for s in (base, replace(base, penalty="learned")))
    assert psnr(best, truth) > psnr(quick, truth) + 0.4


def prior_and_fused(picture, blur):
    """The last two iterates under a kernel that may be wrong, before the guard acts."""
    plan = make_plan(Problem(picture, blur), replace(LEARNED, guard=True, tone=2))
    cut_short = replace(plan)
    vars(cut_short)["recipe"] = replace(plan.recipe, stages=plan.recipe.stages[:-1])
    return [Viewport().solve(each, lambda _: None).image for each in (cut_short, plan)]


@pytest.mark.slow
def test_the_fusion_network_lessens_a_wrong_kernels_harm_and_keeps_a_right_ones_gain():
    truth = sample("coffee.png")[100:212, 200:312]
    picture = degrade(truth**2, "motion:5,30", noise=0.002, boundary="unknown") ** 0.5
    (ruined, saved), (restored, kept) = (
        [psnr(each, truth) - psnr(picture, truth) for each in prior_and_fused(picture, blur)]
        for blur in ("motion:9,100", "motion:5,30")
    )
    assert saved > ruined + 1.5
    assert kept > 0.85 * restored > 2


@pytest.mark.slow
def test_the_fusion_network_expects_about_the_gain_that_it_makes():
    truth, settings = sample("coffee.png")[60:260, 130:450], replace(LEARNED, guard=True, tone=2)
    for blur in ("gaussian:0.7", "disc:3", "motion:11,30"):
        picture = degrade(truth**2, blur, noise=0.002, boundary="unknown") ** 0.5
        result = deblur(picture, blur, settings)
        gain = psnr(result.image, truth) - psnr(picture, truth)
        assert result.metrics.expected_gain == pytest.approx(gain, rel=0.5)
        assert {each.expected_gain for each in result.history[:-1]} == {None}


@pytest.mark.slow
@needs_data
def test_the_fusion_network_gains_on_a_real_shake_in_poor_light():
    picture, truth = (load(DATA / "realblur" / f"sheet14{x}.png")[..., :3] for x in ("", "_truth"))
    results = prior_and_fused(picture, "motion:3.9,43")
    of_prior, fused = (aligned_psnr(each, truth, border=16) for each in results)
    assert fused > of_prior + 0.5


@pytest.mark.parametrize(("guard", "fuses"), [(True, True), ("auto", False)])
def test_the_fusion_network_follows_only_a_kernel_that_may_be_wrong(guard, fuses):
    settings = replace(LEARNED, guard=guard)
    recipe = recipe_for(photograph("astronaut.png", 70, 0.004)[0], DISC, settings)
    assert ("fusion" in str(recipe.stages[-1])) == fuses


def test_the_quick_result_comes_first_and_no_iterate_has_an_objective():
    blurred, truth = photograph(side=80)
    *iterates, result = iterate(blurred, DISC, LEARNED, reference=truth)
    np.testing.assert_array_equal(
        iterates[-len(prior.ALL_ITERATIONS)].image, deblur(blurred, DISC).image
    )
    assert result.stop_reason is StopReason.PASSES_DONE
    assert {metrics.objective for metrics in result.history} == {None}
    assert result.metrics.error == pytest.approx(np.linalg.norm(result.image - truth), rel=1e-4)


def test_unrolled_iterations_that_run_away_end_with_the_last_sound_picture():
    blurred = degrade(blocks((37, 50, 3)), DISC, noise=0.004, boundary="unknown")
    result = deblur(blurred, "gaussian:7,17", replace(LEARNED, tone=3, halos=0))
    assert result.stop_reason is StopReason.DIVERGED
    assert np.isfinite(result.image).all()


def test_the_misfit_is_that_of_the_picture():
    blurred = degrade(sample(side=75), DISC, noise=0.01)
    result = deblur(blurred, DISC, replace(RECOMMENDED, penalty="learned"), noise=0.01)
    reblurred = ndimage.convolve(result.image, DISC, mode="wrap")
    assert result.metrics.misfit == pytest.approx(rms(reblurred - blurred), rel=1e-3)


@pytest.mark.parametrize(("cap", "reason"), [(2, "max_iterations"), (7, "passes_done")])
def test_the_cap_holds(cap, reason):
    result = deblur(photograph(side=48)[0], DISC, replace(LEARNED, max_iterations=cap))
    assert (len(result.history), result.stop_reason) == (cap, reason)


@pytest.mark.slow
def test_tiles_leave_no_seams(monkeypatch):
    blurred, truth = photograph("astronaut.png", 230)
    whole = deblur(blurred, DISC, LEARNED).image
    monkeypatch.setattr(prior, "PRIOR", replace(prior.PRIOR, tile=96))
    assert np.abs(deblur(blurred, DISC, LEARNED).image - whole).max() < 2 / 255
    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 100**2)
    monkeypatch.setattr(tiles, "_TILE_SIDES", (150, 150))
    assert (
        psnr(deblur(blurred, DISC, replace(LEARNED, shortcuts=False)).image, truth)
        > psnr(whole, truth) - 0.1
    )


@pytest.mark.parametrize("scale", [1 / 64, 4096])
@pytest.mark.slow
def test_the_scale_of_the_data_hardly_matters(scale):
    blurred, truth = photograph()
    scaled = deblur(scale * blurred, DISC, LEARNED).image / scale
    assert psnr(scaled, truth) > psnr(deblur(blurred, DISC, LEARNED).image, truth) - 0.25


def test_it_invents_nothing_in_noise():
    grain = 0.5 + 0.02 * np.random.default_rng(0).standard_normal((96, 96))
    assert deblur(grain, DISC, LEARNED).image[8:-8, 8:-8].std() < grain.std() / 6


def test_smoothing_smooths():
    blurred, _ = photograph(side=96)
    results = (deblur(blurred, DISC, replace(LEARNED, smoothing=s)) for s in (0.2, 1, 8))
    rough, usual, smooth = (np.median(np.abs(ndimage.laplace(r.image))) for r in results)
    assert rough > 1.2 * usual > 1.4 * smooth


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_clean_data_are_not_spoilt(noise):
    truth = sample(side=96)
    blurred = degrade(truth, noise=noise)
    quick, best = (
        deblur(blurred, "gaussian:7,17", replace(RECOMMENDED, penalty=penalty), noise=noise).image
        for penalty in ("tv-iso", "learned")
    )
    assert psnr(best, truth) > psnr(quick, truth) - 0.1


@pytest.mark.parametrize("shape", [(5, 7), (17, 19, 3)])
@pytest.mark.parametrize(
    "changes",
    [{}, {"colour": "rgb"}, {"boundary": "periodic", "model": "split"}],
)
def test_any_size_and_model_is_taken(shape, changes):
    picture = sample("astronaut.png" if len(shape) == 3 else "camera.png", side=40)
    picture = picture[: shape[0], : shape[1]]
    quick, best = (
        deblur(picture, [[1]], replace(base, **changes), noise=0.002).image
        for base in (Settings(), LEARNED)
    )
    assert rms(best - picture) < rms(quick - picture) + 0.015


@pytest.mark.slow
def test_the_runtime_is_imported_only_when_needed_and_its_absence_is_explained(monkeypatch):
    code = "import sys, solver; solver.deblur([[0.5] * 9] * 9, [[1]]); print(sorted(sys.modules))"
    assert "onnxruntime" not in subprocess.check_output([sys.executable, "-c", code], text=True)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match="need ONNX Runtime"):
        session.Accelerated(fusion.FUSION.weights)


@pytest.mark.slow
def test_a_large_picture_takes_a_short_course_to_nearly_the_same_end(monkeypatch):
    blurred, truth = photograph("astronaut.png", 200, noise=0.005)
    full = deblur(blurred, DISC, LEARNED)
    monkeypatch.setattr(tiles, "LARGEST_WHOLE", 150**2)
    short = deblur(blurred, DISC, LEARNED)
    assert len(short.history) < 0.7 * len(full.history)
    assert psnr(short.image, truth) > psnr(full.image, truth) - 0.4


@pytest.mark.parametrize(
    ("device", "tried"),
    [("CUDA", ["CUDA", "CPU", "CPU"]), *((each, ["CPU"] * 2) for each in ("", "cpu", "coreml"))],
)
def test_an_accelerator_is_used_only_on_request_and_until_it_fails(monkeypatch, device, tried):
    asked, offered = [], [f"{each}ExecutionProvider" for each in ("Azure", "CUDA", "CPU")]

    def opened(_, provider="CPU"):
        asked.append(provider)
        return SimpleNamespace(run=lambda *_: {"CPU": "answer"}[provider])

    monkeypatch.setenv("IADMM_DEVICE", device)
    monkeypatch.setattr(session._runtime(), "get_available_providers", lambda: offered)
    monkeypatch.setattr(session, "open_session", opened)
    network = session.Accelerated(fusion.FUSION.weights)
    assert [network.run({}), network.run({})] == ["answer"] * 2
    assert asked == tried


def test_a_remote_provider_cannot_be_asked_for(monkeypatch):
    monkeypatch.setenv("IADMM_DEVICE", "azure")
    with pytest.raises(InputError, match="IADMM_DEVICE"):
        session.Accelerated(fusion.FUSION.weights)


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_an_accelerator_that_does_not_start_is_not_mistaken_for_one_that_did():
    """The runtime would run it on the processor, where its calls would take turns on one core."""
    with pytest.raises(RuntimeError, match="could not be started"):
        session.open_session(fusion.FUSION.weights, "MIGraphX")
