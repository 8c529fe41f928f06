"""What is measured of a picture, once, for the finder and the restoration alike."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array, Box, as_image, cut, whole_box
from solver.blur.kernels import trimmed
from solver.camera.jpeg import compression_noise
from solver.camera.noise import noise_variances
from solver.camera.overlays import Kind, Overlays, Suspect, find_suspects
from solver.runtime.recent import Recent


class Measurements:
    """Each is taken when it is first asked for.

    Attributes:
        opacity: The image's alpha channel.
        unit: What a pixel of 1 stands for, which may differ between the planes of a stack.
        model: For such a plane, another whose noise, tone curve and contrast it takes.
        under_blur: Keeps those that depend on a blur, and `derived` those made from it elsewhere.
    """

    def __init__(
        self,
        image: ArrayLike,
        opacity: Array | None = None,
        *,
        unit: float = 1.0,
        model: "Measurements | None" = None,
        overlays: Callable[[Array | None], Overlays | None] | None = None,
    ) -> None:
        """A picture that is derived from another is given its `overlays`."""
        self.image, self.opacity, self.unit, self.model = as_image(image), opacity, unit, model
        self._inherited, self.under_blur, self._noise = overlays, Recent(48), Recent()
        self.derived = Recent(12)

    def within(self, box: Box) -> "Measurements":
        if box == whole_box(self.image.shape):
            return self
        return Measurements(
            cut(self.image, box),
            None if self.opacity is None else cut(self.opacity, box),
            overlays=lambda kernel: (found := self.overlays(kernel)) and found.crop(box),
        )

    def only(self, chosen: Array) -> "Measurements":
        """With all but the chosen pixels left out, and kept as they are."""

        def overlays(kernel: Array | None) -> Overlays:
            found = self.overlays(kernel)
            return Overlays(np.where(chosen, found.kinds if found else 0, np.uint8(Kind.UNCHOSEN)))

        opacity = chosen if self.opacity is None else chosen & (self.opacity > 0)
        return Measurements(
            self.image, opacity, unit=self.unit, model=self.model, overlays=overlays
        )

    def overlays(self, kernel: Array | None) -> Overlays | None:
        """The pixels that this kernel cannot have blurred; with none, all that may not be."""
        if self._inherited is not None:
            return self._inherited(kernel)
        left = [
            each for each in self._suspects if kernel is None or not each.is_explained_by(kernel)
        ]
        return Overlays.of(left, self.image.shape)

    def noise_variances(self, kernel: Array) -> Array:
        """Those of the luminance and of any chroma, away from the overlays."""
        kernel = trimmed(kernel)

        def measure() -> Array:
            found = self.overlays(kernel)
            return noise_variances(self.image, kernel, None if found is None else found.left_out)

        return self._noise.get((kernel.shape, kernel.tobytes()), measure)

    @cached_property
    def compression(self) -> float:
        """The noise that JPEG added."""
        return compression_noise(self.image)

    @cached_property
    def _suspects(self) -> list[Suspect]:
        return find_suspects(self.image, self.opacity)


def measured(image: Measurements | ArrayLike) -> Measurements:
    return image if isinstance(image, Measurements) else Measurements(image)
