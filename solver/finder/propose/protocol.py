"""What a blur estimator is given, and what it must return."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.blur.kinds import Blur
from solver.finder.score.candidate import Candidate
from solver.finder.score.composition import Overview
from solver.finder.score.scorer import Scorer
from solver.finder.score.survey import Assessment

KERNEL_KINDS = ("gaussian", "disc", "motion", "shake")
# These searches try every kind of kernel. A search for roll offers them as runners-up.
ANY_KERNEL = ("uniform", "roll")
BLUR_KINDS = (*KERNEL_KINDS, *ANY_KERNEL, "depth", "stars")

PATCH_SIDE = 340  # of the patch that a free-form kernel is fitted on
MAX_RADIUS = 22  # of a free-form kernel that is estimated from nothing, at any one scale

Job = Callable[[], list[Candidate]]


@dataclass(frozen=True)
class Scale:
    """One scale of the coarse-to-fine search for a single kernel. Lengths are in its pixels.

    Attributes:
        kind: The kind of blur that the user asked for, or None for any.
        zoom: The size of the picture here, relative to its own.
        radius, side: The largest blur radius to look for, and the side of the patch to use.
        leader: The candidate that already looks convincing, if any. Little more need be tried.
        skipped: The zoom of the next coarser scale, if the search began here without trying it.
    """

    scorer: Scorer
    kind: str | None
    zoom: float
    radius: int
    side: int = PATCH_SIDE
    leader: Candidate | None = None
    skipped: float | None = None


@dataclass(frozen=True)
class Frame:
    """The whole picture, once the search for a single kernel has ended.

    Attributes:
        kind: The kind of blur that the user asked for, or None for any.
        kernel: The best single kernel, at full size, and the γ that it was found under.
    """

    scorer: Scorer
    kind: str | None
    overview: Overview
    kernel: tuple[Blur, float] | None


class Estimator:
    """A way to propose blurs. A subclass overrides either method, or both.

    An automatic search uses every estimator. A search for one of `BLUR_KINDS` uses those that have
    it among their `kinds`.
    """

    kinds: tuple[str, ...] = ()

    def at_scale(self, scale: Scale) -> list[Job]:
        """Jobs that each estimate kernels at this scale, and have `scale.scorer` score them.

        The jobs run in parallel. They should call `scorer.workers.tick` often, which may cancel.
        """
        return []

    def for_frame(self, frame: Frame) -> list[Assessment]:
        """Blurs of any kind for the whole picture, each from `frame.scorer.assess`."""
        return []
