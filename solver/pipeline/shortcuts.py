"""A large photograph's colour, restored at half size, and then finished on its luminance alone."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Canvas
from solver.arrays import Array, bridged, from_planes, to_planes, whole_box
from solver.camera.clipping import clipped_pixels
from solver.camera.colour import CAMERA_WEIGHTS, LUMA_CHROMA, LUMA_PER_GREY, mix
from solver.pipeline.observation import Observation
from solver.pipeline.plan import Plan
from solver.pipeline.run import Run
from solver.results import Metrics, Result, StopReason
from solver.runtime.varying import AnyConvolution
from solver.scaling import enlarge
from solver.settings import Settings

_FAINT_EDGE = 0.015
_LAMP, _FEW_LAMPS = 1.25, 0.002  # times white, and a share of the pixels
_DETAIL_TOLERANCE = 1.5  # times ε. Beyond that, the luminance only gains stairs


class TwoStageRun:
    """It steps as a `Run` does, and its history runs through both stages."""

    failure = ""
    _draft: Run
    _spare: Run | None
    _detail: Run | None = None

    def __init__(self, seen: Observation, plan: Plan, recycle: "TwoStageRun | None") -> None:
        self.seen, self.plan, self.settings = seen, plan, plan.settings
        half = replace(seen, reference=None).shrunk(2)
        spare, self._spare = (recycle._draft, recycle._detail) if recycle else (None, None)
        # The draft's last iterations are the first to be wasted on a doubtful kernel.
        epsilon = plan.settings.epsilon * (1 + plan.brisk * plan.doubt)
        rough = replace(plan, settings=replace(plan.settings, epsilon=epsilon))
        self._stage = self._draft = Run(half, rough.coarser(2 * plan.step), spare)
        self.history: list[Metrics] = []

    @property
    def stop_reason(self) -> StopReason | None:
        reason = self._stage.stop_reason
        return reason if self._detail or reason is StopReason.DIVERGED else None

    @property
    def progress(self) -> float:
        return (self._stage.progress + (self._detail is not None)) / 2

    @property
    def metrics(self) -> Metrics:
        return self.history[self._stage.metrics.iteration - len(self._stage.history) - 1]

    def step(self) -> Metrics | None:
        if self._detail is None and self._draft.stop_reason:
            self._stage = self._detail = self._second_stage()
        if (metrics := self._stage.step()) is None:
            return None
        if self._detail is not None:
            seconds = metrics.seconds + self._draft.history[-1].seconds
            metrics = replace(metrics, iteration=len(self.history) + 1, seconds=seconds)
        if self.seen.reference is not None:
            error, snr = self.seen.score_image(self.image())
            metrics = replace(metrics, error=error, snr=snr)
        self.history.append(metrics)
        return metrics

    def can_carry_on(self, settings: Settings) -> bool:
        """The second stage begins where the first stops, so any change needs a new run."""
        return settings == self.settings

    def image(self) -> Array:
        image = self._stage.image() if self._detail else self._enlarged_draft()
        self.seen.keep_what_was_never_blurred(image, self.plan.response)
        return image

    def result(self) -> Result:
        while (reason := self.stop_reason) is None:
            self.step()
        history, plan = tuple(self.history), self.plan
        return Result(self.image(), self.metrics, reason, plan.sigma, history, plan.notes)

    def _enlarged_draft(self) -> Array:
        return enlarge(self._draft.image(), 2, whole_box(self.seen.image.shape))

    def _second_stage(self) -> Run:
        seen, draft, spare = replace(self.seen, reference=None), self._enlarged_draft(), self._spare
        self._spare = None
        # Lamps clip each channel in its own way, which one plane cannot follow.
        if np.mean(draft > _LAMP * max(self.plan.response.ceilings)) > _FEW_LAMPS:
            return Run(seen, self.plan, spare)
        return _LuminanceRun(seen, self.plan, draft, self._draft, spare)


class _LuminanceRun(Run):
    """Its image is the `draft` of a colour picture, with what the run has added to its grey.

    The draft was enlarged from the run at `half` size.
    """

    def __init__(
        self, colour: Observation, plan: Plan, draft: Array, half: Run, recycle: Run | None
    ) -> None:
        self._draft, self._colour_plan, self._half = draft, plan, half
        grey = replace(
            plan,
            settings=replace(plan.settings, epsilon=_DETAIL_TOLERANCE * plan.settings.epsilon),
            response=replace(plan.response, ceilings=(math.inf,)),
            sigma=plan.sigma / LUMA_PER_GREY,
        )
        super().__init__(colour, grey, recycle)

    def image(self) -> Array:
        detail = self.canvas.tone.to_values(self.planes[self.canvas.frame]) - self._draft_grey
        return from_planes(to_planes(self._draft) + detail)

    def _make_canvas(self) -> Canvas:
        """The blur acts on the mean of the channels' light as it does on each.

        Where a channel was clipped, its light is taken to be what the draft says.
        """
        response, draft, half = self._colour_plan.response, self._draft, self._half
        tone, black = response.tone, response.main.levels.black
        observed, drafted = np.zeros((2, *draft.shape[:2]), draft.dtype)
        planes = to_planes(self.seen.image), to_planes(draft), response.ceilings
        foretold = cache(lambda: half.canvas.reblurred(half.planes)[half.canvas.frame])
        for channel, (values, restored, ceiling) in enumerate(zip(*planes, strict=True)):
            values = np.ascontiguousarray(values)
            light, sharp = tone.to_light(values), tone.to_light(restored)
            if (clipped := clipped_pixels(values, ceiling, black)).any():
                reblurred = enlarge(foretold()[channel], 2, whole_box(light.shape))
                light = np.where(clipped, np.maximum(light, reblurred), light)
            observed += light
            drafted += sharp
        observed /= 3
        drafted /= 3
        self._draft_grey = tone.to_values(drafted)
        relief = _relief(draft, response.main.levels.contrast)
        grey = replace(self.seen, image=tone.to_values(observed))
        return _DraftedCanvas(grey, self.plan, drafted, relief)


class _DraftedCanvas(CameraCanvas):
    has_draft = True

    def __init__(self, seen: Observation, plan: Plan, draft: Array, relief: Array) -> None:
        self._draft, self._relief = draft, relief
        super().__init__(seen.image, seen.blur, plan.layout, plan.response, seen.overlays)

    def _find_slopes(self, pilot: Array) -> None:
        super()._find_slopes(pilot)
        relief = np.ones(self.shape, self.dtype)
        relief[self.frame] = self._relief
        self.slopes = relief * self.slopes if self.slopes.size else relief

    def _pilot(self, blur: AnyConvolution, light: Array) -> Array:
        pilot = blur.empty()
        pilot[:] = bridged(self._draft[np.newaxis], self.shape[1:])
        return pilot


def _relief(draft: Array, contrast: float) -> Array:
    """How many times less the luminance pays for an edge that it shares with chroma."""
    grey, *chroma = mix(LUMA_CHROMA * CAMERA_WEIGHTS[:, None], to_planes(draft))
    shares = _squared_gradient(chroma[0]) + _squared_gradient(chroma[1])
    shares /= _squared_gradient(grey) + (_FAINT_EDGE * contrast) ** 2
    relief: Array = np.sqrt(1 + np.minimum(shares, 15))
    return relief


def _squared_gradient(plane: Array) -> Array:
    squares = np.zeros_like(plane)
    squares[:-1] = np.diff(plane, axis=0) ** 2
    squares[:, :-1] += np.diff(plane, axis=1) ** 2
    return squares
