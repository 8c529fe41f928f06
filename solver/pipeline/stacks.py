"""Stacks: each channel is measured on one of its planes, so that all its planes come out alike."""

import math
from collections.abc import Callable, Sequence

from solver.camera.measurements import Measurements
from solver.camera.noise import estimate_activity

_MOST_EXAMINED = 16


def most_detailed(numbers: Sequence[int], read: Callable[[int], Measurements]) -> int:
    """The plane with the most detail, of an even sample. The ends of a stack are often empty."""
    sample = numbers[:: math.ceil(len(numbers) / _MOST_EXAMINED)]

    def detail(number: int) -> float:
        plane = read(number)
        return estimate_activity(plane.image) * plane.unit

    return max(sample, key=detail) if len(sample) > 1 else sample[0]
