"""Finishing a colour restoration that lacks only its finest detail, on the luminance alone."""

import math
from dataclasses import replace

import numpy as np

from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Canvas, Layout
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.arrays import Array, bridged, from_planes, to_planes
from solver.camera.clipping import clipped_pixels
from solver.camera.colour import CAMERA_WEIGHTS, LUMA_CHROMA, mix
from solver.camera.response import Response
from solver.runtime.convolution import Convolution, convolved
from solver.settings import Settings

_FAINT_EDGE = 0.015


class LuminanceRun(Run):
    """Its image is the `draft` of a colour problem, with what the run has added to its grey."""

    def __init__(
        self, colour: Problem, draft: Array, settings: Settings, recycle: Run | None
    ) -> None:
        self._colour, self._draft = colour, draft
        grey = _Luminance(colour, draft, Layout.of(settings))
        super().__init__(grey, settings, recycle, hasty=True)
        self._draft_grey = self.canvas.tone.to_values(grey.draft_light)

    def image(self) -> Array:
        canvas = self.canvas
        detail = canvas.tone.to_values(self.planes[canvas.frame]) - self._draft_grey
        image = from_planes(to_planes(self._draft) + detail)
        self._colour.keep_what_was_never_blurred(
            image, self._colour.response(Layout.of(self.settings))
        )
        return image


class _Luminance(Problem):
    """The mean of the channels' light, which the blur acts on as it does on each.

    Where a channel was clipped, its light is taken to be what the draft says.
    """

    def __init__(self, colour: Problem, draft: Array, layout: Layout) -> None:
        response = colour.response(layout)
        tone, black = response.tone, response.main.levels.black
        observed, self.draft_light = np.zeros((2, *draft.shape[:2]), draft.dtype)
        margins = [((side - 1) // 2, side // 2) for side in colour.kernel.shape]
        planes = to_planes(colour.image), to_planes(draft), response.ceilings
        for seen, drafted, ceiling in zip(*planes, strict=True):
            seen = np.ascontiguousarray(seen)
            light, sharp = tone.to_light(seen), tone.to_light(drafted)
            if (clipped := clipped_pixels(seen, ceiling, black)).any():
                blurred = convolved(np.pad(sharp, margins, mode="edge"), colour.kernel)
                light = np.where(clipped, np.maximum(light, blurred), light)
            observed += light / 3
            self.draft_light += sharp / 3
        super().__init__(tone.to_values(observed), colour.kernel)
        self.whole_side, self.overlays = colour.whole_side, colour.overlays
        self.relief = _relief(draft, response.main.levels.contrast)
        self._response = replace(response, ceilings=(math.inf,))

    def response(self, layout: Layout) -> Response:
        return self._response

    def canvas(self, layout: Layout) -> Canvas:
        return _DraftedCanvas(self, layout)


class _DraftedCanvas(CameraCanvas):
    has_draft = True

    def __init__(self, problem: _Luminance, layout: Layout) -> None:
        self._draft, self._relief = problem.draft_light, problem.relief
        response = problem.response(layout)
        super().__init__(problem.image, problem.kernel, layout, response, problem.overlays)

    def _find_slopes(self, pilot: Array) -> None:
        super()._find_slopes(pilot)
        relief = np.ones(self.shape, self.dtype)
        relief[self.frame] = self._relief
        self.slopes = relief * self.slopes if self.slopes.size else relief

    def _pilot(self, blur: Convolution, light: Array) -> Array:
        pilot = blur.empty()
        pilot[:] = bridged(self._draft[np.newaxis], self.shape[1:])
        return pilot


def _relief(draft: Array, contrast: float) -> Array:
    """How many times less the luminance pays for an edge that it shares with chroma."""
    planes = mix(LUMA_CHROMA * CAMERA_WEIGHTS[:, None], to_planes(draft))
    squares = np.zeros_like(planes)
    squares[:, :-1] = np.diff(planes, axis=1) ** 2
    squares[:, :, :-1] += np.diff(planes, axis=2) ** 2
    shares = (squares[1] + squares[2]) / (squares[0] + (_FAINT_EDGE * contrast) ** 2)
    relief: Array = np.sqrt(1 + np.minimum(shares, 15))
    return relief
