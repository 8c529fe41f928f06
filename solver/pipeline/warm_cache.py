"""On first use, a second process compiles routines into the cache before they are asked for.

Numba compiles on one core. The caller's first run begins with the v-step, which is nearly half of
the work, so this takes the later steps, and then all that a photograph needs.
"""

import os
import subprocess
from contextlib import suppress

import numpy as np

from solver.admm.loop import Variables
from solver.admm.steps import PenaltyTerms, p_step_and_inertia, squared_distance
from solver.finder.search import find_blur
from solver.pipeline.restoration import restore
from solver.runtime import child
from solver.runtime.bands import over_rows
from solver.runtime.fourier import Transform, aligned_empty
from solver.simulation import degrade


def head_start() -> subprocess.Popen[bytes] | None:
    """Start compiling in the background if the cache is empty, and return that process."""
    with suppress(Exception):  # the cache of routines is optional
        from solver.runtime.code_cache import claim_first_use

        if claim_first_use():
            return child.start(__name__)
    return None


def main() -> None:
    _later_steps()
    if hasattr(os, "nice"):
        os.nice(10)
    _photograph()


def _later_steps() -> None:
    field = aligned_empty((2, 1, 8, 8), np.float32)
    field[:] = 0
    Transform((1, 8, 8), np.float32).forward(field[0])
    terms = PenaltyTerms(0, 1.0, np.ones(1), field[0], field[0])
    over_rows(p_step_and_inertia, field, field, Variables(*[field] * 4), terms, 1.0, 0.0, False)
    over_rows(squared_distance, field[0], field[1])


def _photograph() -> None:
    tiles = np.random.default_rng(0).uniform(0.1, 0.9, (8, 8, 3))
    blurred = degrade(np.kron(tiles, np.ones((12, 12, 1))), "disc:2", noise=0.005)
    image = blurred.astype(np.float32)
    find_blur(image, "shake")
    restore(image, "disc:2")
