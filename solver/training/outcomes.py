"""What the product makes of simulated photographs, with right and wrong blurs, for the guard."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, KernelBlur
from solver.blur.varying_kinds import MappedBlur
from solver.camera.colour import luma
from solver.camera.measurements import Measurements
from solver.errors import InputError
from solver.finder.propose import cartoon
from solver.finder.propose.parametric import shapes_like
from solver.finder.scene import Scene
from solver.finder.score.judge import Trial
from solver.pipeline.restoration import restore
from solver.scaling import shrink_image
from solver.settings import Settings
from solver.training.shots import Shot, aligned, shoot
from solver.training.simulator import Simulator

SIDE = 240
_WIDEST = 91  # kernel


class Outcomes(NamedTuple):
    """Luminance in 16 bits: a picture, its truth, some results, and the truth moved onto each.

    Most results are the finder's trials, since the whole pipeline takes several times as long.
    """

    picture: Array
    truth: Array
    results: Array
    truths: Array


def outcomes(simulator: Simulator) -> Outcomes:
    while True:
        with suppress(InputError):  # a kernel outgrew the picture
            return _outcomes(simulator)


def _outcomes(simulator: Simulator) -> Outcomes:
    rng = simulator.rng
    step = 2 if rng.random() < 0.25 else 1  # as a wide blur is judged, on a shrunken copy
    shot = shoot(simulator, step * SIDE, step**0.8)
    is_grey = step > 1 or rng.random() < 0.7
    picture = np.array(luma(shot.picture) if is_grey else shot.picture, np.float32)
    scene = Scene(Measurements(picture, overlays=lambda _: None))
    guesses = [
        each for each in _guesses(simulator, shot, scene, 1 / step) if len(each[0]) < _WIDEST
    ]

    def shrunk(image: Array) -> Array:
        grey = luma(image.clip(0, 1))
        return shrink_image(grey, step) if step > 1 else grey

    is_night = shot.kind == "night"  # where a trial is least like the real thing
    tried = guesses[rng.integers(len(guesses)) * (not is_night or rng.random() < 0.35)][0]
    blur: Blur = KernelBlur(kernels.rescaled(tried, step))
    if shot.kind in ("layers", "tilt") and step == 1 and rng.random() < 0.35:
        blur = MappedBlur()
    elif shot.kind == "roll" and step == 1 and rng.random() < 0.2:
        blur = shot.blurs[0]
    settings = Settings(
        penalty="learned" if rng.random() < 0.5 and step == 1 else "tv-iso",
        smoothing=rng.lognormal(0, 0.3),
        tone=max(1, shot.gamma * rng.lognormal(0, 0.1)) if rng.random() < 0.8 else 1,
        max_iterations=int(rng.integers(16, 36)),
    )
    trial = Trial(scene.view(1 / step, SIDE))
    results = [trial.restored(*each) for each in guesses]
    if is_night or rng.random() < 0.6:
        results.append(shrunk(restore(picture, blur, settings).image))
    given, truth = shrunk(picture), shrunk(shot.truth)
    truths = [aligned(truth, each.clip(0, 1)) for each in results]
    truth = aligned(truth, given)
    return Outcomes(*(np.array(each, np.float16) for each in (given, truth, results, truths)))


def _guesses(
    simulator: Simulator, shot: Shot, scene: Scene, zoom: float
) -> Iterator[tuple[Array, float]]:
    """Kernels at this zoom, each with a tone curve: a true one, the finder's, and spoilt ones."""
    rng, tone = simulator.rng, 1.0 + (shot.gamma > 1)
    true = kernels.rescaled(shot.blurs[rng.integers(len(shot.blurs))].kernel(), zoom)
    yield simulator.mistaken(true)[0] if rng.random() < 0.4 else true, tone
    styles = cartoon.PRINT_STYLES if scene.is_paper else cartoon.STYLES
    style, reach = styles[rng.integers(len(styles))], int(rng.choice([11, 16, 22, 22, 27]))
    found = cartoon.sketch(scene, zoom, reach, SIDE, style, lambda _: None)
    if rng.random() < 0.4:
        found = cartoon.redraw(scene.view(zoom, SIDE, style.gamma), found, lambda _: None)
    yield kernels.centred(found), style.gamma
    for _ in range(2):
        yield _spoilt(simulator, true if rng.random() < 0.7 else found), rng.choice([tone, 1, 2])


def _spoilt(simulator: Simulator, kernel: Array) -> Array:
    rng, spread = simulator.rng, max(kernels.spread(kernel), 0.7)
    size = spread * rng.lognormal(-0.25, 0.35)
    match rng.integers(6):
        case 0:
            return kernels.rescaled(kernel, rng.lognormal(0, 0.25))
        case 1:
            turn = rng.choice([180, rng.normal(0, 20)])
            return kernels.centred(ndimage.rotate(np.pad(kernel, 2), turn, order=1).clip(0))
        case 2:
            return simulator.kernel(rng.uniform(0.4, 1.3))
        case 3 if shapes := shapes_like(kernel):
            return shapes[rng.integers(len(shapes))].kernel()
        case 4:
            return DiscBlur(2 * size).kernel()
    return GaussianBlur(0.7 * size).kernel()
