"""Building a loop for an image: its data term, its prior and its coefficients."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from solver.admm.automatic import Scales, automatic_delta, automatic_mu, denoiser_delta
from solver.admm.buffers import Buffers
from solver.admm.data_terms.masked import MaskedTerm
from solver.admm.data_terms.periodic import PeriodicTerm
from solver.admm.data_terms.split import SplitTerm
from solver.admm.data_terms.varying import VaryingTerm
from solver.admm.forward_model import ForwardModel
from solver.admm.loop import Coefficients, DataTerm, DeltaSchedule, Loop
from solver.admm.plug_and_play import PlugAndPlay
from solver.admm.safeguard import Safeguard
from solver.admm.total_variation import TotalVariation
from solver.arrays import Array
from solver.penalties import parse_penalty
from solver.settings import Auto, Denoiser, Settings


@dataclass(frozen=True, kw_only=True)
class AdmmOptions:
    """What a loop is built from, beside the image. Most fields are those of `Settings`.

    Attributes:
        delta_factor: Multiplies the automatic δ, with unknown borders and a convex penalty.
        mu_factor: Multiplies the automatic μ, the penalty that ties the masked data term's w to Ku.
        beta: The split model's β, or None for the single model.
        measures_dual: Whether to measure the dual residual, which takes up to a tenth more time.
    """

    penalty: str = "tv-iso"
    alpha: float = 0.5
    delta: float | Auto = "auto"
    delta_factor: float = 1.0
    mu_factor: float = 1.0
    relaxation: float = 1.0
    inertia: Literal["dual", "full"] = "dual"
    residual: Literal["inertial", "plain"] = "inertial"
    halos: float = 1.0
    beta: float | None = None
    measures_dual: bool = False

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """The options that settings ask for. Before the learned prior, φ is isotropic TV."""
        return cls(
            penalty="tv-iso" if parse_penalty(settings.penalty).is_learned else settings.penalty,
            alpha=float(settings.alpha),
            delta=settings.delta,
            relaxation=float(settings.relaxation),
            inertia=settings.inertia,
            residual=settings.residual,
            halos=settings.halos,
            beta=settings.beta if settings.model == "split" else None,
        )


def make_loop(
    model: ForwardModel,
    options: AdmmOptions,
    scales: Scales,
    buffers: Buffers,
    denoise: Denoiser | None = None,
) -> Loop:
    prior: TotalVariation | PlugAndPlay
    if denoise is None:
        penalty = parse_penalty(options.penalty)
        prior = TotalVariation(model, penalty, scales.sigma, measures_dual=options.measures_dual)
    else:
        prior = PlugAndPlay(model, denoise, scales.sigma)
    if options.delta != "auto":
        deltas = DeltaSchedule(options.delta, options.delta)
    elif isinstance(prior, TotalVariation):
        deltas = automatic_delta(model, scales, prior.penalty, options.delta_factor)
    else:
        deltas = denoiser_delta(scales)
    switches = options.inertia == "full", options.residual == "plain"
    numbers = Coefficients(deltas, options.alpha, options.relaxation, *switches)

    data_term: DataTerm
    if options.beta is not None:
        assert isinstance(prior, TotalVariation)
        data_term = SplitTerm(model, prior, options.beta, options.alpha)
    elif model.masked:
        kind = MaskedTerm if model.blur.is_uniform else VaryingTerm
        mu = automatic_mu(model, scales) * options.mu_factor
        data_term = kind(model, prior, numbers, mu, options.halos, buffers)
    else:
        data_term = PeriodicTerm(model, prior, buffers)

    shape = (1 if options.beta is None else 2, *model.shape)
    start = np.broadcast_to(model.start.astype(model.dtype, copy=False), shape)
    return Loop(data_term, prior, start, numbers, buffers)


def trial_restoration(
    model: ForwardModel,
    sigma: float,
    contrast: float,
    iterations: int,
    buffers: Buffers | None = None,
) -> Array:
    """The planes after a fixed number of iterations with the default options.

    μ is chosen as for a tile of a huge image, which makes the middle converge soonest.
    """
    scales = Scales(sigma, contrast, side=10**6)
    guarded = Safeguard(make_loop(model, AdmmOptions(), scales, buffers or Buffers()), contrast)
    while guarded.kept < iterations and guarded.halt is None:
        guarded.step()
    return guarded.planes
