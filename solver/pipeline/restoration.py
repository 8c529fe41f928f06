"""Blind deconvolution in one call: find the blur, plan, and render."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array
from solver.blur.kinds import UNBLURRED
from solver.blur.operator import BlurLike
from solver.camera.measurements import Measurements, measured
from solver.errors import InputError, require_choice
from solver.finder.finding import Finding
from solver.finder.propose.protocol import BLUR_KINDS
from solver.finder.scene import LEAST_SIDE
from solver.finder.search import find_blur
from solver.finder.workers import Progress
from solver.pipeline.plan import make_plan
from solver.pipeline.problem import Problem
from solver.pipeline.regions import Region, Subject, evidence
from solver.pipeline.rendering import render
from solver.results import Result
from solver.settings import Settings, for_found_blur

FINDING_SHARE = 0.5
"""About the share of the time that finding the blur takes, for the progress figure."""

_LEAST_SELECTED = 0.7 * LEAST_SIDE**2  # pixels

RegionLike = Region | Sequence[int] | str


@dataclass(frozen=True, eq=False)
class Restoration:
    """What `restore` made of a picture.

    Attributes:
        image: Floats of the picture's shape, with 1 for white. It is a copy of the picture if
            there was no blur to remove. It is clipped to 0..1 if the picture held integers.
        finding: What the search concluded, or None if the blur was given. With several regions,
            it is the first that found a blur.
        notes: Sentences for the user: what was found, and how the picture was treated.
        result: The solver's figures, or None if it did not run.
    """

    image: Array = field(repr=False)
    finding: Finding | None
    notes: tuple[str, ...]
    result: Result | None


def restore(
    image: ArrayLike | Measurements,
    blur: BlurLike | None = None,
    settings: Settings | None = None,
    *,
    region: RegionLike | Sequence[RegionLike | Subject[BlurLike]] | None = None,
    mask: ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Restoration:
    """Find a picture's blur and remove it, as `iadmm deblur --blur auto` does.

    Args:
        image: Of shape (H, W) or (H, W, 3); floats in 0..1, uint8 or uint16.
        blur: "auto", which is the default; "auto:depth", to bring all into focus; "auto:disc"
            or the like, to look for one kind; or any blur that `deblur` takes.
        settings: See `Settings`. `Settings(penalty="learned")` is the window's Best.
        region: Left, top, width and height. The blur is found there, and nothing else changes.
            In a list of them, each gets a blur of its own. `Finding.bounds` has this order.
        mask: A picture of the same size, whose white part is one more region.
        progress: Called with the fraction done. It may raise to cancel.

    Raises:
        InputError: If an argument cannot be used.

    Example:
        >>> import numpy as np
        >>> from solver import degrade, restore
        >>> sharp = np.kron(np.random.default_rng(0).uniform(0.1, 0.9, (11, 11)), np.ones((13, 13)))
        >>> restored = restore(degrade(sharp, "disc:4", noise=0.003, boundary="unknown"))
        >>> round(restored.finding.blur.radius)
        4
    """
    picture, parts = measured(image), _as_parts(region)
    parts += [] if mask is None else [Region.of_mask(mask, picture.image.shape)]
    settings, report = as_settings(settings), progress or (lambda _: None)
    blur = "auto" if blur is None else blur
    whole: Sequence[Region | None] = [None]
    regions = [each.region if isinstance(each, Subject) else each for each in parts or whole]
    blurs = [each.blur if isinstance(each, Subject) else blur for each in parts or whole]
    finding, notes, begun = None, tuple[str, ...](), 0.0
    if isinstance(blur, str) and is_automatic(blur):
        begun = FINDING_SHARE
        findings = find_in_each(picture, regions, kind_to_find(blur), lambda x: report(begun * x))
        finding = next((each for each in findings if each.blur), findings[0])
        blurs, notes = [x.blur or UNBLURRED for x in findings], tuple(x.message for x in findings)
        settings = for_found_blur(settings) if len(findings) > 1 else finding.applied_to(settings)
        if finding.blur is None:
            report(1.0)
            return Restoration(picture.image.copy(), finding, notes, None)
    others = [Subject(each, own) for each, own in zip(regions[1:], blurs[1:], strict=True) if each]
    plan = make_plan(Problem(picture, blurs[0], region=regions[0], others=others), settings)
    result = render(plan, lambda done: report(begun + (1 - begun) * done))
    if not isinstance(image, Measurements) and np.asarray(image).dtype.kind == "u":
        result.image.clip(0, 1, out=result.image)
    report(1.0)
    notes += tuple(each for each in result.notes if each not in " ".join(notes))
    return Restoration(result.image, finding, notes, result)


def find_in(
    picture: Measurements, region: Region | None, kind: str | None, progress: Progress
) -> Finding:
    """Find the blur of the picture or a region. In a region, `kind` defaults to `uniform`."""
    if region is None:
        return find_blur(picture, kind, progress=progress)
    if kind == "roll":
        raise InputError("a roll is found from the whole picture, and not from a region")
    part = evidence(picture, region)
    selected = part.opacity if region.mask else None
    if selected is not None and (count := np.count_nonzero(selected)) < _LEAST_SELECTED:
        raise InputError(
            f"the selection is too small to tell its blur by: it has {count:,} pixels, and that "
            f"takes about {LEAST_SIDE}×{LEAST_SIDE}. Enlarge it, or set the blur by hand"
        )
    return find_blur(part, kind or "uniform", progress=progress)


def find_in_each(
    picture: Measurements,
    regions: Sequence[Region | None],
    kind: str | None,
    report: Callable[[float], object],
) -> list[Finding]:
    def find(index: int) -> Finding:
        return find_in(
            picture, regions[index], kind, lambda x, _: report((index + x) / len(regions))
        )

    return list(map(find, range(len(regions))))


def as_settings(given: object) -> Settings:
    """A caller's settings, or the default ones."""
    if isinstance(settings := given or Settings(), Settings):
        return settings
    advice = ": pass Settings(**values)" if isinstance(given, dict) else ""
    raise InputError(f"the settings must be a Settings, not {given!r}{advice}")


def is_automatic(spec: str) -> bool:
    return spec.partition(":")[0] == "auto"


def kind_to_find(spec: str) -> str | None:
    """The KIND of `auto:KIND`, or None for `auto`."""
    _, colon, kind = spec.partition(":")
    if colon:
        require_choice("the kind of blur to find", kind, BLUR_KINDS)
    return kind or None


def _as_parts(given: Any) -> list[Region | Subject[BlurLike]]:
    if given is None:
        return []
    is_list = isinstance(given, list | tuple) and not any(isinstance(x, Number) for x in given)
    return list(map(_as_region, given if is_list else [given]))


def _as_region(region: Any) -> Region | Subject[BlurLike]:
    if isinstance(region, Region | Subject):
        return region
    if not np.iterable(region):
        raise InputError(f"a region is (left, top, width, height), not {region!r}")
    return Region.parse(region if isinstance(region, str) else ",".join(map(str, region)))
