"""What is measured of a picture, once, for the finder and the restoration alike."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import (
    Array,
    Box,
    as_image,
    cut,
    largest_magnitude,
    missing_as_nan,
    require_data,
    whole_box,
)
from solver.blur.kernels import trimmed
from solver.camera.colour import luma
from solver.camera.dust import find_dust, leaves_marks
from solver.camera.jpeg import compression_noise
from solver.camera.noise import estimate_activity, noise_variances
from solver.camera.overlays import Kind, Overlays, Suspect, find_suspects
from solver.camera.recordings import Recording, detect_recording, preprocess
from solver.camera.stars import is_star_field
from solver.errors import InputError
from solver.runtime.recent import Recent

_PEAKS = 1e-12, 1e18  # beyond these, squares of the pixels and their differences leave float32


class Measurements:
    """A picture, with measurements that are each taken when they are first asked for.

    Attributes:
        opacity: The image's alpha channel.
        unit: What a pixel of 1 stands for, which may differ between the planes of a stack.
        model: For such a plane, another whose noise, tone curve and contrast it takes.
        tone: The γ of its tone curve, if that is known, as a RAW file's is.
        under_blur: The cache of measurements that depend on a blur.
        derived: The cache of what other modules work out from the picture.

    A crop or a shrunken copy is given a function for its `overlays`, and does not detect its own.
    """

    def __init__(
        self,
        image: ArrayLike,
        opacity: Array | None = None,
        *,
        unit: float = 1.0,
        model: "Measurements | None" = None,
        tone: float | None = None,
        overlays: Callable[[Array | None], Overlays | None] | None = None,
    ) -> None:
        self.image, self.opacity, self.unit, self.model = as_image(image), opacity, unit, model
        self._inherited, self.under_blur, self._noise = overlays, Recent(48), Recent()
        self.derived, self._preprocessed, self.tone = Recent(12), Recent(), tone
        self._sought = Recent()
        self._whole: Measurements | None = None
        self._cut: Callable[[Measurements], Measurements] = lambda whole: whole

    @cached_property
    def recording(self) -> Recording | None:
        """The special recording that the whole picture is, such as an interlaced frame, or None."""
        if self._whole is not None:
            return self._whole.recording
        if self._inherited is not None:
            return None
        return detect_recording(self.image, is_raw=self.tone is not None)

    @property
    def preprocessed(self) -> "Measurements":
        """The picture after de-interlacing, demosaicing or descreening. Most need none."""
        if (recording := self.recording) is None:
            return self

        def make() -> Measurements:
            image, model = preprocess(self.image, recording), self.model and self.model.preprocessed
            return self._ordinary(
                image, model if model and model.image.ndim == image.ndim else None
            )

        return self._preprocessed.get("preprocessed", make)

    @property
    def searched(self) -> "Measurements":
        """The picture to estimate the blur from: preprocessed, and grey if this one is."""
        if self.recording is None:
            return self
        if (whole := self._whole) is not None:
            return self._preprocessed.get("searched", lambda: self._cut(whole.searched))
        if (preprocessed := self.preprocessed).image.ndim == self.image.ndim:
            return preprocessed
        return self._preprocessed.get(
            "searched", lambda: self._ordinary(luma(preprocessed.image), None)
        )

    def within(self, box: Box) -> "Measurements":
        if box == whole_box(self.image.shape):
            return self
        part = Measurements(
            cut(self.image, box),
            None if self.opacity is None else cut(self.opacity, box),
            overlays=lambda kernel: (found := self.overlays(kernel)) and found.crop(box),
        )
        part._whole, part._cut = self, lambda whole: whole.within(box)
        return part

    def only(self, chosen: Array) -> "Measurements":
        """The picture with all but the chosen pixels left out, and kept as they are."""

        def overlays(kernel: Array | None) -> Overlays:
            found = self.overlays(kernel)
            return Overlays(np.where(chosen, found.kinds if found else 0, np.uint8(Kind.UNCHOSEN)))

        opacity = chosen if self.opacity is None else chosen & (self.opacity > 0)
        part = Measurements(
            self.image, opacity, unit=self.unit, model=self.model, overlays=overlays
        )
        part._whole, part._cut = self, lambda whole: whole.only(chosen)
        return part

    def overlays(self, kernel: Array | None) -> Overlays | None:
        """The pixels that this kernel cannot have blurred; with no kernel, all that are suspect."""
        if self._inherited is not None:
            return self._inherited(kernel)
        left = [
            each for each in self._suspects if kernel is None or not each.is_explained_by(kernel)
        ]
        # Stars and light trails look like dust, and the finder needs them.
        if kernel is not None and not leaves_marks(kernel):
            dust = self._sought.get("dust", lambda: find_dust(luma(self.image)))
            left += [] if dust is None else [Suspect(Kind.DUST, np.s_[:, :], dust, leaves_marks)]
        return Overlays.of(left, self.image.shape)

    def noise_variances(self, kernel: Array) -> Array:
        """The noise variances of the luminance and of any chroma, away from the overlays."""
        kernel = trimmed(kernel)

        def measure() -> Array:
            found = self.overlays(kernel)
            return noise_variances(self.image, kernel, None if found is None else found.left_out)

        return self._noise.get((kernel.shape, kernel.tobytes()), measure)

    @property
    def detail(self) -> float:
        """The mean coarse gradient, in units that all the planes of a stack share."""
        return estimate_activity(self.image) * self.unit

    @cached_property
    def compression(self) -> float:
        """The noise that JPEG added."""
        return compression_noise(self.image)

    @cached_property
    def is_star_field(self) -> bool:
        """Whether it, or the picture that it is part of, is a linear field of stars or spots."""
        return bool(self._whole and self._whole.is_star_field) or is_star_field(self.image)

    def _ordinary(self, image: Array, model: "Measurements | None") -> "Measurements":
        picture = Measurements(image, self.opacity, unit=self.unit, model=model)
        picture.recording = None
        return picture

    @property
    def _suspects(self) -> list[Suspect]:
        """The possible overlays. The cache has a lock, since two threads may ask at once."""
        return self._sought.get("suspects", lambda: find_suspects(self.image, self.opacity))


def measured(image: Measurements | ArrayLike, *, may_be_empty: bool = False) -> Measurements:
    """The measurements of a caller's image, unless its values are of no use to the solver."""
    if isinstance(image, Measurements):
        return image
    pixels = missing_as_nan(as_image(image))
    if not may_be_empty:
        require_data(pixels)
    if (peak := largest_magnitude(pixels)) and not _PEAKS[0] <= peak <= _PEAKS[1]:
        raise InputError(
            f"the image's values are too {'small' if peak < 1 else 'large'} to compute with: "
            f"divide it by its largest magnitude, {peak:.3g}"
        )
    return Measurements(pixels)
