"""The solver's settings, checked once and then frozen."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from solver.arrays import Array
from solver.errors import InputError, require_choice, require_integer, require_number
from solver.penalties import parse_penalty

Auto = Literal["auto"]
Denoiser = Callable[[Array, float], Array]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to restore an image. The defaults suit a photograph.

    Attributes:
        penalty: `tv1`, `tv-half`, `tv-q:Q` with 0 < Q < 1, `tv-iso`, or `learned`, which
            follows a `tv-iso` run with the unrolled iterations of a trained network.
        alpha: Inertia α. 0 is plain ADMM; more is faster until it becomes unstable.
        delta: Coupling δ between ∇u and v, in the scaling of the paper's experiments.
        epsilon: Stop when the residual falls below ε. 0 never stops.
        sigma: Weight σ of the penalty. More gives a smoother picture.
        smoothing: Multiplies the automatic σ.
        max_iterations: Stop after this many.
        stop_on_rise: Stop when the residual rises, and keep the iterate before the rise.
        residual: `inertial` is the paper's, from the extrapolated point, which favours a run with
            inertia. `plain` is from the last iterate, for every method alike.
        inertia: `dual` moves only the multiplier, as in the paper; `full` moves the image too.
        model: `single`, or the paper's two-copy `split` model, which its theorem covers.
        beta: How tightly the split model ties its two copies.
        boundary: `periodic` wraps round; `unknown` solves for what lies beyond the frame.
        colour: Penalise `luma-chroma`, harder on chroma, or each of `rgb` alike.
        data_term: With unknown borders, `camera` gives each pixel a weight by its reliability;
            `plain` weighs all alike, as the periodic boundary always does.
        halos: Multiplies the kernel's uncertainty in the camera's data term. More gives fewer
            halos and stripes near saturated highlights and strong edges, and leaves those softer.
        tone: The γ of the tone curve, light = value^γ. `auto` finds it with the camera's data
            term, and is 1 with the plain one.
        linear_light: Take the tone curve to be sRGB's.
        precision: `single` or `double`. The split model always works in double.
        shortcuts: Restore a large photograph at no finer a scale than its blur has left. They are
            taken only with the camera's data term, `tv-iso` or `learned`, and automatic σ and δ.
        relaxation: Over-relaxation ρ, below 2. The u-step sees ρv + (1 − ρ)∇u in place of v.
        method: `iadmm`, which all the above describes, or any other name that the command takes.
        parameters: Pairs of a name and a value, for a rival's parameters that are not fields here.
        denoiser: A function of a picture and a noise level that takes the place of the penalty
            (plug-and-play), or a name from `solver.methods.load_denoiser`.
        guard: Fade back to the picture wherever the result is judged to be no better. `auto`
            does so only for a blur that was found.
        amount: How much of the result is mixed with the picture, from 0 to 1.
        grain: How much of the picture's fine texture is put back, from 0 to 1.
    """

    penalty: str = "tv-iso"
    alpha: float = 0.5
    delta: float | Auto = "auto"
    epsilon: float = 0.005
    sigma: float | Auto = "auto"
    smoothing: float = 1.0
    max_iterations: int = 100
    stop_on_rise: bool = False
    residual: Literal["inertial", "plain"] = "inertial"
    inertia: Literal["dual", "full"] = "dual"
    model: Literal["single", "split"] = "single"
    beta: float = 10.0
    boundary: Literal["periodic", "unknown"] = "unknown"
    colour: Literal["luma-chroma", "rgb"] = "luma-chroma"
    data_term: Literal["camera", "plain"] = "camera"
    halos: float = 1.0
    tone: float | Auto = "auto"
    linear_light: bool = False
    precision: Literal["single", "double"] = "single"
    shortcuts: bool = True
    relaxation: float = 1.0
    method: str = "iadmm"
    parameters: tuple[tuple[str, float], ...] = ()
    denoiser: Denoiser | str | None = field(default=None, hash=False)
    guard: bool | Auto = "auto"
    amount: float = 1.0
    grain: float = 0.0

    def __post_init__(self) -> None:
        parse_penalty(self.penalty)
        require_number("alpha", self.alpha, 0, 10)
        if self.delta != "auto":
            require_number("delta", self.delta, 1e-8, 1e30)
        require_number("epsilon", self.epsilon, 0, 1e3)
        if self.sigma != "auto":
            require_number("sigma", self.sigma, 1e-15, 1e3)
        require_number("smoothing", self.smoothing, 1e-3, 1e3)
        require_integer("max_iterations", self.max_iterations, 1, 1_000_000)
        require_choice("stop_on_rise", self.stop_on_rise, (True, False))
        require_choice("residual", self.residual, ("inertial", "plain"))
        require_choice("inertia", self.inertia, ("dual", "full"))
        require_choice("model", self.model, ("single", "split"))
        require_number("beta", self.beta, 1e-3, 1e4)
        require_choice("boundary", self.boundary, ("periodic", "unknown"))
        require_choice("colour", self.colour, ("luma-chroma", "rgb"))
        require_choice("data_term", self.data_term, ("camera", "plain"))
        require_number("halos", self.halos, 0, 100)
        if self.tone != "auto":
            require_number("tone", self.tone, 1, 3)
        require_choice("linear_light", self.linear_light, (True, False))
        require_choice("precision", self.precision, ("single", "double"))
        require_choice("shortcuts", self.shortcuts, (True, False))
        require_number("relaxation", self.relaxation, 0.1, 2)
        require_choice("guard", self.guard, ("auto", True, False))
        require_number("amount", self.amount, 0, 1)
        require_number("grain", self.grain, 0, 1)
        if not isinstance(self.method, str) or not self.method:
            raise InputError(f"the method must be a name, not {self.method!r}")
        try:
            pairs = tuple(sorted((str(name), x) for name, x in dict(self.parameters).items()))
        except (TypeError, ValueError):
            raise InputError("the parameters must be pairs of a name and a number") from None
        for name, value in pairs:
            require_number(f"the parameter {name}", value, -1e30, 1e30)
        object.__setattr__(self, "parameters", pairs)
        if self.model == "split" and self.boundary != "periodic":
            raise InputError("the split model needs the periodic boundary")
        if self.denoiser is not None:
            if not callable(self.denoiser) and not isinstance(self.denoiser, str):
                raise InputError(f"the denoiser must be a function, not {self.denoiser!r}")
            if self.model == "split" or uses_network(self):
                raise InputError("a denoiser works with neither the split model nor `learned`")
        if self.linear_light and self.tone != "auto":
            raise InputError("linear light means the sRGB curve, so leave the tone on auto")


def models_camera(settings: Settings) -> bool:
    """Whether the camera's data term applies."""
    return settings.data_term == "camera" and settings.boundary == "unknown"


def for_found_blur(settings: Settings) -> Settings:
    """The settings for an estimated blur, in which a guard left on `auto` is on."""
    return replace(settings, guard=True) if settings.guard == "auto" else settings


def without_finish(settings: Settings) -> Settings:
    """Without the guard, Amount and Grain, which act on the result and need no new solve."""
    guard = settings.guard if uses_network(settings) else "auto"  # it adds the fusion network
    return replace(settings, guard=guard, amount=1.0, grain=0.0)


def uses_network(settings: Settings) -> bool:
    return parse_penalty(settings.penalty).is_learned


def has_objective(settings: Settings) -> bool:
    """Neither the learned prior nor a denoiser is the prox of any penalty."""
    return settings.denoiser is None and not uses_network(settings)
