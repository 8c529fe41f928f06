"""What the loop asks of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from solver.admm.canvas import Canvas
from solver.arrays import Array
from solver.settings import Settings


@dataclass(frozen=True)
class Scales:
    """σ, and the contrast and shorter side of the whole picture, which its parts share."""

    sigma: float
    contrast: float
    side: int


class Model(ABC):
    """The data term and the linear solve. Its plans and buffers outlive a change of settings."""

    copies = 1
    """How many copies of the image the unknown u holds."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas

    def begin(self, canvas: Canvas, settings: Settings, scales: Scales, *, joint: bool) -> None:
        """Get ready for a run, on a canvas of the same shape and precision.

        A `joint` penalty has the channels' weights inside its norm, so the u-step has them squared.
        """
        self.canvas, self.settings = canvas, settings
        self.sigmas = scales.sigma * canvas.weights ** (2 if joint else 1)

    @abstractmethod
    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        """Write u⁺ for `pull = δv + p̂`, and return ‖Ku⁺ − f‖²."""

    def auxiliary(
        self, u_new: Array, u: Array, pull: Array, p_hat: Array, delta: float, misfit: float
    ) -> float | None:
        """The theorem's function F at u⁺, for a model that has a theorem."""
        return None
