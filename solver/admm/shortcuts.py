"""Doing less work on a large photograph, where that would not show.

A wide blur leaves nothing at the finest scales, so the picture is restored smaller and enlarged
once. Colour is restored at half that size again, and only its luminance is then taken further.
"""

from dataclasses import replace

import numpy as np

from solver.admm.canvas import Layout
from solver.admm.luminance import LuminanceRun
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.admm.tiles import Progress, Tiling, needs_tiles, restore_every_pixel, scored
from solver.arrays import Region
from solver.camera.resolution import has_coarse_colour
from solver.results import Result, StopReason
from solver.scaling import enlarge
from solver.settings import Settings, models_camera, uses_network

_LEAST_SPLIT = 700_000  # pixels, under which a second stage would cost what it saves
_LEAST_SIDE = 128
_LAMP, _FEW_LAMPS = 1.25, 0.002  # times white, and a share of the pixels
_DETAIL_TOLERANCE = 1.5  # times ε. Beyond that, the luminance only gains stairs
_COLOUR_SHARE = 0.5  # of the time


def restore(
    problem: Problem, settings: Settings, progress: Progress, *, whole: bool = False
) -> Result:
    """Restore a problem of any size. `progress` gets the fraction done, and may raise to cancel."""
    if whole or not takes_shortcuts(problem, settings):
        return restore_every_pixel(problem, settings, progress, whole=whole)
    step = problem.coarsest_step
    result = _colour_then_luminance(problem.shrunk(step), settings, progress)
    if step > 1:
        height, width = problem.image.shape[:2]
        image = enlarge(result.image, step, (slice(0, height), slice(0, width)))
        problem.keep_what_was_never_blurred(
            image, problem.shrunk(step).response(Layout.of(settings))
        )
        result = replace(result, image=image)
    return scored(result, problem)


def allows_shortcuts(settings: Settings) -> bool:
    """A σ or δ that was given holds for the picture's own pixels, so it allows none."""
    is_usual = models_camera(settings) and settings.penalty in ("tv-iso", "learned")
    return settings.shortcuts and is_usual and settings.sigma == settings.delta == "auto"


def takes_shortcuts(problem: Problem, settings: Settings) -> bool:
    shape = problem.image.shape
    is_large = needs_tiles(shape, settings) and min(shape[:2]) >= _LEAST_SIDE
    return is_large and problem.known_noise is None and allows_shortcuts(settings)


def _colour_then_luminance(problem: Problem, settings: Settings, progress: Progress) -> Result:
    shape, response = problem.image.shape, problem.response(Layout.of(settings))
    is_worth_it = shape[0] * shape[1] >= _LEAST_SPLIT and response.mixes_colours
    # The network needs the colour to judge the luminance, and costs no more with it.
    if uses_network(settings) or not (is_worth_it and has_coarse_colour(problem.image)):
        return restore_every_pixel(problem, settings, progress, hasty=True)
    coarse = settings if settings.linear_light else replace(settings, tone=response.tone.gamma)
    colour = restore_every_pixel(
        problem.shrunk_copy(2), coarse, lambda done: progress(_COLOUR_SHARE * done), hasty=True
    )

    fine = replace(settings, epsilon=_DETAIL_TOLERANCE * settings.epsilon)

    def start(region: Region, spare: Run | None) -> Run:
        part, draft = problem.part(region), enlarge(colour.image, 2, region)
        # Lamps clip each channel in its own way, which one plane cannot follow.
        if np.mean(draft > _LAMP * max(response.ceilings)) > _FEW_LAMPS:
            return Run(part, settings, spare, hasty=True)
        return LuminanceRun(part, draft, fine, spare)

    result = Tiling(shape, problem.kernel, settings).restore(
        start, lambda done: progress(_COLOUR_SHARE + (1 - _COLOUR_SHARE) * done)
    )
    seconds = result.metrics.seconds + colour.metrics.seconds
    has_diverged = colour.stop_reason is StopReason.DIVERGED
    return replace(
        result,
        metrics=replace(result.metrics, seconds=seconds),
        stop_reason=colour.stop_reason if has_diverged else result.stop_reason,
        notes=problem.notes(Layout.of(settings)),
    )
