"""Total-variation deconvolution by inertial ADMM: arrays in, arrays out, with no Qt."""

from solver.api import deblur, iterate, recipe_for
from solver.blur.kinds import (
    AiryBlur,
    Blur,
    DiscBlur,
    EllipticalBlur,
    GaussianBlur,
    KernelBlur,
    MoffatBlur,
    MotionBlur,
)
from solver.blur.operator import BlurOperator
from solver.blur.optics import Confocal, Widefield
from solver.blur.varying_kinds import (
    ColourBlur,
    MappedBlur,
    PathBlur,
    RadialBlur,
    RollBlur,
    TiltBlur,
)
from solver.errors import InputError
from solver.finder.finding import Finding
from solver.finder.search import find_blur
from solver.notebook import Table, race, sweep
from solver.pipeline.regions import Region, Subject
from solver.pipeline.restoration import Restoration, restore
from solver.presets import PAPER, RECOMMENDED
from solver.results import Iterate, Metrics, Result, StopReason
from solver.settings import Settings
from solver.simulation import degrade
from solver.volume.api import deblur_volume, freeze_volume
from solver.volume.plan import VOLUME

__version__ = "0.1.0"

__all__ = [
    "PAPER",
    "RECOMMENDED",
    "VOLUME",
    "AiryBlur",
    "Blur",
    "BlurOperator",
    "ColourBlur",
    "Confocal",
    "DiscBlur",
    "EllipticalBlur",
    "Finding",
    "GaussianBlur",
    "InputError",
    "Iterate",
    "KernelBlur",
    "MappedBlur",
    "Metrics",
    "MoffatBlur",
    "MotionBlur",
    "PathBlur",
    "RadialBlur",
    "Region",
    "Restoration",
    "Result",
    "RollBlur",
    "Settings",
    "StopReason",
    "Subject",
    "Table",
    "TiltBlur",
    "Widefield",
    "deblur",
    "deblur_volume",
    "degrade",
    "find_blur",
    "freeze_volume",
    "iterate",
    "race",
    "recipe_for",
    "restore",
    "sweep",
]
