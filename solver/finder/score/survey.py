"""The predicted gain of a blur of any kind, from trial restorations all over the picture."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import Array, Box
from solver.blur import kernels
from solver.blur.kinds import Blur, VaryingBlur
from solver.blur.varying_kinds import MappedBlur
from solver.finder.scene import Scene
from solver.finder.score.composition import share_to_restore
from solver.finder.score.judge import Trial
from solver.finder.workers import Workers
from solver.learned.blur_map import blur_map
from solver.learned.defocus import defocus_change
from solver.learned.guard import CELL, Judgement, judging_step
from solver.scaling import resize_kernel

_SIDE, _KERNELS_ACROSS = 176, 2.5  # a patch's side, and the least number of kernels that span it
_CALIBRATION = -0.47, 0.73  # the log-odds of a real gain if none is predicted, and for each dB
_SURE = 0.6


class Assessment(NamedTuple):
    """A blur for the whole picture, with the γ of its tone curve.

    Attributes:
        gain: The predicted gain in dB, with the guard.
        saved: The part of that gain which the guard adds, by undoing harm.
        credit: What the gain is multiplied by in ranking, for evidence that the guard cannot see.
        is_conclusive: Whether its estimator has other evidence that settles the search.
        is_print: Whether that evidence is a fit in two tones.
    """

    blur: Blur
    gamma: float
    gain: float
    saved: float
    credit: float = 1.0
    is_conclusive: bool = False
    is_print: bool = False

    @property
    def confidence(self) -> float:
        """The probability that the finished result is at least 0.5 dB better than the picture."""
        level, slope = _CALIBRATION
        return 1 / (1 + math.exp(-level - slope * max(self.gain, -30)))

    @property
    def is_sure(self) -> bool:
        return self.confidence >= _SURE

    @property
    def leaves_smears(self) -> bool:
        """Whether the guard must keep so much of the original that the blur will still show."""
        return self.saved > max(0.75, 0.5 * self.gain)


def survey(scene: Scene, blur: Blur, gamma: float, workers: Workers) -> Assessment:
    """Restore up to nine patches, at the scale that suits the blur, and judge them together."""
    kernel = blur.kernel()
    least = int(_KERNELS_ACROSS * max(kernel.shape) / _SIDE)
    step = max(least, judging_step(kernel, scene.shape))
    across = 3 if scene.side > 2 * _SIDE * step or isinstance(blur, VaryingBlur) else 2
    boxes = dict.fromkeys(scene.edge_map.spread_boxes(_SIDE * step, across))

    if isinstance(blur, MappedBlur):
        found = blur_map(scene.picture)
        shares = share_to_restore(found, blur)

        def judged(box: Box) -> Judgement:
            patch = scene.cut(box, 1 / step)
            change = defocus_change(patch.grey, box, found, 1, (), lambda _: workers.tick())
            change *= found.over(shares, box, change.shape)
            return Trial(patch).judged(patch.grey + change)

    else:

        def judged(box: Box) -> Judgement:
            workers.tick()
            local = kernel
            if isinstance(blur, VaryingBlur):
                down, right = np.add(box[:2], np.divide(box[2:], 2)) / scene.shape
                local = blur.kernel_at(down, right, scene.shape)
            trial = Trial(scene.cut(box, 1 / step))
            return trial.judged(trial.restored(resize_kernel(local, 1 / step), gamma))

    parts = workers.run([partial(judged, box) for box in boxes], 0.97)
    places = np.hstack([_places(*each) for each in zip(boxes, parts, strict=True)])
    # One lit window is explained as well by a blurred line, so the gain must show elsewhere too.
    reach = min(kernels.extent(kernel) + CELL * step, scene.side / 5)
    whole = Judgement.of(parts)
    rest = whole.where(_beyond_the_best(places, whole, reach))
    return Assessment(blur, gamma, rest.guarded_gain, rest.guarded_gain - rest.gain)


def _places(box: Box, judged: Judgement) -> Array:
    """The row and the column of each of its cells, in the picture."""
    size = judged.share.shape
    cells = np.indices(size).reshape(2, -1).T + 0.5
    places: Array = (box[:2] + cells * np.divide(box[2:], size)).T
    return places


def _beyond_the_best(places: Array, judged: Judgement, reach: float) -> Array:
    """The mask of the cells that are out of reach of the one which gains most."""
    best = places[:, [np.argmax(judged.before - judged.guarded)]]
    beyond: Array = np.abs(places - best).max(axis=0) > reach
    return beyond
