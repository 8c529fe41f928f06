"""A run: the loop, set up for a problem with the automatic choices that its settings ask for."""

from dataclasses import replace
from functools import partial

import numpy as np

from solver.admm.canvas import Canvas, Layout
from solver.admm.loop import Loop, model_for
from solver.admm.models.base import Model, Scales
from solver.admm.models.masked import MaskedModel
from solver.admm.parameters import automatic_sigma, signal_sigma
from solver.admm.problem import Problem
from solver.camera.colour import LUMA_PER_GREY
from solver.penalties import parse_penalty
from solver.results import Result
from solver.settings import Settings, models_camera

_warmed: set[tuple[type[Model], str]] = set()


class Run(Loop[Canvas]):
    """`recycle` is a run that is no longer needed, whose plans and buffers this one may take."""

    def __init__(self, problem: Problem, settings: Settings, recycle: "Run | None" = None) -> None:
        self.problem = problem
        layout = Layout.of(settings)
        canvas = problem.canvas(layout)
        _warm_up(model_for(canvas, settings), settings)
        camera = problem.response(layout).main if layout.camera else None
        contrast = problem.contrast if camera is None else camera.levels.contrast
        scales = Scales(sigma_for(problem, settings), contrast, problem.whole_side)
        super().__init__(canvas, settings, scales, partial(problem.score, canvas), recycle)

    @property
    def noise(self) -> float:
        return noise_for(self.problem, self.settings)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.problem.notes(Layout.of(self.settings))

    def result(self) -> Result:
        return replace(super().result(), notes=self.notes)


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


def _warm_up(kind: type[Model], settings: Settings) -> None:
    """Load or compile the kernels on a tiny image, so that no run's clock counts that."""
    if (key := (kind, settings.precision)) not in _warmed:
        _warmed.add(key)
        tiny = np.zeros((8, 8))
        boundary = "unknown" if kind is MaskedModel else settings.boundary
        problem = Problem(tiny, [[1]], reference=tiny, noise=0)
        Run(problem, replace(settings, boundary=boundary, data_term="plain")).step()
