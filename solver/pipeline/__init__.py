"""The way from a picture to its restoration, in parts, for the window and the command.

`Measurements` and a blur make a `Problem`; `make_plan` decides all that its parts must share; and a
`Viewport` renders any box at any scale from that `Plan`. These names may change between releases.
"""

from solver.admm.theory import Guarantee, guarantee
from solver.camera.measurements import Measurements
from solver.finder.propose.protocol import BLUR_KINDS
from solver.finder.scene import LEAST_SIDE
from solver.finder.select.refining import blur_from_trails, refine_blur
from solver.learned.blur_map import SHARP, BlurMap, blur_map
from solver.methods.denoisers import denoiser_name, denoisers_in, loaded_denoisers
from solver.methods.registry import (
    BUILT_IN,
    Entrant,
    loaded_methods,
    method_labels,
    method_name,
    methods_in,
    with_changes,
)
from solver.pipeline.finish import GuardMap, finished
from solver.pipeline.plan import Plan, make_plan
from solver.pipeline.problem import Problem, check_reference
from solver.pipeline.regions import Subject, evidence, pasted, restored_area
from solver.pipeline.rendering import Viewport, render, split_progress
from solver.pipeline.restoration import (
    FINDING_SHARE,
    find_in,
    find_in_each,
    is_automatic,
    kind_to_find,
)
from solver.pipeline.run import Run
from solver.pipeline.tiles import LARGEST_WHOLE, Progress
from solver.pipeline.warm_cache import head_start

__all__ = [
    "BLUR_KINDS",
    "BUILT_IN",
    "FINDING_SHARE",
    "LARGEST_WHOLE",
    "LEAST_SIDE",
    "SHARP",
    "BlurMap",
    "Entrant",
    "Guarantee",
    "GuardMap",
    "Measurements",
    "Plan",
    "Problem",
    "Progress",
    "Run",
    "Subject",
    "Viewport",
    "blur_from_trails",
    "blur_map",
    "check_reference",
    "denoiser_name",
    "denoisers_in",
    "evidence",
    "find_in",
    "find_in_each",
    "finished",
    "guarantee",
    "head_start",
    "is_automatic",
    "kind_to_find",
    "loaded_denoisers",
    "loaded_methods",
    "make_plan",
    "method_labels",
    "method_name",
    "methods_in",
    "pasted",
    "refine_blur",
    "render",
    "restored_area",
    "split_progress",
    "with_changes",
]
