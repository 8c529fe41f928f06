"""The recipe: how much to compute for a picture, as one frozen value that prints as a short text.

`pipeline.policy` chooses it, and `pipeline.run` goes through its stages. Other code reads the
numbers in it, and does not know why they were chosen.
"""

from dataclasses import dataclass
from textwrap import indent
from typing import Literal

from solver.admm.assembly import AdmmOptions
from solver.admm.richardson_lucy import InitialSteps
from solver.learned.map_network import View
from solver.methods.denoisers import denoiser_name
from solver.settings import Denoiser


@dataclass(frozen=True)
class StoppingRule:
    """A stage ends at the first of these conditions. A limit of 0 is never reached.

    Attributes:
        epsilon: The residual falls below this.
        least_change: An iteration changes the picture by less than this share of its contrast,
            root mean square.
        on_rise: The residual rises.
    """

    max_iterations: int
    epsilon: float = 0.0
    least_change: float = 0.0
    on_rise: bool = False

    def __str__(self) -> str:
        conditions = {
            f"residual < {self.epsilon:.3g}": self.epsilon,
            f"change < {self.least_change:.3g}": self.least_change,
            "a rising residual": self.on_rise,
            f"{self.max_iterations} iteration{'s' * (self.max_iterations > 1)}": True,
        }
        return ", or ".join(text for text, applies in conditions.items() if applies)


@dataclass(frozen=True, kw_only=True)
class AdmmStage:
    """Inertial ADMM, with a pixel for each `step` × `step` of the picture's.

    Attributes:
        channels: `luminance` starts from the stage before, and keeps that one's colour.
        initial: The steps of the initial estimate, or None to start from the blurred picture.
        reproducible: Whether to keep to FFTW's estimated plans, and spend no time on measuring.
        denoiser: What takes the place of the penalty, if anything does.
        if_saturated: The stage that replaces a `luminance` one where many highlights saturate.
    """

    step: int
    options: AdmmOptions
    stop: StoppingRule
    channels: Literal["all", "luminance"] = "all"
    initial: InitialSteps | None = None
    reproducible: bool = False
    denoiser: Denoiser | str | None = None
    if_saturated: "AdmmStage | None" = None

    cost = 1.0
    """The stage's time in relation to the others', for the progress figure."""

    def __str__(self) -> str:
        options, is_grey = self.options, self.channels == "luminance"
        delta = _automatic(options.delta_factor) if options.delta == "auto" else options.delta
        numbers = {
            f"α = {options.alpha:g}{' (full inertia)' * (options.inertia == 'full')}": True,
            f"δ = {delta}": True,
            f"μ = {_automatic(options.mu_factor)}": options.mu_factor != 1,
            f"ρ = {options.relaxation:g}": options.relaxation != 1,
            f"split model with β = {options.beta}": options.beta,
        }
        return _described(
            f"ADMM on {'the luminance' if is_grey else 'all channels'}, {_size(self.step)}",
            start="the stage before" if is_grey else _start(self.initial),
            prior=f"{denoiser_name(self.denoiser)}()" if self.denoiser else options.penalty,
            numbers=", ".join(text for text, applies in numbers.items() if applies),
            stop=self.stop,
            **{"where highlights saturate": self.if_saturated} if self.if_saturated else {},
        )


@dataclass(frozen=True, kw_only=True)
class UnrolledStage:
    """The learned prior's unrolled iterations, from the result of the ADMM stage before."""

    step: int
    iterations: tuple[int, ...]
    stop: StoppingRule

    cost = 1.5

    def __str__(self) -> str:
        title = f"Unrolled iterations on all channels, {_size(self.step)}"
        return _described(title, prior="the learned one", stop=self.stop)


@dataclass(frozen=True, kw_only=True)
class FusionStage:
    """The fusion network, which corrects the stage before."""

    step: int

    cost, stop = 0.6, StoppingRule(1)

    def __str__(self) -> str:
        return f"The fusion network on all channels, {_size(self.step)}"


@dataclass(frozen=True, kw_only=True)
class RivalStage:
    """Another `method` from `solver.methods`, with the objective and start that ADMM would have."""

    step: int
    method: str
    stop: StoppingRule
    initial: InitialSteps | None = None

    cost = 1.0

    def __str__(self) -> str:
        title = f"The method {self.method} on all channels, {_size(self.step)}"
        return _described(title, start=_start(self.initial), stop=self.stop)


@dataclass(frozen=True)
class LayersStage:
    """Several regions, each restored with its own blur and recipe, and then blended."""

    recipes: tuple["Recipe", ...]

    cost = 2.0

    def __str__(self) -> str:
        layers = {f"layer {n}": f"\n{each}" for n, each in enumerate(self.recipes, 1)}
        return _described("Each layer with its own blur", **layers)


@dataclass(frozen=True)
class DefocusStage:
    """The defocus network. An iteration adds one of the `views` to their mean."""

    views: tuple[View, ...]

    @property
    def cost(self) -> float:
        return len(self.views)

    @property
    def stop(self) -> StoppingRule:
        return StoppingRule(len(self.views))

    def __str__(self) -> str:
        return _described("The defocus network", stop=self.stop)


Stage = AdmmStage | UnrolledStage | FusionStage | RivalStage | LayersStage | DefocusStage


@dataclass(frozen=True)
class TileRule:
    """How a large picture is cut into overlapping tiles, in pixels of the scale that is solved.

    Attributes:
        context: A tile is solved with this much around it, and the kernel's width as well.
        strides: If given, tiles lie at most this far apart down and across, and each takes a
            varying blur's kernel at its own middle.
    """

    context: int
    strides: tuple[int, ...] | None = None

    def __str__(self) -> str:
        text = f"In tiles, with a margin of {self.context} pixels plus the kernel's width"
        if self.strides is None:
            return text
        return f"{text}; one kernel each, at most {self.strides[1]}×{self.strides[0]} pixels apart"


@dataclass(frozen=True)
class Recipe:
    """The work of a restoration. Print it to read it.

    Attributes:
        stages: What is run, in order, on the picture or on each of its tiles.
        tiles: How the picture is cut up, or None if it is solved whole.
        restores_flux: Whether stars get back the light that the penalty took from them.
    """

    stages: tuple[Stage, ...]
    tiles: TileRule | None = None
    restores_flux: bool = False

    @property
    def defocus_views(self) -> tuple[View, ...]:
        return self.stages[-1].views if isinstance(self.stages[-1], DefocusStage) else ()

    def __str__(self) -> str:
        lines = [f"{self.tiles}:"] if self.tiles else []
        lines += [f"{number}. {stage}" for number, stage in enumerate(self.stages, 1)]
        return "\n".join(lines + ["Then the stars' flux is restored."] * self.restores_flux)


def _described(title: str, **lines: object) -> str:
    body = "\n".join(f"{name}: {value}" for name, value in lines.items())
    return f"{title}\n{indent(body, '   ')}".replace(": \n", ":\n")


def _size(step: int) -> str:
    return "at full size" if step == 1 else f"at 1/{step} size"


def _automatic(factor: float) -> str:
    return "automatic" if factor == 1 else f"{factor:g} × automatic"


def _start(initial: InitialSteps | None) -> str:
    if initial is None:
        return "the blurred picture"
    more = f", or up to {initial.most} for saturated highlights" * (initial.most > initial.fewest)
    return f"{initial.fewest} Richardson-Lucy steps{more}"
