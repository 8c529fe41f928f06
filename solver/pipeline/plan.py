"""Everything that is measured and decided for a whole picture, so that its parts come out alike."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from solver.admm import plug_and_play
from solver.admm.automatic import Scales, denoiser_sigma, signal_sigma
from solver.admm.forward_model import ModelOptions
from solver.camera import stars
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Response
from solver.methods.registry import resolved
from solver.penalties import parse_penalty
from solver.pipeline.policy import choose_recipe, choose_step, layer_settings
from solver.pipeline.problem import Problem
from solver.pipeline.recipe import Recipe
from solver.scaling import resize_kernel
from solver.settings import Settings, models_camera

# 1 would keep the objective the same, but shrinking adds errors of its own.
_COARSENING_POWER = 0.62


@dataclass(frozen=True, eq=False)
class Plan:
    """How a problem is restored, on a copy of the picture that is downsampled by `step`.

    Attributes:
        response: The tone curve, clipping levels, contrast and noise.
        sigma: The penalty's weight σ.
        sigma_share: σ divided by the automatic σ.
        noise_share: How much of the noise is left at this scale.
        layers: The plans of the problem's layers, if it has any. The figures above are the first's.
    """

    problem: Problem = field(repr=False)
    settings: Settings
    response: Response
    sigma: float
    sigma_share: float
    step: int
    notes: tuple[str, ...]
    noise_share: float = 1.0
    layers: tuple["Plan", ...] = ()

    @cached_property
    def recipe(self) -> Recipe:
        """What to compute. It follows from the fields, so a changed copy has its own."""
        layers = tuple(each.recipe for each in self.layers)
        return choose_recipe(self.problem, self.settings, self.response, self.step, layers)

    @cached_property
    def options(self) -> ModelOptions:
        return ModelOptions.of(self.settings)

    @property
    def noise(self) -> float:
        return self.response.main.noise

    @property
    def scales(self) -> Scales:
        side = min(self.problem.area[2:]) // self.step
        return Scales(self.sigma, self.response.main.levels.contrast, side)

    def coarser(self, step: int) -> "Plan":
        """The plan for a larger `step`, which averages away part of the noise and kernel error."""
        if step <= self.step:
            return self
        zoom, q = self.step / step, parse_penalty(self.settings.penalty).q
        return replace(
            self,
            response=self.response.shrunk(zoom),
            sigma=self.sigma * zoom ** (q * _COARSENING_POWER),
            step=step,
            noise_share=self.noise_share * zoom**_COARSENING_POWER,
        )


def make_plan(problem: Problem, settings: Settings) -> Plan:
    """Measure the picture, and choose σ and the scale. Later plans reuse the measurements."""
    settings = resolved(settings)
    if (known := problem.known_tone) and settings.tone == "auto" and not settings.linear_light:
        settings = replace(settings, tone=known)
    problem = problem.preprocessed() if models_camera(settings) else problem
    notes = problem.preprocessing_notes
    if layers := tuple(make_plan(x, layer_settings(problem, settings)) for x in problem.layers):
        notes += tuple(dict.fromkeys(note for each in layers for note in each.notes))
        return replace(
            layers[0], problem=problem, settings=settings, step=1, notes=notes, layers=layers
        )
    options, penalty = ModelOptions.of(settings), parse_penalty(settings.penalty)
    step = choose_step(problem, settings)
    response = problem.response(options, step)
    kernel = resize_kernel(problem.blur.typical, 1 / step)
    scale = LUMA_PER_GREY ** (2 - penalty.q) if response.mixes_colours else 1
    automatic = scale * signal_sigma(kernel, response.main, penalty)
    if settings.denoiser is not None:
        automatic, notes = denoiser_sigma(response.main), (*notes, plug_and_play.NOTE)
    sigma = settings.smoothing * automatic if settings.sigma == "auto" else float(settings.sigma)

    notes += problem.overlay_notes if options.camera else ()
    if options.luma_chroma and len(response.signals) > 1:
        notes += ("Its colour channels show different things, so each was restored alone.",)
    plan = Plan(problem, settings, response, sigma, sigma / automatic, step, notes)
    return replace(plan, notes=(*notes, stars.NOTE)) if plan.recipe.restores_flux else plan
