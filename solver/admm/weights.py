"""The noise and the strength of the prior that settings mean for one problem."""

from dataclasses import replace

import numpy as np

from solver.admm.canvas import Canvas, Layout
from solver.admm.parameters import NOISE_POWER, automatic_sigma, network_noise, signal_sigma
from solver.admm.problem import Problem
from solver.camera.colour import LUMA_PER_GREY
from solver.learned.passes import Part
from solver.penalties import parse_penalty
from solver.settings import Settings, models_camera

# The network saw no kernel over about 40 pixels, and wipes out texture under a much wider one.
_STRENGTH_BY_SIDE = (70, 120), (1, 0.8)


def noise_for(problem: Problem, settings: Settings) -> float:
    """The noise's standard deviation, as these settings' model sees it."""
    if models_camera(settings):
        return problem.response(Layout.of(settings)).main.noise
    return problem.noise


def sigma_for(problem: Problem, settings: Settings) -> float:
    """The σ that these settings mean for this problem."""
    if settings.sigma != "auto":
        return float(settings.sigma)
    penalty = parse_penalty(settings.penalty)
    if models_camera(settings):
        response = problem.response(Layout.of(settings))
        scale = LUMA_PER_GREY ** (2 - penalty.q) if response.mixes_colours else 1
        return settings.smoothing * scale * signal_sigma(problem.kernel, response.main, penalty)
    return settings.smoothing * automatic_sigma(
        problem.kernel,
        problem.luminance_noise,
        problem.contrast,
        penalty,
        activity=problem.activity if problem.known_noise is None else None,
    )


def parts_for(problem: Problem, settings: Settings, canvas: Canvas) -> list[Part]:
    """A σ above the automatic one stands for more noise, and one below it weakens the passes.

    Told of less noise than there is, the network would draw patterns in it.
    """
    automatic = sigma_for(problem, replace(settings, sigma="auto", smoothing=1))
    ratio = (sigma_for(problem, settings) / automatic) ** (1 / NOISE_POWER)
    familiarity = float(np.interp(max(canvas.kernel.shape), *_STRENGTH_BY_SIDE))
    boost, strength = max(ratio, 1), min(ratio, 1) * familiarity
    is_joint = canvas.basis is not None
    groups = [slice(None)] if is_joint else [slice(n, n + 1) for n in range(canvas.shape[0])]
    if not canvas.layout.camera:
        noise = problem.luminance_noise / LUMA_PER_GREY if is_joint else problem.noise
        return [Part(group, boost * noise, problem.contrast, strength) for group in groups]
    response = problem.response(canvas.layout)
    return [
        Part(
            group,
            boost * network_noise(signal, in_colour=is_joint),
            signal.levels.contrast,
            strength,
            max(response.ceilings[group]),
        )
        for group, signal in zip(groups, response.signals, strict=True)
    ]
