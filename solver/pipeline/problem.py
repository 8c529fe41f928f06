"""What is to be restored: a picture, its blur, perhaps a region, and perhaps the sharp truth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from solver.admm.forward_model import ModelOptions
from solver.arrays import Array, Box, as_image, cut, missing_as_nan, sparse_sample
from solver.blur.kinds import UNBLURRED, Blur, KernelBlur, VaryingBlur
from solver.blur.operator import BlurLike, BlurOperator, as_operator, uniform
from solver.blur.specs import parse_blur
from solver.blur.varying_kinds import MappedBlur, PathBlur
from solver.camera.measurements import Measurements, measured
from solver.camera.noise import estimate_activity, noise_variances
from solver.camera.recordings import preprocess
from solver.camera.resolution import coarsest_step, has_coarse_colour
from solver.camera.response import Levels, Response, Signal
from solver.camera.tone import ToneCurve
from solver.errors import InputError, require_choice, require_number
from solver.pipeline.calibration import calibrate
from solver.pipeline.depth_layers import depth_layers
from solver.pipeline.observation import Observation
from solver.pipeline.regions import (
    Region,
    Subject,
    chosen_part,
    evidence,
    faded,
    restored_area,
    surroundings,
)
from solver.pipeline.tiles import with_context
from solver.runtime.recent import Recent

Value = TypeVar("Value")


class Problem:
    """A picture and its blur, with the pixels and measurements that all its plans share.

    Attributes:
        area: The box that is restored, and measured: the blur need not hold outside it.
        image, reference: The area's blurred pixels, and its sharp ones if they are known.
        gain: What a plane of a stack is multiplied by, to be in its model's units.
        region: The region that the restoration is limited to, if any.
        is_estimated: Whether its blur is a free-form estimate, with errors that iterations can fit.
        varying: Its blur, if that is of a kind that has a kernel for each place.
        mapped: Its blur, if that is to be read from the picture.
        is_simulated: Whether the picture is taken to be exactly Ku plus white noise, with none of
            a real camera's faults. Unless `simulated` says, that holds if `noise` is given.

    With a mapped blur, or with `others`, which are more regions with blurs of their own, it is
    solved as its `layers`. With `others` and no `region`, its own blur holds everywhere else.
    """

    def __init__(
        self,
        picture: Measurements | ArrayLike,
        blur: BlurLike,
        *,
        reference: ArrayLike | None = None,
        noise: float | None = None,
        simulated: bool | None = None,
        region: Region | None = None,
        others: Sequence[Subject[BlurLike]] = (),
    ) -> None:
        self._whole = self.picture = measured(picture)
        self._arguments, self.known_tone = (blur, region, others), self._whole.tone
        self._original: Problem | None = None
        shape, blur = self.picture.image.shape, parse_blur(blur) if isinstance(blur, str) else blur
        self._parts: list[tuple[BlurLike, Region | None]] = [
            (each.blur, each.region) for each in others
        ]
        self._parts += [(blur, region)] * bool(others)
        self.is_estimated = isinstance(blur, PathBlur) or (
            isinstance(blur, KernelBlur) and blur.estimated
        )
        self.varying = blur if isinstance(blur, VaryingBlur) and not others else None
        self.mapped = blur if isinstance(blur, MappedBlur) and not others else None
        self.region = region = None if others or region is None or region.everywhere else region
        if others or self.mapped:
            blur = UNBLURRED
        if region and region.mask:
            self.picture = chosen_part(self._whole, region)
        self.blur, self.area = as_operator(blur, shape), restored_area(region, shape)
        if np.greater(self.blur.shape, self.area[2:]).any():
            raise InputError(
                f"the blur kernel ({self.blur.shape[1]}×{self.blur.shape[0]}) is larger than the "
                f"region ({self.area[3]}×{self.area[2]}): choose a larger region"
            )
        self.image, self.reference = cut(self.picture.image, self.area), None
        if reference is not None:
            check_reference(self.picture.image, truth := as_image(reference, "the reference"))
            self.reference = missing_as_nan(cut(truth, self.area))
        if noise is not None:
            require_number("noise", noise, 0, math.inf)
        require_choice("simulated", simulated, (None, True, False))
        self.known_noise, self._truth = noise, reference
        self.is_simulated = noise is not None if simulated is None else simulated
        self.gain = self.picture.unit / (self.picture.model or self.picture).unit
        self._full_size, self._shrunk = Recent(), Recent()

    @cached_property
    def layers(self) -> tuple["Problem", ...]:
        """The problems that it is solved as, each with one blur and one region."""
        parts = depth_layers(self.evidence, self.mapped, self.area) if self.mapped else self._parts
        return tuple(
            self._similar(self._whole, blur, reference=self._truth, region=region)
            for blur, region in parts
            if not (isinstance(blur, Blur) and blur == UNBLURRED)
        )

    @property
    def is_layered(self) -> bool:
        """Whether it is a blend of layers. A mapped blur is, even if the map yields none."""
        return bool(self.mapped or self.layers)

    @cached_property
    def evidence(self) -> Measurements:
        """The measurements of the area alone."""
        return evidence(self._whole, self.region)

    @property
    def original(self) -> "Problem":
        """The problem that this one was preprocessed from, or else itself."""
        return self._original or self

    def preprocessed(self) -> "Problem":
        """The problem after any special recording has been turned into an ordinary picture."""
        if self.is_simulated or self._whole.recording is None:
            return self
        return self._preprocessed

    def delivered(self, image: Array, given: Array, box: Box, step: int) -> Array:
        """Convert a restored box to the form of the picture before preprocessing, which is `given`.

        A mosaic becomes a mosaic again, and pixels outside the selections stay as they were.
        """
        picture, (_, region, others) = self.original._whole, self._arguments
        if picture.recording is not None:
            image = picture.recording.put_back(image, box[:2], step)
        if region is None or region.everywhere:
            return image
        shape, regions = picture.image.shape, [region, *(each.region for each in others)]
        cover = np.sum([each.weights(box, given.shape, shape) for each in regions], axis=0)
        return faded(image, given, cover.clip(0, 1))

    @cached_property
    def _preprocessed(self) -> "Problem":
        (blur, region, others), picture, truth = self._arguments, self._whole, self._truth
        if truth is not None and picture.recording and not picture.recording.is_defect:
            truth = preprocess(as_image(truth), picture.recording)  # it is in the same format
        problem = self._similar(
            picture.preprocessed, blur, reference=truth, region=region, others=others
        )
        problem._original = self
        return problem

    def observed(self, options: ModelOptions, step: int) -> Observation:
        """The area and as much of its surroundings as the blur holds in, downsampled by `step`."""
        box = self.area
        # A periodic blur has no surroundings, and those of a mask are all left out.
        if options.padded and not (self.region and self.region.mask):
            box = self._measure(("box", step), lambda model: model._surroundings(step))
        key = box, options.camera or self.picture is not self._whole
        full = self._full_size.get(key, lambda: self._observe(*key))
        return full if step == 1 else self._shrunk.get((key, step), lambda: full.shrunk(step))

    def response(self, options: ModelOptions, step: int) -> Response:
        """The area's tone curve, clipping levels and noise, after downsampling by `step`."""
        if not options.camera:
            return self._measure(options.tone, lambda model: model._plain(options))
        key = options.tone, options.luma_chroma, step
        return self._measure(key, lambda model: model._calibrated(options, step))

    def coarsest_step(self) -> int:
        """By how much the area can be shrunk, and lose nothing that the blur has left."""
        return self._measure(
            "step", lambda model: coarsest_step(model.evidence, self.blur.sharpest)
        )

    def blur_at_middle(self, tile: Observation) -> BlurOperator:
        """The one kernel of a `varying` blur at the middle of a tile."""
        assert self.varying is not None
        shape = self.picture.image.shape
        middle = np.add(tile.corner, np.multiply(tile.image.shape[:2], tile.step / 2)) / shape[:2]
        kernel = self.varying.kernel_at(middle[0], middle[1], shape)
        return uniform(kernel).resized(1 / tile.step, tile.image.shape)

    def has_coarse_colour(self, options: ModelOptions, step: int) -> bool:
        return self._measure(
            "colour", lambda model: has_coarse_colour(model._area_at(options, step).image)
        )

    @property
    def has_stars(self) -> bool:
        """Whether it is a linear star field. A simulation is left to its settings."""
        return not self.is_simulated and (self.picture.model or self.evidence).is_star_field

    @cached_property
    def overlay_notes(self) -> tuple[str, ...]:
        overlays = self.evidence.overlays(self.blur.sharpest)
        return (overlays.note,) if overlays and overlays.note else ()

    @property
    def preprocessing_notes(self) -> tuple[str, ...]:
        recording = self._original and self._original._whole.recording
        return (recording.note,) if recording else ()

    def _similar(self, picture: Measurements, blur: BlurLike, **others: Any) -> "Problem":
        """Another problem with the same assumptions about the noise."""
        return Problem(picture, blur, noise=self.known_noise, simulated=self.is_simulated, **others)

    def _measure(self, what: object, measure: Callable[["Problem"], Value]) -> Value:
        """Measure once. The result is cached for any other problem with this blur and area."""
        key = (
            what,
            self.blur.fingerprint,
            self.area,
            self.region and self.region.mask,
            self.known_noise,
            self.is_simulated,
        )
        if (model := self.picture.model) is None:
            return self.picture.under_blur.get(key, lambda: measure(self))
        return model.under_blur.get(
            key, lambda: measure(self._similar(model, self.blur, region=self.region))
        )

    def _surroundings(self, step: int) -> Box:
        image, area = self.picture.image, self.area
        widest = with_context(area, image.shape, self.blur, step, area[:2])
        return surroundings(image, area, widest, self.blur.sharpest)

    def _observe(self, box: Box, finds_overlays: bool) -> Observation:
        overlays = self.picture.overlays(self.blur.sharpest) if finds_overlays else None
        seen = Observation(self.picture.image, self.blur, overlays).crop(box)
        truth = self.reference
        if truth is not None and box != self.area:
            truth = np.full_like(seen.image, np.nan)
            cut(truth, seen.locate(self.area))[:] = self.reference
        if self.gain == 1:
            return replace(seen, reference=truth)
        truth = None if truth is None else truth * self.gain
        return replace(seen, image=seen.image * self.gain, reference=truth)

    def _area_at(self, options: ModelOptions, step: int) -> Observation:
        seen = self.observed(options, step)
        return seen.crop(seen.locate(self.area))

    def _calibrated(self, options: ModelOptions, step: int) -> Response:
        seen, picture = self._area_at(options, step), self.evidence
        if self.has_stars:
            options = replace(options, tone=options.tone or ToneCurve())
        if step > 1:
            picture = Measurements(seen.image, overlays=lambda _: seen.overlays)
        noise = self.known_noise and self.known_noise / step  # shrinking averages white noise
        found = calibrate(picture, seen.blur, options, noise, step, is_simulated=self.is_simulated)
        if not self.has_stars:
            return found
        # A kernel's error lowers the data weights where it is bright, which is all of a star.
        return replace(found, signals=tuple(replace(x, kernel_error=0.0) for x in found.signals))

    def _plain(self, options: ModelOptions) -> Response:
        """The response for the plain data term, which ignores offsets, clipping and overlays."""
        sizes = Levels.of(np.abs(sparse_sample(self.image, 100_000)))
        if (noise := self.known_noise) is None:
            noise = math.sqrt(noise_variances(self.image, self.blur.sharpest)[0])
        activity = None if self.is_simulated else estimate_activity(self.image)
        signal = Signal(replace(sizes, low=0.0), noise, activity=activity)
        return Response(options.tone or ToneCurve(), (math.inf,), (signal,))


def check_reference(image: Array, reference: Array) -> None:
    if reference.shape != image.shape:
        raise InputError(
            f"the reference ({_describe(reference)}) does not match the image ({_describe(image)})"
        )


def _describe(image: Array) -> str:
    return f"{image.shape[1]}×{image.shape[0]}, {'grey' if image.ndim == 2 else 'colour'}"
