"""Find the blur of a picture from the picture alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from solver.arrays import Box
from solver.blur import kernels
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.camera.measurements import Measurements, measured
from solver.errors import require_choice
from solver.finder.propose.parametric import rounded
from solver.finder.propose.trails import repeated_trail
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.score.flatness import is_flat
from solver.finder.score.judge import NO_BLUR
from solver.finder.score.steepness import measure_steepness
from solver.finder.select.coarse_to_fine import CoarseToFine
from solver.finder.select.evenness import is_uneven
from solver.finder.workers import Progress, Workers
from solver.settings import Settings, models_camera

Verdict = Literal["blurred", "unsure", "uneven", "sharp", "unreadable"]

BLUR_KINDS = ("gaussian", "disc", "motion", "shake")
_REGION_SIDE = 384
# The score at which a result is as likely to help as not, and how fast the odds change.
_EVEN_ODDS, _ODDS_SCALE = -0.6, 0.7
_SURE, _SURE_OF_SHARPNESS = 0.75, 0.6


@dataclass(frozen=True)
class Finding:
    """What `find_blur` concluded. With `blur` None, the picture is best left alone.

    Attributes:
        noise: A standard deviation, on the image's scale.
        message: For the user: what was found, and if that is in doubt, what to try next.
        runners_up: Other blurs worth a look, best first.
        region: The top, left, height and width of the most telling part of the picture.
        confidence: From 0 to 1, that `blur` improves the picture, or that it is sharp.
        verdict: `blurred` or `sharp`; `unsure`, when `blur` is at best a guess; `uneven`, when
            the blur differs across the picture; or `unreadable`, when there is too little to go by.
        tone: The γ of the tone curve that `blur` was found under, or None if none showed.
    """

    blur: Blur | None
    noise: float
    message: str
    runners_up: tuple[Blur, ...]
    region: Box
    confidence: float = 1.0
    verdict: Verdict = "blurred"
    tone: float | None = None

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with the tone curve that was found, if they leave that open."""
        is_open = models_camera(settings) and settings.tone == "auto" and not settings.linear_light
        return replace(settings, tone=self.tone) if is_open and self.tone else settings


def find_blur(
    image: ArrayLike | Measurements, kind: str | None = None, *, progress: Progress | None = None
) -> Finding:
    """Find the blur whose removal does most for an (H, W) or (H, W, 3) image.

    `kind`, one of `BLUR_KINDS`, limits the search. To estimate from a region, pass that crop.
    `progress` is called often, with the share of the work done and the free-form kernel so far, if
    any. Raise from it to cancel.
    """
    picture = measured(image)
    if kind is not None:
        require_choice("the kind of blur", kind, BLUR_KINDS)
    report = progress or (lambda share, kernel: None)
    report(0, None)
    with Workers(report) as workers:
        finding = _search(picture, kind, workers)
    report(1, finding.blur.kernel() if finding.blur else None)
    return finding


def _search(picture: Measurements, kind: str | None, workers: Workers) -> Finding:
    [scene] = workers.run([partial(Scene, picture)], 0)
    [region] = scene.edge_map.best_boxes(_REGION_SIDE)

    def conclude(
        blur: Blur | None, verdict: Verdict, confidence: float, message: str, *others: Blur
    ) -> Finding:
        kernel = blur.kernel() if blur else NO_BLUR
        [variances] = workers.run([partial(picture.noise_variances, kernel)], 0.99)
        noise = math.sqrt(variances.mean())
        return Finding(blur, noise, message, others, region, round(confidence, 2), verdict)

    if scene.side < LEAST_SIDE:
        message = f"The picture is too small: finding a blur takes {LEAST_SIDE} pixels a side."
        return conclude(None, "unreadable", 0, message)
    if all(is_flat(scene.view(zoom, _REGION_SIDE)) for zoom in scene.zooms):
        message = "The picture is too flat: it has no edges to tell a blur by."
        return conclude(None, "unreadable", 0, message)

    jobs: list[Callable[[], Any]] = [partial(repeated_trail, scene)]
    jobs += [partial(measure_steepness, scene, zoom) for zoom in reversed(scene.zooms)]
    trail, *slopes = workers.run(jobs, 0.03)
    edges = dict(zip(reversed(scene.zooms), slopes, strict=True))
    steepness = edges[1]
    shows_blur = steepness.is_soft or trail is not None
    best, field = CoarseToFine(scene, kind, workers, edges).run(must_guess=shows_blur)
    if best and steepness.is_crisp and trail is None:
        message = (
            "Some edges are too sharp to have been blurred, so the picture was left alone. If "
            "the rest is blurred, try a region round it, or pick one of the other blurs."
        )
        return conclude(None, "uneven", 0.5, message, rounded(best.at(1)))
    kernel, zoom = (best.blur.kernel(), best.zoom) if best else (None, 1.0)
    uneven = is_uneven(scene, kernel, zoom, workers)
    others = [rounded(each.at(1)) for each in field if each.is_worth_a_look]
    if best is None:
        doubt = max((_odds(each.score.promise) for each in field if not each.is_slight), default=0)
        if trail is not None:
            message = (
                "Light trails show that the picture is blurred, but no one blur improved it, so it "
                "was left alone. Try a region round a single trail and what lies near it."
            )
            return conclude(None, "unsure", 0, message, KernelBlur(trail), *others)
        if uneven:
            message = (
                "The blur differs across the picture: part of it is sharp, so it was left alone. "
                "Try a region round what is blurred."
            )
            return conclude(None, "uneven", min(1 - doubt, 0.5), message, *others)
        if kind is not None:
            message = f"No {kind} blur improves the picture. If it is blurred, try any kind."
            return conclude(None, "unsure", 0, message, *others)
        if doubt > 1 - _SURE_OF_SHARPNESS or steepness.is_soft:
            message = (
                "The picture may be blurred, but no blur clearly improved it, so it was left "
                "alone. Try a region with clear edges, or set the blur by hand."
            )
            return conclude(None, "unsure", min(1 - doubt, 0.5), message, *others)
        message = "The picture looks sharp already."
        return conclude(None, "sharp", 1 - doubt, message, *others)

    blur, confidence = rounded(best.at(1)), _odds(best.score.promise)
    confidence *= steepness.room_for_blur if trail is None else 1
    verdict: Verdict = "blurred"
    message = f"Found {_describe(blur)}."
    if uneven:
        verdict, confidence = "uneven", min(confidence, 0.5)
        message = (
            f"The blur differs across the picture. The best guess is {_describe(blur)}, which may "
            "make some parts worse. Try a region round what matters most."
        )
    elif confidence < _SURE:
        verdict = "unsure"
        message = (
            f"The picture is blurred, but it is unclear how. The best guess is {_describe(blur)}, "
            "which may make it worse. Try a region with clear edges, or set the blur by hand."
        )
    tone = best.gamma if best.gamma > 1 else None
    return replace(conclude(blur, verdict, confidence, message, *others), tone=tone)


def _odds(score: float) -> float:
    return 0.5 - 0.5 * math.tanh((score - _EVEN_ODDS) / (2 * _ODDS_SCALE))


def _describe(blur: Blur) -> str:
    match blur:
        case GaussianBlur(width):
            return f"a Gaussian blur of width {width:g} pixels"
        case DiscBlur(radius):
            return f"defocus of radius {radius:g} pixels"
        case MotionBlur(length, angle):
            return f"straight motion of {length:g} pixels at {angle:g}°"
    return f"camera shake about {kernels.extent(blur.kernel())} pixels across"
