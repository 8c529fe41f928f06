"""What a search for the blur concludes."""

from dataclasses import dataclass, replace
from typing import Literal

from solver.arrays import Box
from solver.blur import kernels
from solver.blur.kinds import UNBLURRED, Blur, DiscBlur, EllipticalBlur, GaussianBlur, MotionBlur
from solver.blur.varying_kinds import ColourBlur, PathBlur, RadialBlur
from solver.camera.recordings.protocol import Recording
from solver.settings import Settings, for_found_blur, models_camera

Verdict = Literal["blurred", "unsure", "uneven", "sharp", "unreadable"]
Advice = Literal["everything", "select", "trail", "by-hand", "any-kind"]

_DEFECT_CONFIDENCE = 0.9  # a fixed figure, which has not been measured


@dataclass(frozen=True)
class Finding:
    """What `find_blur` concluded. With `blur` None, the picture is best left alone.

    Attributes:
        noise: A standard deviation, on the image's scale.
        message: For the user: what was found, and if that is uncertain, what to try next.
        runners_up: Other blurs worth a look, best first.
        region: The top, left, height and width of the part of the picture with most edges.
            `restore` takes another order: pass it `bounds`.
        confidence: The probability that the guarded result is at least 0.5 dB better than the
            picture. It is 0 for one that is left alone. It is a fixed 0.9, and not measured, for
            an interlaced frame or a halftone with no other blur.
        verdict: `blurred` or `sharp`; `unsure`, when `blur` is at best a guess; `uneven`, when
            the blur differs across the picture; or `unreadable`, when there is too little to go by.
        tone: The γ of the tone curve that `blur` was found under, or None if none showed.
        is_print: Whether a fit in two tones confirms `blur`. The guard then stays off, since
            it would take a barcode for ringing.
        advice: What `message` suggests, for a program to offer: to sharpen `everything`, to
            `select` a part, to click a light `trail`, to set the blur `by-hand`, or to search for
            `any-kind` of blur.
    """

    blur: Blur | None
    noise: float
    message: str
    runners_up: tuple[Blur, ...]
    region: Box
    confidence: float = 1.0
    verdict: Verdict = "blurred"
    tone: float | None = None
    is_print: bool = False
    advice: tuple[Advice, ...] = ()

    @property
    def bounds(self) -> tuple[int, int, int, int]:
        """`region` as left, top, width and height, which `restore` and `Region` take."""
        top, left, height, width = self.region
        return left, top, width, height

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with the guard and the tone curve found, if they leave those open."""
        settings = for_found_blur(settings) if self.blur and not self.is_print else settings
        is_open = models_camera(settings) and settings.tone == "auto" and not settings.linear_light
        return replace(settings, tone=self.tone) if is_open and self.tone else settings


def for_recording(finding: Finding, recording: Recording | None) -> Finding:
    """Allow for a special recording. A defect, such as interlace, is removed even with no blur."""
    if recording and not recording.is_defect:
        # Raw data are nearly always linear, so the restoration's stricter test chooses the curve.
        return replace(finding, tone=None)
    if finding.blur is not None or recording is None:
        return finding
    message = f"{recording.note} No other blur was found."
    return replace(
        finding,
        blur=UNBLURRED,
        verdict="blurred",
        message=message,
        confidence=_DEFECT_CONFIDENCE,
        advice=(),
    )


def describe(blur: Blur) -> str:
    match blur:
        case GaussianBlur(width):
            return f"a Gaussian blur of width {width:g} pixels"
        case DiscBlur(radius):
            return f"defocus of radius {radius:g} pixels"
        case MotionBlur(length, angle):
            return f"straight motion of {length:g} pixels at {angle:g}°"
        case EllipticalBlur(along, across, angle):
            return f"astigmatism of {along:g} by {across:g} pixels at {angle:g}°"
        case ColourBlur(red, green, blue):
            return (
                f"defocus of radius {red:g} pixels in red, {green:g} in green and {blue:g} in blue"
            )
        case RadialBlur(zoom=zoom) if zoom:
            return f"a zoom during the exposure, of {zoom:g} pixels at the corners"
        case RadialBlur(along):
            return f"softness that grows to a width of {along:g} pixels at the corners"
        case PathBlur():
            roll = blur.path[:, 0].max() - blur.path[:, 0].min()
            return f"camera shake with a roll of {roll:.0f} pixels at the corners"
    return f"camera shake about {kernels.extent(blur.kernel())} pixels across"
