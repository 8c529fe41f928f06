"""Everything that is decided for a whole picture, so that all its parts are restored alike."""

from dataclasses import dataclass, field, replace

import numpy as np

from solver.admm.canvas import Canvas, Layout
from solver.admm.models.base import Scales
from solver.admm.parameters import NOISE_POWER, kernel_doubt, network_noise, signal_sigma
from solver.blur.varying_kinds import PathBlur
from solver.camera import stars
from solver.camera.colour import LUMA_PER_GREY
from solver.camera.response import Response
from solver.learned.passes import Part
from solver.penalties import parse_penalty
from solver.pipeline.problem import Problem
from solver.pipeline.tiles import is_large, overlap_for
from solver.scaling import resize_kernel
from solver.settings import Settings, models_camera, uses_network

_LEAST_SIDE = 128  # of a picture that takes shortcuts
_MAPPED_CAP = 16  # iterations. More would only fit a kernel that is known roughly
_WIDEST_HURRIED = 55
_STEADY_SHARE = 0.45  # of the way between the kernels of a grid
_LEAST_DRAFTED = 700_000  # pixels, under which a second stage would cost what it saves
# 1 would keep the objective the same, but shrinking adds errors of its own.
_COARSENING_POWER = 0.62
# The network saw no kernel over about 40 pixels, and wipes out texture under a much wider one.
_STRENGTH_BY_SIDE = (70, 120), (1, 0.8)


@dataclass(frozen=True, eq=False)
class Plan:
    """How a problem is restored, with a pixel for each `step` × `step` of the picture's.

    Attributes:
        response: The tone curve, clipping levels, contrast and noise.
        sigma: The penalty's weight, and `sigma_share` that over the automatic one.
        hasty: Whether a run may stop once the picture hardly moves.
        brisk: Whether so many pixels are solved that the runs, and any passes, are kept short.
        drafts_colour: Whether colour is restored at half size, and only the luminance in full.
        layers: The plans of the problem's layers, if it has any. The figures above are the first's.
        noise_share: How much of the noise is left at this scale.
    """

    problem: Problem = field(repr=False)
    settings: Settings
    response: Response
    sigma: float
    sigma_share: float
    step: int
    hasty: bool
    drafts_colour: bool
    notes: tuple[str, ...]
    noise_share: float = 1.0
    layers: tuple["Plan", ...] = ()
    brisk: bool = False

    @property
    def layout(self) -> Layout:
        layout = Layout.of(self.settings)
        # Measuring FFTW's plans would take a core from the tiles for longer than it saves them.
        return replace(layout, brisk=True, reproducible=True) if self.brisk else layout

    @property
    def noise(self) -> float:
        return self.response.main.noise

    @property
    def doubt(self) -> float:
        """From 0 to 1: how far late iterations would only fit a free-form kernel's errors."""
        return kernel_doubt(self.response.main) * self.problem.is_free_form

    @property
    def keeps_flux(self) -> bool:
        """Whether stars are given back the light that the penalty took."""
        return self.layout.camera and self.response.tone.straight and self.problem.has_stars

    @property
    def steady_spans(self) -> tuple[int, ...] | None:
        """The height and width over which one kernel of a varying blur may serve, as a shortcut."""
        kind, shape = self.problem.varying, self.problem.picture.image.shape
        if not self.hasty or kind is None or (grid := kind.grid_size(shape)) == (1, 1):
            return None
        pitches = np.divide(shape[:2], np.maximum(np.subtract(grid, 1), _STEADY_SHARE))
        if _STEADY_SHARE * pitches.min() < overlap_for(self.problem.blur, self.step):
            return None  # the tiles would be mostly overlap
        return tuple(round(_STEADY_SHARE * pitch / self.step) for pitch in pitches)

    @property
    def scales(self) -> Scales:
        side = min(self.problem.area[2:]) // self.step
        return Scales(self.sigma, self.response.main.levels.contrast, side)

    def coarser(self, step: int) -> "Plan":
        """For a coarser grid, which averages away part of the noise and of the kernel's error."""
        if step <= self.step:
            return self
        zoom, q = self.step / step, parse_penalty(self.settings.penalty).q
        signals = (replace(x, kernel_error=zoom * x.kernel_error) for x in self.response.signals)
        return replace(
            self,
            response=replace(self.response, signals=tuple(signals)),
            sigma=self.sigma * zoom ** (q * _COARSENING_POWER),
            step=step,
            drafts_colour=False,
            noise_share=self.noise_share * zoom**_COARSENING_POWER,
        )

    def parts(self, canvas: Canvas) -> list[Part]:
        """A σ above the automatic one stands for more noise, and one below it weakens the passes.

        Told of less noise than there is, the network would draw patterns in it.
        """
        ratio, response = self.sigma_share ** (1 / NOISE_POWER), self.response
        familiarity = float(np.interp(max(canvas.blur.shape), *_STRENGTH_BY_SIDE))
        boost, strength = max(ratio, 1) * self.noise_share, min(ratio, 1) * familiarity
        is_joint = canvas.basis is not None
        groups = [slice(None)] if is_joint else [slice(n, n + 1) for n in range(canvas.shape[0])]
        if not canvas.layout.camera:
            noise = boost * self.noise / (LUMA_PER_GREY if is_joint else 1)
            return [Part(group, noise, response.main.levels.contrast, strength) for group in groups]
        levels = response.main.levels
        is_night = levels.is_dark and not levels.are_counts and len(groups) == 1
        night_white = levels.white if is_night and not self.keeps_flux else None
        return [
            Part(
                group,
                boost * network_noise(signal, in_colour=is_joint),
                signal.levels.contrast,
                strength,
                max(response.ceilings[group]),
                night_white,
            )
            for group, signal in zip(groups, response.signals, strict=True)
        ]


def make_plan(problem: Problem, settings: Settings) -> Plan:
    """It takes time only once for a picture and blur, until the tone curve or colours change."""
    if (known := problem.known_tone) and settings.tone == "auto" and not settings.linear_light:
        settings = replace(settings, tone=known)
    problem = problem.mended() if models_camera(settings) else problem
    most = min(settings.max_iterations, _MAPPED_CAP) if problem.mapped else settings.max_iterations
    own = replace(settings, max_iterations=most)
    if problem.mapped and hurries_depth(problem, settings) and uses_network(settings):
        own = replace(own, penalty="tv-iso")  # the hedge has the last word anyway
    if layers := tuple(make_plan(each, own) for each in problem.layers):
        notes = problem.mending_notes
        notes += tuple(dict.fromkeys(note for each in layers for note in each.notes))
        return replace(
            layers[0], problem=problem, settings=settings, step=1, notes=notes, layers=layers
        )
    layout, penalty = Layout.of(settings), parse_penalty(settings.penalty)
    is_roomy = is_large(problem.area[2:]) and min(problem.area[2:]) >= _LEAST_SIDE
    hasty = is_roomy and _may_take_shortcuts(problem, settings)
    step = problem.coarsest_step() if hasty else 1
    response = problem.response(layout, step)
    kernel = resize_kernel(problem.blur.typical, 1 / step)
    scale = LUMA_PER_GREY ** (2 - penalty.q) if response.mixes_colours else 1
    automatic = scale * signal_sigma(kernel, response.main, penalty)
    sigma = settings.smoothing * automatic if settings.sigma == "auto" else float(settings.sigma)

    is_narrow = max(kernel.shape) <= _WIDEST_HURRIED  # a wide kernel's light is slow to gather
    # The network needs the colour to judge the luminance, and costs no more with it.
    drafts_colour = (
        hasty
        and is_narrow
        and not penalty.is_learned
        and response.mixes_colours
        and not problem.has_stars
        and problem.blur.kernels.shape[1] == 1
        and problem.area[2] * problem.area[3] >= _LEAST_DRAFTED * step**2
        and problem.has_coarse_colour(layout, step)
    )
    notes = problem.mending_notes + problem.overlay_notes if layout.camera else ()
    if layout.luma_chroma and len(response.signals) > 1:
        notes += ("Its colour channels show different things, so each was restored alone.",)
    has_lamps = response.main.levels.is_dark and response.clips  # which are as slow
    brisk = hasty and is_narrow and not has_lamps
    brisk &= is_large([side // step for side in problem.area[2:]])
    # A path's iterations are slow, and its later ones only settle what no longer shows.
    hasty |= isinstance(problem.varying, PathBlur) and _may_take_shortcuts(problem, settings)
    share = sigma / automatic
    plan = Plan(
        problem, settings, response, sigma, share, step, hasty, drafts_colour, notes, brisk=brisk
    )
    return replace(plan, notes=(*notes, stars.NOTE)) if plan.keeps_flux else plan


def hurries_depth(problem: Problem, settings: Settings) -> bool:
    return settings.shortcuts and is_large(problem.area[2:])


def _may_take_shortcuts(problem: Problem, settings: Settings) -> bool:
    """A σ, δ or noise that was given holds for the picture's own pixels, so it allows none."""
    is_usual = models_camera(settings) and settings.penalty in ("tv-iso", "learned")
    is_usual = is_usual and settings.method == "iadmm"
    is_automatic = settings.sigma == settings.delta == "auto" and problem.known_noise is None
    return settings.shortcuts and is_usual and is_automatic
