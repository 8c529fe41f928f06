"""Whether to apply the best blur, and what to tell the user."""

from typing import NamedTuple

from solver.blur.kinds import Blur, EllipticalBlur, GaussianBlur, KernelBlur, VaryingBlur
from solver.blur.varying_kinds import MappedBlur, PathBlur
from solver.finder.finding import Advice, Verdict, describe
from solver.finder.propose.protocol import KERNEL_KINDS
from solver.finder.score.composition import Composition, Overview
from solver.finder.score.survey import Assessment

_WORTH_APPLYING, _WORTH_RISKING = 0.4, 0.85  # predicted dB: the second if anything is sharp
_EVERYTHING = "Sharpening everything"


class Conclusion(NamedTuple):
    """The fields of a `Finding` that the search decides."""

    verdict: Verdict
    message: str
    blur: Blur | None = None
    runners_up: tuple[Blur, ...] = ()
    confidence: float = 0.0
    tone: float | None = None
    is_print: bool = False
    advice: tuple[Advice, ...] = ()


def conclude(
    proposals: list[Assessment], others: list[Blur], kind: str | None, overview: Overview
) -> Conclusion:
    """Choose the first of the `proposals`, or no blur. `others` are further runners-up."""
    least = _WORTH_RISKING if overview.has_sharp_parts else _WORTH_APPLYING
    if kind == "stars":
        conclusion = _of_stars(proposals)
    elif proposals and (kind is not None or proposals[0].gain >= least):
        conclusion = _found(proposals[0], overview)
    elif kind == "depth":
        conclusion = Conclusion("sharp", "The picture looks sharp all over.")
    elif overview.is_partly_blurred:
        conclusion = _partly_blurred(overview.composition)._replace(runners_up=(MappedBlur(),))
    else:
        conclusion = _nothing_found(kind, overview)
    blurs = dict.fromkeys([*conclusion.runners_up, *(each.blur for each in proposals), *others])
    return conclusion._replace(runners_up=tuple(x for x in blurs if x != conclusion.blur))


def _found(best: Assessment, overview: Overview) -> Conclusion:
    blur, confidence = best.blur, min(round(best.confidence, 2), 0.99)
    verdict: Verdict = "blurred" if best.is_sure else "unsure"
    message, runners_up = f"Found {describe(blur)}.", tuple[Blur, ...]()
    advice: tuple[Advice, ...] = ()
    if isinstance(blur, MappedBlur):
        advice = ("everything",) if blur.nearest else ()
        message, runners_up = _describe_depth(blur, overview.composition), (MappedBlur(),)
    elif (overview.has_sharp_parts and not isinstance(blur, VaryingBlur)) or best.leaves_smears:
        verdict, advice = "uneven", ("select",)
        message = (
            f"The blur differs across the picture. The best guess is {describe(blur)}, which "
            "does not fit everywhere. Try selecting what matters most."
        )
    elif verdict == "unsure":
        advice = "select", "by-hand"
        message = (
            f"The picture is blurred, but it is unclear how. The best guess is {describe(blur)}"
            ", which may not help. Select a part with clear edges, or set the blur by hand."
        )
    # A path is tried under one curve only, and a wide Gaussian hardly tells the curves apart.
    is_open = isinstance(blur, PathBlur) or (isinstance(blur, GaussianBlur) and blur.width > 1.5)
    tone = best.gamma if best.gamma > 1 and (best.is_print or not is_open) else None
    if isinstance(blur, EllipticalBlur):  # an instrument's, whose values are linear
        tone = 1.0
    return Conclusion(verdict, message, blur, runners_up, confidence, tone, best.is_print, advice)


def _of_stars(proposals: list[Assessment]) -> Conclusion:
    if not proposals:
        message = "Fewer than three stars or beads stand clear and unsaturated. Try any kind."
        return Conclusion("unsure", message, advice=("any-kind",))
    message = "The PSF was measured from the sharpest of the picture's own stars or beads."
    return Conclusion("blurred", message, proposals[0].blur, (), round(proposals[0].confidence, 2))


def _describe_depth(blur: MappedBlur, composition: Composition) -> str:
    if blur.nearest:
        return (
            "Nothing is quite sharp, so the part nearest to focus is restored, and the "
            f"background stays soft. {_EVERYTHING} restores that too."
        )
    if composition.is_slanted:
        return "The blur grows across the picture, as on a page seen at a slant."
    if composition.has_missed_focus:
        return "The middle of the picture is out of focus, and is brought into focus."
    return "Every depth is brought into focus, as far as it can be."


def _partly_blurred(composition: Composition) -> Conclusion:
    if composition.has_missed_focus:
        return Conclusion(
            "uneven",
            "Only the middle is blurred: the focus may have missed, or the subject moved. "
            f"{_EVERYTHING} corrects a missed focus. For a movement, select the subject.",
            advice=("everything", "select"),
        )
    if composition.is_motion:
        return Conclusion(
            "uneven",
            "Part of the picture is sharp and part is blurred by movement, so it was left "
            "alone. Select what moved.",
            advice=("select",),
        )
    return Conclusion(
        "sharp",
        "The subject is sharp and the background is soft. That is usually intended, so it was "
        f"left alone. {_EVERYTHING} brings the rest into focus.",
        advice=("everything",),
    )


def _nothing_found(kind: str | None, overview: Overview) -> Conclusion:
    if overview.trail is not None:
        return Conclusion(
            "unsure",
            "Light trails show that the picture is blurred, but no one blur improved it, so it "
            "was left alone. Try clicking several of the trails.",
            advice=("trail",),
            runners_up=(KernelBlur(overview.trail, estimated=True),),
        )
    if kind in KERNEL_KINDS:
        return Conclusion(
            "unsure",
            f"No {kind} blur improves the picture. If it is blurred, try any kind.",
            advice=("any-kind",),
        )
    if not overview.composition.is_mostly_sharp:
        return Conclusion(
            "unsure",
            "The picture may be blurred, but no blur clearly improved it, so it was left "
            "alone. Select a part with clear edges, or set the blur by hand.",
            advice=("select", "by-hand"),
        )
    return Conclusion("sharp", "The picture looks sharp already.")
