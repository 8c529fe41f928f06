"""Simulated photographs of every kind, each with its truth, on which the product can be tried."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from solver.arrays import Array, from_planes, to_planes
from solver.blur import kernels
from solver.blur.kinds import Blur, DiscBlur, KernelBlur
from solver.blur.operator import BlurOperator, as_operator
from solver.blur.varying_kinds import PathBlur, TiltBlur
from solver.finder.propose.camera_path import poses_of, random_paths
from solver.training.layered import SEAM, LayeredStudio
from solver.training.simulator import Simulator

KINDS = {"uniform": 31, "shake": 14, "roll": 11, "layers": 19, "tilt": 2, "sharp": 5, "night": 18}


class Shot(NamedTuple):
    """`blurs` are the true one, or that of each layer."""

    kind: str
    picture: Array
    truth: Array
    gamma: float
    blurs: list[Blur]


def shoot(simulator: Simulator, side: int, size: float) -> Shot:
    """`side` is a multiple of four, and `size` scales the blurs."""
    rng, studio = simulator.rng, LayeredStudio(simulator, side + SEAM)
    kind = str(rng.choice(list(KINDS), p=np.divide(list(KINDS.values()), sum(KINDS.values()))))
    camera = (0.05, 50) if rng.random() < 0.2 else (0.015, 75)
    blurs: list[Blur] = []
    if kind == "layers":
        made = studio.exposure(None, *camera)
        middles = (kernels.around_origin(each, 30) for each in made.kernels)
        blurs += [KernelBlur(kernels.centred(x * (x > 0.01 * x.max()))) for x in middles]
    else:
        blurs.append(_blur(simulator, kind, size))
        operator = as_operator(blurs[0], (side + SEAM,) * 2)
        made = studio.exposure(
            lambda light: _blurred(light, operator), *camera, is_night=kind == "night"
        )
    picture, truth = (
        from_planes(np.array(each[:, SEAM:, SEAM:], np.float32))
        for each in (made.picture, made.sharp)
    )
    return Shot(kind, picture, truth, made.gamma, blurs)


def aligned(truth: Array, image: Array, reach: int = 12) -> Array:
    """A grey truth moved onto a grey image, since a found kernel's centre is arbitrary."""
    window = np.outer(*(np.hanning(side) ** 0.3 for side in truth.shape))
    own, other = (scipy.fft.rfft2(window * (x - x.mean())) for x in (truth, image))
    match = kernels.around_origin(scipy.fft.irfft2(other * own.conj(), truth.shape), reach + 1)
    peak = np.add(np.unravel_index(match[1:-1, 1:-1].argmax(), (2 * reach + 1,) * 2), 1)
    lines = match[peak[0] - 1 : peak[0] + 2, peak[1]], match[peak[0], peak[1] - 1 : peak[1] + 2]
    fractions = [(a - c) / (2 * min(a - 2 * b + c, -1e-12)) for a, b, c in lines]
    shift = peak - reach - 1 + np.clip(fractions, -0.5, 0.5)
    moved: Array = ndimage.shift(truth, shift, mode="reflect") if shift.round(1).any() else truth
    return moved


def _blur(simulator: Simulator, kind: str, size: float) -> Blur:
    rng = simulator.rng
    match kind:
        case "uniform":
            return KernelBlur(kernels.centred(simulator.kernel(size * rng.uniform(0.7, 1.3))))
        case "night" if rng.random() < 0.8:
            trail = simulator.trail(round(size * rng.integers(10, 36)))
            return KernelBlur(
                kernels.centred(trail if rng.random() < 0.8 else simulator.kernel(size))
            )
        case "tilt":
            return TiltBlur(*rng.permutation([rng.uniform(0.3, 3), size * rng.uniform(3, 8)]))
        case "sharp":
            return DiscBlur(rng.uniform(0.3, 1))
    spread = size * math.exp(rng.uniform(math.log(1.2), math.log(7)))
    poses = poses_of(random_paths(1, spread, rng)[0], 200)
    # A hand always rolls a little.
    poses[:, 0] *= rng.uniform(0, 0.3) if kind != "roll" else rng.uniform(0.4, 1.3)
    return PathBlur(poses)


def _blurred(light: Array, operator: BlurOperator) -> Array:
    return to_planes(operator.apply(from_planes(light)))
