"""Small things that the window and the command share with the solver, so that each exists once.

These names may change between releases.
"""

from solver.arrays import (
    MIN_SIDE,
    Array,
    Box,
    as_image,
    cut,
    largest_magnitude,
    missing_as_nan,
    require_data,
    sparse_sample,
    whole_box,
)
from solver.blur.kernels import extent
from solver.blur.kinds import MAX_KERNEL_SIDE, UNBLURRED, VaryingBlur
from solver.blur.preparation import displacement, prepare_kernel, sharpness
from solver.blur.specs import SPECS, parse_blur
from solver.camera.colour import LUMA_CHROMA_WEIGHTS
from solver.errors import require_choice, require_integer, require_number
from solver.penalties import parse_penalty
from solver.presets import PAPER_BLUR, PAPER_NOISE, PRESETS
from solver.quality import psnr, snr, ssim
from solver.runtime.bands import CORES, keep_to_one_core, together
from solver.runtime.heap import release_freed_memory, reuse_freed_memory, share_one_heap
from solver.runtime.memory import available_memory, require_memory
from solver.scaling import shrink_image
from solver.settings import (
    for_found_blur,
    has_objective,
    models_camera,
    uses_network,
    without_finish,
)

__all__ = [
    "CORES",
    "LUMA_CHROMA_WEIGHTS",
    "MAX_KERNEL_SIDE",
    "MIN_SIDE",
    "PAPER_BLUR",
    "PAPER_NOISE",
    "PRESETS",
    "SPECS",
    "UNBLURRED",
    "Array",
    "Box",
    "VaryingBlur",
    "as_image",
    "available_memory",
    "cut",
    "displacement",
    "extent",
    "for_found_blur",
    "has_objective",
    "keep_to_one_core",
    "largest_magnitude",
    "missing_as_nan",
    "models_camera",
    "parse_blur",
    "parse_penalty",
    "prepare_kernel",
    "psnr",
    "release_freed_memory",
    "require_choice",
    "require_data",
    "require_integer",
    "require_memory",
    "require_number",
    "reuse_freed_memory",
    "share_one_heap",
    "sharpness",
    "shrink_image",
    "snr",
    "sparse_sample",
    "ssim",
    "together",
    "uses_network",
    "whole_box",
    "without_finish",
]
