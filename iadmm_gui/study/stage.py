"""The problem that a job's live runs solve, and how its images are placed in the picture."""

from dataclasses import replace

from iadmm_gui.study.display import ColourScale, Layer, make_layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.region import cut, feathered
from solver.admm.problem import Problem
from solver.admm.tiles import context_width
from solver.arrays import Array


class Stage:
    """A preview is solved with enough round it to come out as it would in the whole picture."""

    def __init__(self, job: Job, whole: Problem) -> None:
        self._job, self._area = job, job.area
        self._preview = preview = job.preview or Preview(self._area)
        self.problem = whole.shrunk(preview.step)
        top, left = ((preview.box[axis] - self._area[axis]) // preview.step for axis in (0, 1))
        height, width = (side // preview.step for side in preview.box[2:])
        self.is_whole = (height, width) == self.problem.image.shape[:2]
        if not self.is_whole:
            margin = context_width(self.problem.kernel)
            rows = slice(max(0, top - margin), top + height + margin)
            columns = slice(max(0, left - margin), left + width + margin)
            self.problem = self.problem.part((rows, columns))
            top, left = top - rows.start, left - columns.start
        self._inner = top, left, height, width

    def shown(self, image: Array) -> Array:
        """The part of one of the problem's images that is on show."""
        return cut(image, self._inner)

    def restored_layer(self, image: Array) -> Layer:
        source, box = self._job.source, self._preview.box
        images = self.shown(image), self.shown(self.problem.image)
        blend = feathered(*images, box, self._area, source.picture.pixels.shape)
        return source.layer_of(blend, box[:2], self._preview.step)

    def map_layer(self, values: Array, scale: ColourScale) -> Layer:
        layer = make_layer(values, (scale.low, scale.high), colours=scale.colours)
        top, left = self._preview.box[:2]
        return replace(layer, top=top, left=left, step=self._preview.step)
