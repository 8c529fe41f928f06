"""The laboratory's methods, and the protocol that your own can meet. See docs/methods.md."""

from solver.methods.denoisers import load_denoiser
from solver.methods.objective import Objective
from solver.methods.protocol import Method, NotApplicable, Parameter
from solver.methods.registry import load_method

__all__ = ["Method", "NotApplicable", "Objective", "Parameter", "load_denoiser", "load_method"]
