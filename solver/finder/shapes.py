"""Scaling and rounding the parametric blurs. Any other blur is returned as it is."""

from solver.blur.kinds import Blur, DiscBlur, EllipticalBlur, GaussianBlur, MotionBlur


def scaled(blur: Blur, zoom: float) -> Blur:
    """The same shape on a picture `zoom` times as large."""
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(width * zoom)
        case DiscBlur(radius):
            return DiscBlur(radius * zoom)
        case MotionBlur(length, angle):
            return MotionBlur(length * zoom, angle)
        case EllipticalBlur(along, across, angle):
            return EllipticalBlur(max(along * zoom, 0.1), max(across * zoom, 0.1), angle)
    return blur


def rounded(blur: Blur) -> Blur:
    match blur:
        case GaussianBlur(width):
            return GaussianBlur(round(width, 2))
        case DiscBlur(radius):
            return DiscBlur(round(radius, 2 if radius < 10 else 1))
        case MotionBlur(length, angle):
            return MotionBlur(round(length, 1), round(angle, 1) % 180)
        case EllipticalBlur(along, across, angle):
            return EllipticalBlur(round(along, 2), round(across, 2), round(angle) % 180)
    return blur
