"""The two stages of the colour shortcut: all channels at half size, then the luminance alone."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from solver.admm.buffers import Buffers
from solver.admm.camera_model import CameraModel
from solver.arrays import Array, from_planes, to_planes, whole_box
from solver.camera.clipping import clipped_pixels
from solver.camera.colour import CAMERA_WEIGHTS, LUMA_CHROMA, LUMA_PER_GREY, mix
from solver.camera.response import Response
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.recipe import AdmmStage
from solver.pipeline.stages.admm import AdmmSolver, model_options
from solver.pipeline.stages.base import StageSolver
from solver.scaling import enlarge

_FAINT_EDGE = 0.015
_HIGHLIGHT, _FEW_HIGHLIGHTS = 1.25, 0.002  # times white, and a share of the pixels


class HalfSizeSolver(AdmmSolver):
    """ADMM on a shrunken copy of the observation. Its `image` is enlarged again."""

    score = StageSolver.score

    def __init__(self, stage: AdmmStage, seen: Observation, plan: Plan, buffers: Buffers) -> None:
        self._zoom, self._response = stage.step // plan.step, plan.response
        small, plan = replace(seen, reference=None).shrunk(self._zoom), plan.coarser(stage.step)
        model = small.model(model_options(stage, plan), plan.response, stage.initial)
        super().__init__(stage, seen, plan, buffers, model)

    def image(self) -> Array:
        image = self.enlarged(super().image())
        self.seen.put_back_unblurred(image, self._response)
        return image

    def enlarged(self, image: Array) -> Array:
        return enlarge(image, self._zoom, whole_box(self.seen.image.shape))


def luminance_solver(
    stage: AdmmStage, seen: Observation, plan: Plan, half: HalfSizeSolver, buffers: Buffers
) -> AdmmSolver:
    """ADMM on the luminance; or on all channels if many highlights clip, each at its own level."""
    draft = half.enlarged(half.model.picture(half.planes))
    saturated = np.mean(draft > _HIGHLIGHT * max(plan.response.ceilings))
    if stage.if_saturated and saturated > _FEW_HIGHLIGHTS:
        return AdmmSolver(stage.if_saturated, seen, plan, buffers)
    return _LuminanceSolver(stage, seen, plan, half, draft, buffers)


class _LuminanceSolver(AdmmSolver):
    """ADMM on the luminance. The detail that it gains is added to the enlarged colour `draft`."""

    score = StageSolver.score

    def __init__(
        self,
        stage: AdmmStage,
        seen: Observation,
        plan: Plan,
        half: HalfSizeSolver,
        draft: Array,
        buffers: Buffers,
    ) -> None:
        self._draft, self._response, tone = draft, plan.response, plan.response.tone
        observed, initial = _mean_light(seen.image, draft, half, plan.response)
        self._draft_grey = tone.to_values(initial)
        unclipped = replace(plan.response, ceilings=(math.inf,))
        grey = replace(plan, response=unclipped, sigma=plan.sigma / LUMA_PER_GREY)
        model = CameraModel(
            tone.to_values(observed),
            seen.blur,
            model_options(stage, plan),
            unclipped,
            seen.overlays,
            initial[np.newaxis],
            _edge_discount(draft, plan.response.main.levels.contrast),
        )
        super().__init__(stage, seen, grey, buffers, model)

    def image(self) -> Array:
        detail = self.model.tone.to_values(self.planes[self.model.frame]) - self._draft_grey
        image = from_planes(to_planes(self._draft) + detail)
        self.seen.put_back_unblurred(image, self._response)
        return image


def _mean_light(
    blurred: Array, draft: Array, half: HalfSizeSolver, response: Response
) -> tuple[Array, Array]:
    """The mean of the channels' light in each image. The blur acts on it as it does on each.

    Where a channel was clipped, its light is taken to be what the draft predicts.
    """
    tone, black = response.tone, response.main.levels.black
    observed, drafted = np.zeros((2, *draft.shape[:2]), draft.dtype)
    planes = to_planes(blurred), to_planes(draft), response.ceilings
    predicted = cache(lambda: half.model.reblurred(half.planes)[half.model.frame])
    for channel, (values, restored, ceiling) in enumerate(zip(*planes, strict=True)):
        values = np.ascontiguousarray(values)
        light = tone.to_light(values)
        if (clipped := clipped_pixels(values, ceiling, black)).any():
            light = np.where(clipped, np.maximum(light, half.enlarged(predicted()[channel])), light)
        observed += light
        drafted += tone.to_light(restored)
    observed /= 3
    drafted /= 3
    return observed, drafted


def _edge_discount(draft: Array, contrast: float) -> Array:
    """How many times less the luminance pays for an edge that it shares with chroma."""
    grey, *chroma = mix(LUMA_CHROMA * CAMERA_WEIGHTS[:, None], to_planes(draft))
    shares = _squared_gradient(chroma[0]) + _squared_gradient(chroma[1])
    shares /= _squared_gradient(grey) + (_FAINT_EDGE * contrast) ** 2
    discount: Array = np.sqrt(1 + np.minimum(shares, 15))
    return discount


def _squared_gradient(plane: Array) -> Array:
    squares = np.zeros_like(plane)
    squares[:-1] = np.diff(plane, axis=0) ** 2
    squares[:, :-1] += np.diff(plane, axis=1) ** 2
    return squares
