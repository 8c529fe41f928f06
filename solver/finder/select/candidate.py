"""A proposed blur with its score, and the rules by which one is chosen from a field of them."""

from dataclasses import dataclass

from solver.blur import kernels
from solver.blur.kinds import Blur, KernelBlur
from solver.finder.propose.parametric import scaled
from solver.finder.score.judge import Score

BETTER = -0.7  # the spectrum's score at which a proposal is worth offering
WORTH_TRYING = BETTER / 2
EVEN = 0.3  # costs this close say nothing
_GAIN_WEIGHT = 1.5
# A free-form kernel can copy any other, and some of the scene too, so it must win clearly.
_FREE_FORM_CREDIT, _FREE_FORM_PENALTY = 0.9, 0.3
_SLIGHT_SPREAD = 0.9  # pixels; sharp photographs measure up to about this
# The spectrum credits a sharp picture's own softness with up to the first.
# A blur must add the second.
_MOST_SOFTNESS, _OVER_SOFTNESS = -2.3, -1.0
_CLOSE_RACE, _ALIKE, _SAME = 1.5, 0.85, 0.92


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
        total = self.score.spectrum - _GAIN_WEIGHT * self.score.gain
        if self.is_free_form:
            return max(total, _FREE_FORM_CREDIT * total) + _FREE_FORM_PENALTY
        return total

    @property
    def is_slight(self) -> bool:
        """Whether it is too small for its scale to tell it from a sharp picture's softness."""
        return kernels.spread(self.blur.kernel()) < _SLIGHT_SPREAD

    def at(self, zoom: float) -> Blur:
        if self.is_free_form:
            return KernelBlur(kernels.rescaled(self.blur.kernel(), zoom / self.zoom))
        return scaled(self.blur, zoom / self.zoom)

    def likeness(self, other: "Candidate") -> float:
        return kernels.likeness(self.at(other.zoom).kernel(), other.blur.kernel())

    def extent(self, zoom: float) -> float:
        return kernels.extent(self.blur.kernel()) * zoom / self.zoom


def ranked(field: list[Candidate]) -> list[Candidate]:
    return sorted(field, key=lambda candidate: candidate.cost)


def winner_of(field: list[Candidate], evidence: float = 1) -> Candidate | None:
    """The best that explains more than the softness which any sharp picture has.

    For a picture that is known to be blurred, less `evidence` will do.
    """
    softness = min((each.score.spectrum for each in field if each.is_slight), default=0)
    bar = min(max(softness, _MOST_SOFTNESS) + evidence * _OVER_SOFTNESS, _OVER_SOFTNESS)
    return next((each for each in field if not each.is_slight and each.score.spectrum < bar), None)


def simplest_like(winner: Candidate, field: list[Candidate]) -> Candidate:
    """A shape that looks like a free-form winner, and explains as much, is the surer of the two.

    A smooth blur that is only partly removed rings less, which flatters a kernel that is too small.
    """
    shapes = [
        each
        for each in field
        if winner.is_free_form
        and not each.is_free_form
        and not each.is_slight
        and each.score.spectrum < winner.score.spectrum + EVEN
        and each.likeness(winner) > _ALIKE
    ]
    return ranked(shapes)[0] if shapes else winner


def leaders(field: list[Candidate]) -> list[Candidate]:
    """The best two unlike free-form kernels and the best shape, in order, if they are close."""
    serious = [each for each in field if not each.is_slight and each.score.spectrum < WORTH_TRYING]
    serious = [each for each in serious if each.cost < serious[0].cost + _CLOSE_RACE]
    free_forms = [each for each in serious if each.is_free_form]
    free_forms[1:] = [each for each in free_forms[1:] if each.likeness(free_forms[0]) < _SAME][:1]
    shapes = [each for each in serious[:3] if not each.is_free_form][:1]
    return [each for each in serious if each in free_forms or each in shapes]
