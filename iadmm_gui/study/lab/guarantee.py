"""Whether a run of the split model meets the paper's convergence theorem."""

from dataclasses import dataclass

from solver import Settings
from solver.basics import LUMA_CHROMA_WEIGHTS
from solver.pipeline import Guarantee

SCOPE = "The paper's convergence guarantee covers the split model only."


@dataclass(frozen=True)
class Assessment:
    constants: Guarantee
    settings: Settings
    sigma: float
    in_colour: bool

    @property
    def delta_bound(self) -> float:
        """The δ that the theorem needs. The channel with the least σ needs the largest."""
        weighted = self.in_colour and self.settings.colour == "luma-chroma"
        least = self.sigma * (float(LUMA_CHROMA_WEIGHTS.min()) if weighted else 1)
        return self.constants.delta_bound(self.settings.alpha, least)

    @property
    def met(self) -> bool:
        """Whether the theorem applies: a fixed δ above the bound, and the paper's own inertia."""
        settings = self.settings
        as_printed = (
            settings.inertia == "dual" or settings.alpha == 0
        ) and settings.relaxation == 1
        return as_printed and settings.delta != "auto" and settings.delta > self.delta_bound

    def record(self) -> dict[str, object]:
        return {
            "theta": self.constants.theta,
            "nu": self.constants.nu,
            "nu_lower_bound": self.constants.nu_lower_bound,
            "delta_bound": self.delta_bound,
            "delta_meets_bound": self.met,
        }

    def describe(self) -> str:
        constants = self.constants
        return (
            f"θ = {constants.theta:.4g}, ν = {constants.nu:.4g} (the paper's probabilistic "
            f"estimate: at least {constants.nu_lower_bound:.3g}). The theorem needs dual inertia "
            f"and a fixed δ > {self.delta_bound:.3g}: {'met' if self.met else 'not met'}. {SCOPE}"
        )
