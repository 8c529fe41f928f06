"""What is to be restored: an image, its blur, and perhaps the sharp truth."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.admm.calibration import calibrate
from solver.admm.camera_canvas import CameraCanvas
from solver.admm.canvas import Canvas, Layout
from solver.admm.steps import squared_distance
from solver.arrays import Array, Region, as_image, to_planes
from solver.blur import Blur, kernel_for
from solver.camera import colour
from solver.camera.noise import estimate_activity, estimate_contrast, noise_variances
from solver.camera.overlays import Overlays, find_overlays
from solver.camera.resolution import coarsest_step
from solver.camera.response import Response
from solver.errors import InputError, require_number
from solver.quality import decibels, squared_spread
from solver.runtime.bands import over_rows
from solver.scaling import resize_kernel, shrink_image

# Enough to go back and forth between two settings.
_KEPT_CANVASES = _KEPT_SHRUNK = 2


class Problem:
    """A blurred image with all that runs on it can share. Use it from one thread at a time.

    `opacity` is the image's alpha channel, if it has one.
    """

    def __init__(
        self,
        image: ArrayLike,
        blur: Blur | str | ArrayLike,
        *,
        reference: ArrayLike | None = None,
        noise: float | None = None,
        opacity: Array | None = None,
    ) -> None:
        self.image = as_image(image)
        self.kernel = kernel_for(blur, self.image.shape)
        self.reference = None if reference is None else as_image(reference, "the reference")
        if self.reference is not None:
            check_reference(self.image, self.reference)
        if noise is not None:
            require_number("noise", noise, 0, math.inf)
        self.known_noise = noise
        self.whole_side: int = min(self.image.shape[:2])
        self._opacity = opacity
        self._step = 1  # by which it was shrunk
        self._whole: Problem | None = None
        self._model: Problem | None = None  # whose statistics this one takes
        self._shrunk: dict[tuple[int, bool], Problem] = {}
        self._region: Region = (slice(None), slice(None))
        self._responses: dict[tuple[object, ...], Response] = {}
        self._canvases: dict[Layout, Canvas] = {}
        self._reference_planes: dict[Canvas, Array] = {}

    def part(self, region: Region) -> "Problem":
        """A crop that keeps the whole image's statistics, so that it is restored alike."""
        reference = None if self.reference is None else self.reference[region]
        part = Problem(self.image[region], self.kernel, reference=reference, noise=self.known_noise)
        part._whole = part._model = self
        part._region, part.whole_side = region, self.whole_side
        return part

    def sibling(self, image: Array, opacity: Array | None) -> "Problem":
        """Another plane of the same stack. It takes this one's statistics, and so its σ."""
        sibling = Problem(image, self.kernel, noise=self.known_noise, opacity=opacity)
        sibling._model = self
        return sibling

    def shrunk(self, step: int, *, rough: bool = False) -> "Problem":
        """The same scene and blur, with a pixel for each `step` × `step`.

        A `rough` one looks for its own overlays, which is quicker and misses fine ones.
        """
        if step == 1:
            return self
        if (key := (step, rough)) not in self._shrunk:
            if len(self._shrunk) == _KEPT_SHRUNK:
                del self._shrunk[next(iter(self._shrunk))]
            self._shrunk[key] = self.shrunk_copy(step, rough=rough)
        return self._shrunk[key]

    def shrunk_copy(self, step: int, *, rough: bool = False) -> "Problem":
        """Likewise, but not kept, so that its memory goes when the caller has done with it."""
        overlays = None if rough else self.overlays
        image = shrink_image(self.image, step, None if overlays is None else overlays.faults)
        kernel = resize_kernel(self.kernel, 1 / step)
        spare = np.maximum(np.subtract(kernel.shape, image.shape[:2]) + 1, 0) // 2
        kernel = kernel[spare[0] : len(kernel) - spare[0], spare[1] : kernel.shape[1] - spare[1]]
        reference, opacity = (
            None if each is None else shrink_image(each, step)
            for each in (self.reference, self._opacity if rough else None)
        )
        noise = self.known_noise and self.known_noise / step
        small = Problem(image, kernel, reference=reference, noise=noise, opacity=opacity)
        if not rough:
            small.overlays = overlays and overlays.shrunk(step)
        small._step = self._step * step
        small._model = self._model and self._model.shrunk(step)
        return small

    @cached_property
    def coarsest_step(self) -> int:
        """By how much the picture can be shrunk, and lose nothing that the blur has left."""
        if self._model is not None:
            return self._model.coarsest_step
        return coarsest_step(self.image, self.kernel)

    def keep_what_was_never_blurred(self, restored: Array, response: Response) -> None:
        """For a restoration that was made at another scale."""
        response.cap(restored)
        if self.overlays is not None:
            self.overlays.put_back(restored, self.image)

    @property
    def noise(self) -> float:
        """The noise's standard deviation, estimated unless it was given."""
        return math.sqrt(self._noise_variances.mean())

    @property
    def luminance_noise(self) -> float:
        """The noise that sets σ: that of the luminance, where a photograph's detail is."""
        return math.sqrt(self._noise_variances[0])

    @cached_property
    def _noise_variances(self) -> Array:
        if self._model is not None:
            return self._model._noise_variances
        if self.known_noise is not None:
            return np.square([self.known_noise], dtype=np.float64)
        return noise_variances(self.image, self.kernel)

    @cached_property
    def contrast(self) -> float:
        """The image's intensity scale: about 1 when it is well exposed."""
        return estimate_contrast(self.image) if self._model is None else self._model.contrast

    @cached_property
    def activity(self) -> float:
        return estimate_activity(self.image) if self._model is None else self._model.activity

    @cached_property
    def overlays(self) -> Overlays | None:
        """The pixels that were never blurred, if there are any."""
        if self._whole is None:
            return find_overlays(self.image, self.kernel, self._opacity)
        return self._whole.overlays and self._whole.overlays.part(self._region)

    def response(self, layout: Layout) -> Response:
        if self._model is not None:
            return self._model.response(layout)
        if (key := (layout.tone, layout.luma_chroma)) not in self._responses:
            image = self.overlays.removed_from(self.image) if self.overlays else self.image
            self._responses[key] = calibrate(
                image, self.kernel, layout, self.known_noise, self._step
            )
        return self._responses[key]

    def notes(self, layout: Layout) -> tuple[str, ...]:
        """What the user should know of how the picture was treated."""
        if not layout.camera:
            return ()
        notes: tuple[str, ...] = (self.overlays.note,) if self.overlays else ()
        if layout.luma_chroma and len(self.response(layout).signals) > 1:
            notes += ("Its colour channels show different things, so each was restored alone.",)
        return notes

    def canvas(self, layout: Layout) -> Canvas:
        if layout not in self._canvases:
            if len(self._canvases) == _KEPT_CANVASES:
                self._reference_planes.pop(self._canvases.pop(next(iter(self._canvases))), None)
            self._canvases[layout] = (
                CameraCanvas(self.image, self.kernel, layout, self.response(layout), self.overlays)
                if layout.camera
                else Canvas(self.image, self.kernel, layout)
            )
        return self._canvases[layout]

    def score(self, canvas: Canvas, planes: Array) -> tuple[float | None, float | None]:
        """The error and SNR of planes on a canvas, or Nones without a reference."""
        if self.reference is None:
            return None, None
        if canvas not in self._reference_planes:
            basis = canvas.basis if canvas.is_direct else None
            truth = np.ascontiguousarray(to_planes(self.reference), canvas.dtype)
            self._reference_planes[canvas] = np.ascontiguousarray(colour.mix(basis, truth))
        if not canvas.is_direct:
            planes = np.ascontiguousarray(to_planes(canvas.picture(planes)))
        squared = sum(over_rows(squared_distance, self._reference_planes[canvas], planes))
        return math.sqrt(squared), decibels(self._reference_spread, squared)

    @cached_property
    def _reference_spread(self) -> float:
        assert self.reference is not None
        return squared_spread(self.reference)


def check_reference(image: Array, reference: Array) -> None:
    if reference.shape != image.shape:
        raise InputError(
            f"the reference ({_describe(reference)}) does not match the image ({_describe(image)})"
        )


def _describe(image: Array) -> str:
    return f"{image.shape[1]}×{image.shape[0]}, {'grey' if image.ndim == 2 else 'colour'}"
