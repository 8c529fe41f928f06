"""What the loop asks of a model."""

from abc import ABC, abstractmethod

from solver.admm.canvas import Canvas
from solver.admm.problem import Problem
from solver.arrays import Array
from solver.settings import Settings


class Model(ABC):
    """The data term and the linear solve. Its plans and buffers outlive a change of settings."""

    copies = 1
    """How many copies of the image the unknown u holds."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas

    def begin(self, canvas: Canvas, settings: Settings, sigma: float, problem: Problem) -> None:
        """Get ready for a run from u = f, on a canvas of the same shape and precision."""
        self.canvas, self.settings = canvas, settings
        self.sigmas = sigma * canvas.weights

    @abstractmethod
    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        """Write u⁺ for `pull = δv + p̂`, and return ‖Ku⁺ − f‖²."""

    def auxiliary(
        self, u_new: Array, u: Array, pull: Array, p_hat: Array, delta: float, misfit: float
    ) -> float | None:
        """The theorem's function F at u⁺, for a model that has a theorem."""
        return None
