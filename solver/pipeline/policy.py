"""Choosing the recipe. Every decision that trades time against quality is made here.

A picture of ordinary size is solved as its settings say. A large photograph takes the shortcuts
that docs/method.md lists.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.admm.assembly import AdmmOptions
from solver.admm.automatic import kernel_uncertainty
from solver.admm.forward_model import ModelOptions
from solver.admm.richardson_lucy import InitialSteps
from solver.blur.varying_kinds import PathBlur
from solver.camera.response import Response
from solver.learned.defocus import BEST_VIEWS, PLAIN_VIEWS
from solver.learned.prior import ALL_ITERATIONS, FEW_ITERATIONS
from solver.pipeline.problem import Problem
from solver.pipeline.recipe import (
    AdmmStage,
    DefocusStage,
    FusionStage,
    LayersStage,
    Recipe,
    RivalStage,
    Stage,
    StoppingRule,
    TileRule,
    UnrolledStage,
)
from solver.pipeline.tiles import CONTEXT, is_large, overlap_for
from solver.scaling import resize_kernel
from solver.settings import Settings, models_camera, uses_network

_LEAST_SIDE = 128  # of a picture that takes shortcuts
_WIDEST_KERNEL = 55  # pixels, for the reduced effort and for colour at half size
_LEAST_DRAFTED = 700_000  # pixels, under which a stage at half size would cost what it saves
_MOST_FUSED = 5_000_000  # pixels that are solved, with the reduced effort
_LUMINANCE_EPSILON = 1.5  # times ε. Further iterations would only add staircasing
_DEPTH_ITERATIONS = 16  # more would only fit a kernel that is known roughly
_STRIDE_SHARE = 0.45  # of the distance between the kernels of a varying blur's grid


@dataclass(frozen=True, kw_only=True)
class _Effort:
    """The numbers that a recipe's stages are made from. The defaults take no shortcut.

    Attributes:
        least_change: Times ε, for ADMM alone and for ADMM before a network. With the default ε,
            0.16 is a fifth of an 8-bit level.
        change_growth, epsilon_growth: How much an estimated kernel's uncertainty raises
            `least_change`, and the ε of a stage at half size. Late iterations would fit its errors.
        delta_factors, mu_factors: For a stage on all channels, and for one on the luminance, which
            starts from a result whose edges have converged.
        unrolled: Which of the prior's iterations are taken.
        tolerable_error: The kernel error above which saturated highlights get fewer initial steps,
            since those magnify it.
    """

    least_change: tuple[float, float] = 0.0, 0.0
    change_growth: float = 0.0
    epsilon_growth: float = 0.0
    delta_factors: tuple[float, float] = 1.0, 1.0
    mu_factors: tuple[float, float] = 1.0, 3.0
    fewest_initial_steps: int = 10
    tolerable_error: float = 0.045
    unrolled: tuple[int, ...] = ALL_ITERATIONS
    tile_context: int = CONTEXT
    reproducible: bool = False


_FULL = _Effort()
_STOP_EARLY = _Effort(least_change=(0.16, 0.16))
# Makes the most of a few iterations, and does not aim to converge.
_REDUCED = _Effort(
    least_change=(0.2, 0.5),
    change_growth=1.8,
    epsilon_growth=1.0,
    delta_factors=(0.4, 0.6),  # a small δ gains most in the first iterations
    mu_factors=(3.0, 6.0),  # overlaps hide the edges, which a large μ slows
    fewest_initial_steps=3,
    tolerable_error=0.015,  # few iterations follow, to correct what the initial steps magnify
    unrolled=FEW_ITERATIONS,
    tile_context=10,  # few iterations carry a cut's effects less far
    reproducible=True,  # measuring FFTW's plans would cost the tiles more time than it saves
)


def choose_step(problem: Problem, settings: Settings) -> int:
    """The scale to solve at: one pixel for each `step` × `step` of the picture's."""
    return problem.coarsest_step() if _takes_shortcuts(problem, settings) else 1


def layer_settings(problem: Problem, settings: Settings) -> Settings:
    """The settings for each of a problem's layers."""
    if not problem.mapped:
        return settings
    # The defocus network decides most of the result anyway.
    most = min(settings.max_iterations, _DEPTH_ITERATIONS)
    settings = replace(settings, max_iterations=most, guard="auto")
    skips_network = uses_network(settings) and _shortens_depth(problem, settings)
    return replace(settings, penalty="tv-iso") if skips_network else settings


def choose_recipe(
    problem: Problem, settings: Settings, response: Response, step: int, layers: tuple[Recipe, ...]
) -> Recipe:
    """The recipe at a scale: that of `choose_step`, or a preview's coarser one.

    `response` is the picture's at that scale, and `layers` are the recipes of its layers, if any.
    """
    if problem.is_layered:
        return _layered_recipe(problem, settings, layers)
    effort = _effort(problem, settings, response)
    tiles, admm = (
        _tile_rule(problem, settings, effort, step),
        _AdmmStages(problem, settings, effort),
    )
    first = admm.on_all_channels(step, response, settings.epsilon)
    if settings.method != "iadmm":
        stop = StoppingRule(settings.max_iterations, settings.epsilon)
        rival = RivalStage(step=step, method=settings.method, stop=stop, initial=first.initial)
        return Recipe((rival,), tiles)
    stages: tuple[Stage, ...] = (first,)
    restores_flux = models_camera(settings) and response.tone.straight and problem.has_stars
    if uses_network(settings) and not restores_flux:  # the networks would draw specks round stars
        has_time = effort is not _REDUCED or math.prod(problem.area[2:]) <= _MOST_FUSED * step**2
        fuses = has_time and models_camera(settings) and settings.guard is True
        stages = _followed_by_networks(first, effort.unrolled, fuses=fuses)
    elif _can_halve_colour(problem, settings, response, step):
        stages = admm.at_half_size(step, response), admm.on_luminance(first, response)
    return Recipe(stages, tiles, restores_flux)


@dataclass(frozen=True)
class _AdmmStages:
    """Makes a problem's ADMM stages from its settings and an effort."""

    problem: Problem
    settings: Settings
    effort: _Effort

    def on_all_channels(self, step: int, response: Response, epsilon: float) -> AdmmStage:
        effort, initial = self.effort, InitialSteps()
        share = effort.tolerable_error / max(response.main.kernel_error, effort.tolerable_error)
        most = max(initial.fewest, round(share**2 * initial.most))
        initial = InitialSteps(effort.fewest_initial_steps, most)
        return AdmmStage(
            step=step,
            options=self._options(0),
            stop=self._stop(response, epsilon),
            initial=initial if models_camera(self.settings) else None,
            reproducible=effort.reproducible,
            denoiser=self.settings.denoiser,
        )

    def at_half_size(self, step: int, response: Response) -> AdmmStage:
        growth = 1 + self.effort.epsilon_growth * self._uncertainty(response)
        return self.on_all_channels(
            2 * step, response.shrunk(1 / 2), self.settings.epsilon * growth
        )

    def on_luminance(self, in_colour: AdmmStage, response: Response) -> AdmmStage:
        stop = self._stop(response, _LUMINANCE_EPSILON * self.settings.epsilon)
        stage = replace(in_colour, channels="luminance", options=self._options(1), stop=stop)
        return replace(stage, initial=None, if_saturated=in_colour)

    def _options(self, kind: int) -> AdmmOptions:
        delta, mu = self.effort.delta_factors[kind], self.effort.mu_factors[kind]
        return replace(AdmmOptions.of(self.settings), delta_factor=delta, mu_factor=mu)

    def _stop(self, response: Response, epsilon: float) -> StoppingRule:
        effort, settings = self.effort, self.settings
        change = effort.least_change[uses_network(settings)]
        change *= 1 + effort.change_growth * self._uncertainty(response)
        return StoppingRule(
            settings.max_iterations, epsilon, change * epsilon, settings.stop_on_rise
        )

    def _uncertainty(self, response: Response) -> float:
        return kernel_uncertainty(response.main) * self.problem.is_estimated


def _effort(problem: Problem, settings: Settings, response: Response) -> _Effort:
    if not _takes_shortcuts(problem, settings):
        # A camera path's iterations are slow, and its later ones change nothing that shows.
        is_slow = isinstance(problem.varying, PathBlur) and _allows_shortcuts(problem, settings)
        return _STOP_EARLY if is_slow else _FULL
    step = problem.coarsest_step()
    # It takes many iterations to gather a wide kernel's light, or a saturated highlight's.
    is_slow = _is_wide(problem, step) or (response.main.levels.is_night and response.clips)
    return _REDUCED if _is_large_at(problem, step) and not is_slow else _STOP_EARLY


def _followed_by_networks(
    admm: AdmmStage, unrolled: tuple[int, ...], *, fuses: bool
) -> tuple[Stage, ...]:
    """The stages share the cap on iterations, of which ADMM gets at least one."""
    left, later = admm.stop.max_iterations, list[Stage]()
    if count := min(len(unrolled), left - 1):
        later.append(UnrolledStage(step=admm.step, iterations=unrolled, stop=StoppingRule(count)))
        left -= count
    if fuses and left > 1:
        later.append(FusionStage(step=admm.step))
        left -= 1
    return replace(admm, stop=replace(admm.stop, max_iterations=left)), *later


def _can_halve_colour(problem: Problem, settings: Settings, response: Response, step: int) -> bool:
    """Whether to restore the colour at half size, and then only the luminance at this scale."""
    return (
        _takes_shortcuts(problem, settings)
        and step == problem.coarsest_step()  # a preview is small enough already
        and not _is_wide(problem, step)
        and response.mixes_colours
        and not problem.has_stars
        and problem.blur.kernels.shape[1] == 1
        and problem.area[2] * problem.area[3] >= _LEAST_DRAFTED * step**2
        and problem.has_coarse_colour(ModelOptions.of(settings), step)
    )


def _tile_rule(problem: Problem, settings: Settings, effort: _Effort, step: int) -> TileRule | None:
    if settings.boundary == "periodic" or not _is_large_at(problem, step):
        return None
    blur, shape = problem.varying, problem.picture.image.shape
    if effort is not _FULL and blur is not None and (grid := blur.grid_size(shape)) != (1, 1):
        pitches = np.divide(shape[:2], np.maximum(np.subtract(grid, 1), _STRIDE_SHARE))
        if _STRIDE_SHARE * pitches.min() >= overlap_for(problem.blur, step):
            # Tiles with kernels of their own need the whole overlap, to fade into one another.
            return TileRule(CONTEXT, tuple(round(_STRIDE_SHARE * x / step) for x in pitches))
    return TileRule(effort.tile_context)


def _layered_recipe(problem: Problem, settings: Settings, layers: tuple[Recipe, ...]) -> Recipe:
    stages: tuple[Stage, ...] = (LayersStage(layers),) if layers else ()
    if problem.mapped:
        views = BEST_VIEWS if uses_network(settings) else PLAIN_VIEWS
        stages += (DefocusStage(views[:1] if _shortens_depth(problem, settings) else views),)
    return Recipe(stages)


def _shortens_depth(problem: Problem, settings: Settings) -> bool:
    return settings.shortcuts and _is_large_at(problem, 1)


def _takes_shortcuts(problem: Problem, settings: Settings) -> bool:
    is_roomy = _is_large_at(problem, 1) and min(problem.area[2:]) >= _LEAST_SIDE
    return is_roomy and not problem.is_layered and _allows_shortcuts(problem, settings)


def _allows_shortcuts(problem: Problem, settings: Settings) -> bool:
    """A given σ or δ holds for the picture's own pixels, and a simulation is solved as set."""
    return (
        settings.shortcuts
        and models_camera(settings)
        and settings.penalty in ("tv-iso", "learned")
        and (settings.method, settings.denoiser) == ("iadmm", None)
        and settings.sigma == settings.delta == "auto"
        and not problem.is_simulated
    )


def _is_large_at(problem: Problem, step: int) -> bool:
    return is_large([side // step for side in problem.area[2:]])


def _is_wide(problem: Problem, step: int) -> bool:
    return bool(max(resize_kernel(problem.blur.typical, 1 / step).shape) > _WIDEST_KERNEL)
