"""The whole way in one call: find the blur, plan, and render."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array
from solver.blur.operator import BlurLike
from solver.camera.measurements import Measurements, measured
from solver.errors import InputError, require_choice
from solver.finder.search import BLUR_KINDS, Finding, find_blur
from solver.pipeline.plan import make_plan
from solver.pipeline.problem import Problem
from solver.pipeline.regions import Region
from solver.pipeline.rendering import render
from solver.results import Result
from solver.settings import Settings

FINDING_SHARE = 0.5
"""About the share of the time that finding the blur takes, for the progress figure."""


@dataclass(frozen=True, eq=False)
class Restoration:
    """What `restore` made of a picture.

    Attributes:
        image: Floats of the picture's shape, with 1 for white. It is a copy of the picture if
            there was no blur to remove. It is clipped to 0..1 if the picture held integers.
        finding: What the search concluded, or None if the blur was given.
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
    region: Region | Sequence[int] | str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Restoration:
    """Find a picture's blur and remove it, as `iadmm deblur --blur auto` does.

    Args:
        image: Of shape (H, W) or (H, W, 3); floats in 0..1, uint8 or uint16.
        blur: "auto", which is the default; "auto:disc" or the like, to look for one kind; or any
            blur that `deblur` takes, to spare the search.
        settings: See `Settings`. `Settings(penalty="learned")` is the window's Best.
        region: Left, top, width and height. The blur is found there, and nothing else changes.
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
    picture, region = measured(image), _as_region(region)
    settings, report = settings or Settings(), progress or (lambda _: None)
    if not isinstance(settings, Settings):
        raise InputError(f"the settings must be a Settings, not {settings!r}")
    finding, notes, begun = None, tuple[str, ...](), 0.0
    if blur is None or (isinstance(blur, str) and is_automatic(blur)):
        begun = FINDING_SHARE
        kind = kind_to_find(blur or "auto")
        finding = find_blur(
            evidence(picture, region), kind, progress=lambda x, _: report(begun * x)
        )
        blur, settings, notes = finding.blur, finding.applied_to(settings), (finding.message,)
    if blur is None:
        report(1.0)
        return Restoration(picture.image.copy(), finding, notes, None)
    plan = make_plan(Problem(picture, blur, region=region), settings)
    result = render(plan, lambda done: report(begun + (1 - begun) * done))
    if not isinstance(image, Measurements) and np.asarray(image).dtype.kind == "u":
        result.image.clip(0, 1, out=result.image)
    report(1.0)
    return Restoration(result.image, finding, notes + result.notes, result)


def evidence(picture: Measurements, region: Region | None) -> Measurements:
    """The part to tell the blur by."""
    return picture if region is None else picture.within(region.box_in(picture.image.shape))


def is_automatic(spec: str) -> bool:
    return spec.partition(":")[0] == "auto"


def kind_to_find(spec: str) -> str | None:
    """From `auto` or `auto:KIND`."""
    _, colon, kind = spec.partition(":")
    if colon:
        require_choice("the kind of blur to find", kind, BLUR_KINDS)
    return kind or None


def _as_region(region: Region | Sequence[int] | str | None) -> Region | None:
    if region is None or isinstance(region, Region):
        return region
    if not np.iterable(region):
        raise InputError(f"a region is (left, top, width, height), not {region!r}")
    return Region.parse(region if isinstance(region, str) else ",".join(map(str, region)))
