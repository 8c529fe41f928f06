"""Find the blur of a picture from the picture alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import as_image
from solver.blur import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.camera.noise import estimate_contrast, estimate_noise
from solver.camera.survey import Box, Survey
from solver.errors import require_choice
from solver.finder import edges
from solver.finder.candidates import REGION_SIDE, CandidateSearch, Progress
from solver.finder.regions import cut_patch

BLUR_KINDS = ("gaussian", "disc", "motion", "shake")
LEAST_SIDE = 48
CONVINCING_COST = -40


@dataclass(frozen=True)
class Finding:
    """What `find_blur` concluded. With `blur` None, the picture is best left alone.

    `noise` is a standard deviation on the image's scale, and `message` one sentence for the user.
    `runners_up` are other blurs worth a look, best first. `region` is the top, left, height and
    width of the most telling part of the picture.
    """

    blur: Blur | None
    noise: float
    message: str
    runners_up: tuple[Blur, ...]
    region: Box


def find_blur(
    image: ArrayLike, kind: str | None = None, *, progress: Progress | None = None
) -> Finding:
    """Find the blur that best explains an (H, W) or (H, W, 3) image.

    `kind`, one of `BLUR_KINDS`, limits the search. To estimate from a region, pass that crop.
    `progress` is called often, with the share of the work done and the free-form kernel so far, if
    any. Raise from it to cancel.
    """
    pixels = as_image(image)
    if kind is not None:
        require_choice("the kind of blur", kind, BLUR_KINDS)
    report = progress or (lambda share, kernel: None)
    report(0, None)
    survey = Survey(pixels)
    [region] = survey.best_boxes(REGION_SIDE)
    patch = cut_patch(pixels, region)
    report(0, None)

    def conclude(blur: Blur | None, message: str, others: tuple[Blur, ...] = ()) -> Finding:
        kernel = blur.kernel() if blur else np.ones((1, 1))
        finding = Finding(blur, estimate_noise(pixels, kernel), message, others, region)
        report(1, kernel if blur else None)
        return finding

    if min(patch.grey.shape) < LEAST_SIDE:
        return conclude(
            None, f"The picture is too small: finding a blur takes {LEAST_SIDE} pixels a side."
        )
    if edges.is_flat(patch):
        return conclude(None, "The picture is too flat: it has no edges to tell a blur by.")

    white = max(estimate_contrast(pixels), float(patch.grey.max()))
    candidates = CandidateSearch(pixels, survey, patch, report).run(kind)
    possible = [
        each
        for each in candidates
        if each.cost < 0 and not edges.too_steep_for(patch, each.blur.kernel(), white)
    ]
    if possible and possible[0].cost < CONVINCING_COST and not possible[0].slight:
        best, *others = (each.blur for each in possible if not each.slight)
        return conclude(best, f"Found {_describe(best)}.", tuple(others))
    if edges.has_sharp_edges(patch):
        message = "The picture looks sharp already."
    else:
        message = "No single blur explains this picture; try a region with clear edges."
    return conclude(None, message, tuple(each.blur for each in possible))


def _describe(blur: Blur) -> str:
    match blur:
        case GaussianBlur(width):
            return f"a Gaussian blur of width {width:g} pixels"
        case DiscBlur(radius):
            return f"defocus of radius {radius:g} pixels"
        case MotionBlur(length, angle):
            return f"straight motion of {length:g} pixels at {angle:g}°"
    return f"camera shake about {max(np.ptp(np.argwhere(blur.kernel()), axis=0)) + 1} pixels across"
