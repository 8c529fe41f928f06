"""Grey patches of a picture, at any scale."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Array
from solver.camera.survey import GLARE_REACH, Box, luminance, near_clipping
from solver.scaling import shrink


@dataclass(frozen=True)
class Patch:
    """Luminance, finite everywhere, and the pixels where it is a faithful measurement."""

    grey: Array
    trusted: Array

    def normalised(self) -> tuple["Patch", float]:
        """A copy with mean 0 and the contrast of a well-exposed picture, and the divisor used."""
        contrast = float(np.ptp(np.quantile(self.grey, (0.005, 0.995)))) / 0.8
        contrast = max(contrast, float(np.ptp(self.grey)) / 10) or 1.0
        return Patch((self.grey - self.grey.mean()) / contrast, self.trusted), contrast

    def shrunk(self, zoom: float) -> "Patch":
        if zoom == 1:
            return self
        return Patch(shrink(self.grey, zoom), shrink(self.trusted, zoom) > 0.7)


def cut_patch(image: Array, box: Box) -> Patch:
    top, left, height, width = box
    pixels = image[top : top + height, left : left + width]
    grey, finite = luminance(pixels)
    trusted = finite & ~near_clipping(grey, GLARE_REACH)
    # That much white is paper or a backdrop, which blurs like anything else.
    return Patch(grey, trusted if trusted.mean() > 0.5 else finite)
