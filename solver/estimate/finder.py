"""Find the blur of a picture from the picture alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array, as_image
from solver.blur import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.errors import require_choice
from solver.estimate.noise import estimate_noise
from solver.estimate.parametric import ParametricSearch
from solver.estimate.regions import Box, Survey, cut_patch
from solver.estimate.shake import centre_kernel, trace_shake
from solver.estimate.spectrum import Spectrum

BLUR_KINDS = ("gaussian", "disc", "motion", "shake")


@dataclass(frozen=True)
class Finding:
    """What `find_blur` concluded. With `blur` None, the picture is best left alone."""

    blur: Blur | None
    noise: float
    message: str
    runners_up: tuple[Blur, ...]
    region: Box


def find_blur(
    image: ArrayLike,
    kind: str | None = None,
    *,
    progress: Callable[[float, Array | None], None] | None = None,
) -> Finding:
    """Find the blur that best explains an (H, W) or (H, W, 3) image."""
    pixels = as_image(image)
    if kind is not None:
        require_choice("the kind of blur", kind, BLUR_KINDS)
    report = progress or (lambda fraction, kernel: None)
    survey = Survey(pixels)
    [region] = survey.best_boxes(400)
    patch = cut_patch(pixels, region)
    if min(region[2:]) < 32 or not np.ptp(patch.grey):
        noise = estimate_noise(pixels, np.ones((1, 1)))
        return Finding(None, noise, "The picture is too small or flat.", (), region)
    spectrum = Spectrum([cut_patch(pixels, box) for box in survey.best_boxes(257, 16)])
    search = ParametricSearch(spectrum, lambda: report(min(0.25, len(search.fits) / 1000), None))
    searches = {"gaussian": search.gaussian, "disc": search.disc, "motion": search.motion}
    found = [run() for name, run in searches.items() if kind in (None, name)]
    costs: dict[Blur, float] = {blur: search.fits[blur].cost for blur in found}
    if kind in (None, "shake"):
        for share, kernel in trace_shake(patch, min(20, min(region[2:]) // 8), 0):
            report(0.25 + 0.75 * share, kernel)
        costs[KernelBlur(centre_kernel(kernel))] = spectrum.fit(kernel).cost + 30
    best, *others = (_rounded(blur) for blur in sorted(costs, key=costs.__getitem__))
    noise = estimate_noise(pixels, best.kernel())
    if math.sqrt(np.sum(best.kernel() ** 2)) > 0.35:
        return Finding(None, noise, "The picture looks sharp already.", (), region)
    return Finding(best, noise, f"Found {best.spec}.", tuple(others), region)


def _rounded(blur: Blur) -> Blur:
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(round(width, 2))
        case DiscBlur(radius):
            return DiscBlur(round(radius, 2))
        case MotionBlur(length, angle):
            return MotionBlur(round(length, 1), round(angle, 1) % 180)
    return blur
