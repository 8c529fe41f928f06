"""Training examples: simulated photographs, and what the product's own solver makes of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.admm.assembly import AdmmOptions, make_loop
from solver.admm.automatic import Scales, prior_noise, signal_sigma
from solver.admm.buffers import Buffers
from solver.admm.camera_model import CameraModel
from solver.admm.forward_model import ModelOptions
from solver.admm.richardson_lucy import InitialSteps
from solver.arrays import Array, from_planes, to_planes
from solver.blur import kernels
from solver.blur.operator import uniform
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.measurements import Measurements
from solver.camera.response import Response
from solver.camera.tone import ToneCurve
from solver.finder.scene import Patch
from solver.finder.score.judge import Trial
from solver.learned import fusion, prior
from solver.learned.estimate import ChannelGroup, Estimate
from solver.penalties import parse_penalty
from solver.pipeline.calibration import calibrate
from solver.training.simulator import mistakes
from solver.training.simulator.sampling import Rng
from solver.training.simulator.scenes import Scenes
from solver.training.simulator.shots import DEPTHS, EXACT_BLURS, PHOTOGRAPHS, Shot, shoot

_KERNEL_RADIUS = 47
# The sides of crops that have room for the widest blurs, and for estimating them.
_WIDE_BLURS_FROM, _WIDE_GUESSES_FROM = 128, 192

Example = dict[str, Array]
Guess = Callable[[Rng, Shot], Array]


def depth_example(scenes: Scenes, rng: Rng, side: int) -> Example:
    """The `truth` keeps the picture's noise, so that what is in focus stays as it is."""
    shot = shoot(scenes, rng, side, DEPTHS)
    truth = shot.truth + shot.picture - shot.noiseless
    return _packed(picture=shot.picture, truth=truth) | {"classes": shot.classes.astype("f2")}


def prior_example(scenes: Scenes, rng: Rng, side: int) -> Example:
    """Most kernels are exact, and none is of another blur. Those are left to the fusion network."""
    guess = mistakes.rough if rng.random() < 0.08 else None
    return _deconvolution(scenes, rng, side, guess, is_short=rng.random() < 0.3)[0]


def fusion_example(scenes: Scenes, rng: Rng, side: int) -> Example:
    """The network's inputs after the shipped prior."""
    guess = mistakes.estimated if rng.random() < 0.88 else None
    is_short = rng.random() < 0.15
    example, model, planes = _deconvolution(scenes, rng, side, guess, is_short=is_short)
    estimate = Estimate(model.observed_data(1), model.light(planes))
    _apply_the_prior(estimate, model, is_short=is_short)
    inputs = fusion.network_inputs(estimate, _whole(model))(lambda x: x)
    return {
        "planes": inputs["planes"].clip(-100, 100).astype("f2"),
        "levels": inputs["levels"],
        "truth": example["truth"],
        "facts": example["facts"][-1:],
    }


def guard_example(scenes: Scenes, rng: Rng, side: int) -> Example:
    """A picture's luminance, with Quick's or Best's result and three trial restorations."""
    guess = mistakes.estimated if rng.random() < 0.7 else None
    example, model, planes = _deconvolution(scenes, rng, side, guess, is_short=rng.random() < 0.4)
    estimate = Estimate(model.observed_data(1), model.light(planes))
    if rng.random() < 0.3:
        _apply_the_prior(estimate, model, is_short=False)
        if rng.random() < 0.7:
            fusion.fuse(estimate, _whole(model))
    return _rivals(rng, example, estimate.values)


def _rivals(rng: Rng, example: Example, result: Array) -> Example:
    """The trials have the example's kernel, a neighbour of it, and what might be its rival."""
    grey, truth = (example[x].mean(axis=0, dtype="f4") for x in ("picture", "truth"))
    seen, kernel = example["weights"][0] != 0, kernels.trimmed(example["kernel"][0])
    gamma = 1.0 if example["facts"][1] == 1 else 2.0
    near = (kernel, 3 - gamma) if rng.random() < 0.4 else (mistakes.nearby(rng, kernel), gamma)
    trial = Trial(Patch(grey, seen, grey > 0.96))
    results = [result.clip(0, 1).mean(axis=0)]
    for own, tone in (kernel, gamma), near, (mistakes.rival(rng, kernel), gamma):
        fitting = own if max(own.shape) < len(grey) // 2 else kernels.reframed(own, len(grey) // 4)
        results.append(trial.restored(fitting, tone).clip(0, 1))
    return {
        "picture": grey[np.newaxis].astype("f2"),
        "results": np.where(seen, results, grey).astype("f2"),
        "truth": truth[np.newaxis].astype("f2"),
        "seen": seen[np.newaxis],
    }


def _deconvolution(
    scenes: Scenes, rng: Rng, side: int, guess: Guess | None, *, is_short: bool
) -> tuple[Example, CameraModel, Array]:
    """A shot, a kernel for it, and IADMM's result after the product's own calibration.

    The kernel is the `guess`'s, or else one that a user gave, which is mostly the true one.
    `facts` are the noise, γ, the kernel's measured error, and whether it is the true one.
    """
    is_true = not guess and rng.random() < 0.8
    mix = EXACT_BLURS if is_true else PHOTOGRAPHS
    has_room = side >= (_WIDE_GUESSES_FROM if guess else _WIDE_BLURS_FROM)
    shot = shoot(scenes, rng, side, mix if has_room else mix.without_wide_blurs())
    kernel = shot.kernel
    if guess:
        kernel = guess(rng, shot)
    elif not is_true and rng.random() < 0.7:
        kernel = mistakes.distorted(rng, kernel, 0.5 * rng.random())
    radius = min(_KERNEL_RADIUS, side // 2 - 1)
    if max(kernel.shape) > 2 * radius + 1:
        kernel = kernels.reframed(kernel, radius)
    gamma = _assumed_gamma(rng, shot, 0.06 if is_true else 0.14)
    image = from_planes(shot.picture.copy())
    response = _calibrated(rng, shot, image, kernel, gamma, is_true)

    # An unobserved band stands for a picture's border. One pixel makes the solver weigh them.
    image[: min(len(kernel), side // 4) * (rng.random() < 0.3)] = image[0, 0] = np.nan
    model, planes = _solved(rng, image, kernel, response, is_short=is_short)
    data, signal = model.observed_data(halos=1), response.main
    start = to_planes(model.picture(planes))
    facts = signal.noise, gamma, signal.kernel_error, is_true
    example = _packed(truth=shot.truth, start=start, weights=data.weights, spread=data.spread()) | {
        "picture": np.broadcast_to(shot.picture, (3, side, side)),
        "kernel": np.pad(kernel, [(radius - n // 2,) * 2 for n in kernel.shape])[None].astype("f4"),
        "facts": np.array(facts, "f4")[:, None, None],
    }
    return example, model, planes


def _apply_the_prior(estimate: Estimate, model: CameraModel, *, is_short: bool) -> None:
    group = _whole(model)
    noise = prior_noise(model.response.main, in_colour=len(estimate.values) == 3)
    for index in prior.FEW_ITERATIONS if is_short else prior.ALL_ITERATIONS:
        prior.iterate(estimate, group._replace(noise=noise), index)
        estimate.update()


def _whole(model: CameraModel) -> ChannelGroup:
    """All the channels, of a photograph that runs from black to white outside this crop."""
    signal = model.response.main
    levels = replace(signal.levels, low=0, high=1)
    return ChannelGroup(slice(None), levels, signal.noise, signal.kernel_error, ceiling=1)


def _assumed_gamma(rng: Rng, shot: Shot, wrong_share: float) -> float:
    if (shot.camera.gamma > 1) == (rng.random() < wrong_share):
        return 1.0
    return float(rng.choice([2, np.clip(rng.normal(max(shot.camera.gamma, 2), 0.1), 1.8, 2.2)]))


def _calibrated(
    rng: Rng, shot: Shot, image: Array, kernel: Array, gamma: float, is_true: bool
) -> Response:
    side = max(128, 3 * max(kernel.shape))  # calibration would take half of an example's time
    image = image[:side, :side].copy()
    image[0, :2] = np.reshape([0, 1], (2, 1)[: image.ndim - 1])  # the rest of a photograph has both
    noise = None
    if is_true and shot.camera.added_noise and rng.random() < 0.5:
        noise = float(np.std(shot.picture - shot.noiseless))
    picture = Measurements(image, overlays=lambda _: None)
    blur, options = uniform(kernel), _options(gamma)
    response = calibrate(picture, blur, options, noise, 1, is_simulated=noise is not None)
    signal = response.main
    signal = replace(signal, noise=max(signal.noise, 3e-5) * rng.lognormal(0, 0.1))
    return Response(ToneCurve(gamma), (1.0,) * len(shot.picture), (signal,))


def _options(gamma: float) -> ModelOptions:
    return ModelOptions(False, True, ToneCurve(gamma), double=False, camera=True, reproducible=True)


def _solved(
    rng: Rng, image: Array, kernel: Array, response: Response, *, is_short: bool
) -> tuple[CameraModel, Array]:
    """The model, and IADMM's planes. A short run is like a large photograph's."""
    initial = InitialSteps(3 if is_short else 10, int(rng.choice([10, 10, 25, 50])))
    options = _options(response.tone.gamma)
    model = CameraModel(image, uniform(kernel), options, response, initial=initial)
    scale = LUMA_PER_GREY if image.ndim == 3 else 1
    sigma = scale * signal_sigma(kernel, response.main, parse_penalty("tv-iso"))
    delta = (12 if is_short else 30) / (scale * model.typical_slope**2)
    admm = AdmmOptions(delta=delta, mu_factor=3 if is_short else 1)
    loop = make_loop(model, admm, Scales(sigma * rng.lognormal(0, 0.2), 1, 500), Buffers())
    for _ in range(rng.integers(4, 11) if is_short else rng.integers(12, 30)):
        loop.step()
    return model, loop.planes


def _packed(**planes: Array) -> Example:
    """In three channels and half precision."""
    rgb = {name: np.broadcast_to(each, (3, *each.shape[1:])) for name, each in planes.items()}
    return {name: each.clip(-100, 100).astype("f2") for name, each in rgb.items()}
