"""Blurred pixels as the loop is given them: some box of a picture, at some scale."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from solver.admm.camera_model import CameraModel
from solver.admm.forward_model import ForwardModel, ModelOptions
from solver.admm.richardson_lucy import InitialSteps
from solver.admm.steps import squared_distance
from solver.arrays import Array, Box, cut, to_planes
from solver.blur.operator import BlurOperator
from solver.camera import colour
from solver.camera.overlays import Overlays
from solver.camera.response import Response
from solver.quality import decibels, squared_spread
from solver.runtime.bands import over_rows
from solver.runtime.recent import Recent
from solver.scaling import shrink_image


@dataclass(frozen=True, eq=False)
class Observation:
    """A crop whose first pixel is at `corner` in the picture, downsampled by `step`.

    The `reference` is NaN wherever a restoration is not to be scored.
    """

    image: Array
    blur: BlurOperator
    overlays: Overlays | None = None
    reference: Array | None = None
    corner: tuple[int, int] = (0, 0)
    step: int = 1
    _models: Recent = field(default_factory=Recent, init=False)
    _truths: Recent = field(default_factory=Recent, init=False)

    def locate(self, box: Box) -> Box:
        """A box of the picture, in this observation's own pixels."""
        top, left = (np.subtract(box[:2], self.corner) // self.step).tolist()
        return top, left, box[2] // self.step, box[3] // self.step

    def crop(self, box: Box) -> "Observation":
        """The part in a box, which is given in this observation's own pixels."""
        if (image := cut(self.image, box)).shape == self.image.shape:
            return self
        return replace(
            self,
            image=image,
            blur=self.blur.seen_from(*box[:2]),
            overlays=self.overlays and self.overlays.crop(box),
            reference=None if self.reference is None else cut(self.reference, box),
            corner=(self.corner[0] + box[0] * self.step, self.corner[1] + box[1] * self.step),
        )

    def shrunk(self, step: int) -> "Observation":
        if step == 1:
            return self
        overlays = self.overlays
        faults = None if overlays is None else overlays.left_out & ~overlays.kept
        image = shrink_image(self.image, step, faults)
        return replace(
            self,
            image=image,
            blur=self.blur.resized(1 / step, image.shape),
            overlays=overlays and overlays.shrunk(step),
            reference=None if self.reference is None else shrink_image(self.reference, step),
            step=self.step * step,
        )

    def put_back_unblurred(self, restored: Array, response: Response) -> None:
        """Put back bars and stamps, and cap the values, in a restoration from another scale."""
        response.cap(restored)
        if self.overlays is not None:
            self.overlays.put_back(restored, self.image)

    def model(
        self, options: ModelOptions, response: Response, initial: InitialSteps | None
    ) -> ForwardModel:
        """The cached forward model: the camera's, or the plain one if `initial` is None."""

        def make() -> ForwardModel:
            if initial is None:
                return ForwardModel(self.image, self.blur, options)
            return CameraModel(self.image, self.blur, options, response, self.overlays, initial)

        return self._models.get((options, response, initial), make)

    def score(self, model: ForwardModel, planes: Array) -> tuple[float | None, float | None]:
        """The error and SNR of a model's planes, or Nones without a reference."""
        if self.reference is None or model.is_direct:
            return self._score(planes, model.basis)
        return self.score_image(model.picture(planes))

    def score_image(self, image: Array) -> tuple[float | None, float | None]:
        return self._score(np.ascontiguousarray(to_planes(image)), None)

    def _score(self, planes: Array, basis: Array | None) -> tuple[float | None, float | None]:
        if (reference := self.reference) is None:
            return None, None

        def in_basis_with_spread() -> tuple[Array, float]:
            truth = np.ascontiguousarray(to_planes(reference), planes.dtype)
            return np.ascontiguousarray(colour.mix(basis, truth)), squared_spread(reference)

        truth, spread = self._truths.get((planes.dtype, basis is None), in_basis_with_spread)
        squared = sum(over_rows(squared_distance, truth, planes))
        return math.sqrt(squared), decibels(spread, squared)
