"""A kernel that was proposed at one scale, with its score."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.kinds import Blur, KernelBlur
from solver.finder.shapes import scaled

# Spectral scores at which a kernel is worth offering, and worth a trial restoration.
WORTH_OFFERING = -0.7
WORTH_TRYING = WORTH_OFFERING / 2
TIE = 0.3  # costs that differ by less than this are a tie
_GAIN_WEIGHT = 1.5
# A free-form kernel can imitate any other, and some of the scene too, so it must win clearly.
_FREE_FORM_CREDIT, _FREE_FORM_PENALTY = 0.9, 0.3
SLIGHT_SPREAD = 0.9  # pixels; sharp photographs measure up to about this


class Score(NamedTuple):
    """The two kinds of evidence for a kernel. Both are 0 for no blur.

    Attributes:
        spectrum: How badly the kernel explains the power spectrum. Lower is better.
        gain: The predicted gain of a quick deconvolution, in dB.
    """

    spectrum: float
    gain: float = 0.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A `blur` in the pixels of the picture at `zoom`, found under the tone curve `gamma`."""

    blur: Blur
    zoom: float
    gamma: float
    score: Score

    @property
    def is_free_form(self) -> bool:
        return isinstance(self.blur, KernelBlur)

    @property
    def cost(self) -> float:
        """The one number that candidates are ranked by. Lower is better."""
        total = self.score.spectrum - _GAIN_WEIGHT * self.score.gain
        if self.is_free_form:
            return max(total, _FREE_FORM_CREDIT * total) + _FREE_FORM_PENALTY
        return total

    @cached_property
    def kernel(self) -> Array:
        return self.blur.kernel()

    @cached_property
    def is_slight(self) -> bool:
        """Whether the blur is too small, at its scale, to tell from a sharp picture's softness."""
        return kernels.spread(self.kernel) < SLIGHT_SPREAD

    def at(self, zoom: float) -> Blur:
        if self.is_free_form:
            return KernelBlur(kernels.rescaled(self.kernel, zoom / self.zoom), estimated=True)
        return scaled(self.blur, zoom / self.zoom)

    def similarity(self, other: "Candidate") -> float:
        return kernels.similarity(self.at(other.zoom).kernel(), other.kernel)

    def extent(self, zoom: float) -> float:
        return kernels.extent(self.kernel) * zoom / self.zoom


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: each.cost)
