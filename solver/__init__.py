"""Total-variation deblurring by inertial ADMM: arrays in, arrays out, with no Qt."""

from solver.api import deblur, iterate
from solver.blur import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.errors import InputError
from solver.finder.search import Finding, find_blur
from solver.results import Iterate, Metrics, Result, StopReason
from solver.settings import PAPER, RECOMMENDED, Settings
from solver.simulation import degrade

__all__ = [
    "PAPER",
    "RECOMMENDED",
    "Blur",
    "DiscBlur",
    "Finding",
    "GaussianBlur",
    "InputError",
    "Iterate",
    "KernelBlur",
    "Metrics",
    "MotionBlur",
    "Result",
    "Settings",
    "StopReason",
    "deblur",
    "degrade",
    "find_blur",
    "iterate",
]
