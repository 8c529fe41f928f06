"""The problem that a job's live runs solve, and how its images are placed in the picture."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from iadmm_gui.study.display import ColourScale, Layer, make_layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.region import feathered
from solver.admm.problem import Problem
from solver.admm.shortcuts import takes_shortcuts
from solver.admm.tiles import context_width
from solver.arrays import Array
from solver.scaling import enlarge


class Stage:
    """A preview is solved with enough round it to come out as it would in the whole picture.

    It is solved no more finely than it will be saved.
    """

    def __init__(self, job: Job, whole: Problem) -> None:
        self._job, self._area = job, job.area
        self._preview = preview = job.preview or Preview(self._area)
        self.is_hasty = takes_shortcuts(whole, job.study.current.settings)
        least = whole.coarsest_step if self.is_hasty else 1
        step = max(preview.step, least)
        self.problem = whole.shrunk(step, rough=step > least)
        self.is_whole = all(
            shown // preview.step == side // preview.step
            for shown, side in zip(preview.box[2:], self._area[2:], strict=True)
        )
        self._zoom = zoom = step / preview.step
        corner = [(preview.box[axis] - self._area[axis]) // preview.step for axis in (0, 1)]
        sides = [side // preview.step for side in preview.box[2:]]
        if not self.is_whole:
            margin = context_width(self.problem.kernel)
            rows, columns = (
                slice(max(0, int(start / zoom) - margin), math.ceil((start + side) / zoom) + margin)
                for start, side in zip(corner, sides, strict=True)
            )
            self.problem = self.problem.part((rows, columns))
            corner = [corner[0] - round(rows.start * zoom), corner[1] - round(columns.start * zoom)]
        self._inner = np.s_[corner[0] : corner[0] + sides[0], corner[1] : corner[1] + sides[1]]

    def shown(self, image: Array) -> Array:
        """The part of one of the problem's images that is on show."""
        return image[self._inner] if self._zoom == 1 else enlarge(image, self._zoom, self._inner)

    @cached_property
    def _blurred(self) -> Array:
        return self.shown(self.problem.image)

    def restored_layer(self, image: Array) -> Layer:
        source, box = self._job.source, self._preview.box
        images = self.shown(image), self._blurred
        blend = feathered(*images, box, self._area, source.picture.pixels.shape)
        return source.layer_of(blend, box[:2], self._preview.step)

    def map_layer(self, values: Array, scale: ColourScale) -> Layer:
        layer = make_layer(values, (scale.low, scale.high), colours=scale.colours)
        top, left = self._preview.box[:2]
        return replace(layer, top=top, left=left, step=self._preview.step)
