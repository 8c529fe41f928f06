"""Total-variation deblurring by inertial ADMM: arrays in, arrays out, with no Qt."""

from solver.api import deblur, iterate
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.blur.operator import BlurOperator
from solver.errors import InputError
from solver.finder.search import Finding, find_blur
from solver.pipeline.regions import Region
from solver.pipeline.restoration import Restoration, restore
from solver.results import Iterate, Metrics, Result, StopReason
from solver.settings import PAPER, RECOMMENDED, Settings
from solver.simulation import degrade

__all__ = [
    "PAPER",
    "RECOMMENDED",
    "Blur",
    "BlurOperator",
    "DiscBlur",
    "Finding",
    "GaussianBlur",
    "InputError",
    "Iterate",
    "KernelBlur",
    "Metrics",
    "MotionBlur",
    "Region",
    "Restoration",
    "Result",
    "Settings",
    "StopReason",
    "deblur",
    "degrade",
    "find_blur",
    "iterate",
    "restore",
]
