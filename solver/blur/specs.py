"""The text that names a blur."""

from dataclasses import fields

from solver.blur.kinds import (
    AiryBlur,
    Blur,
    DiscBlur,
    EllipticalBlur,
    GaussianBlur,
    MoffatBlur,
    MotionBlur,
)
from solver.blur.optics import Confocal, Psf, Widefield
from solver.blur.varying_kinds import ColourBlur, MappedBlur, RadialBlur, RollBlur, TiltBlur
from solver.errors import InputError, parse_number

_FORMULAS = (
    "gaussian:WIDTH[,SIZE], disc:RADIUS, motion:LENGTH,ANGLE, roll:PIXELS, tilt:NEAR,FAR, "
    "radial:ALONG,ACROSS[,ZOOM], ellipse:ALONG,ACROSS,ANGLE, moffat:FWHM[,BETA], "
    "airy:RADIUS[,OBSTRUCTION]",
    "discs:RED,GREEN,BLUE",
)
SPECS = f"{', '.join(_FORMULAS)} or file:PATH"
PSF_SPECS = "widefield:NA,WAVELENGTH,INDEX, confocal:NA,WAVELENGTH,INDEX[,PINHOLE]"


def parse_blur(spec: str, offered: str = " or ".join(_FORMULAS)) -> Blur:
    """Parse `depth`, `depth:nearest`, or any of `SPECS` except a file. Errors list `offered`."""
    kind, _, arguments = spec.partition(":")
    match kind.strip().lower(), arguments.split(","):
        case "gaussian", [width]:
            return GaussianBlur(parse_number("the Gaussian's width", width))
        case "gaussian", [width, size]:
            side = parse_number("the Gaussian's size", size)
            if not side.is_integer():
                raise InputError(f"the Gaussian's size must be a whole number, not {size!r}")
            return GaussianBlur(parse_number("the Gaussian's width", width), int(side))
        case "disc", [radius]:
            return DiscBlur(parse_number("the disc's radius", radius))
        case "motion", [length, angle]:
            return MotionBlur(
                parse_number("the motion's length", length),
                parse_number("the motion's angle", angle),
            )
        case "ellipse", [_, _, _] as numbers:
            return EllipticalBlur(*(parse_number("an ellipse's size", each) for each in numbers))
        case "moffat", [_] | [_, _] as numbers:
            return MoffatBlur(*(parse_number("a Moffat profile's size", each) for each in numbers))
        case "airy", [_] | [_, _] as numbers:
            return AiryBlur(*(parse_number("an Airy disc's size", each) for each in numbers))
        case "widefield" | "confocal" as name, numbers:
            return _optics(Widefield if name == "widefield" else Confocal, numbers, spec)
        case "roll", [roll]:
            return RollBlur(parse_number("the roll", roll))
        case "tilt", [_, _] as radii:
            return TiltBlur(*(parse_number("the disc's radius", each) for each in radii))
        case "radial", [_, _, *more] as numbers if len(more) <= 5:
            return RadialBlur(*(parse_number("a radial blur's size", each) for each in numbers))
        case "discs", [_, _, _] as radii:
            return ColourBlur(*(parse_number("the disc's radius", each) for each in radii))
        case "depth", ["" | "nearest" as part]:
            return MappedBlur(nearest=bool(part))
        case "file", _:
            raise InputError(
                f"the solver reads no files, so it cannot take the blur {spec!r}: load the kernel, "
                "for example with numpy.loadtxt or imageio, and pass the array"
            )
    raise InputError(f"cannot read the blur {spec!r}: write {offered}")


def _optics(kind: type[Widefield | Confocal], numbers: list[str], spec: str) -> Psf:
    """An optional number may be left empty."""
    names = [each.name for each in fields(kind)]
    if not 3 <= len(numbers) <= len(names) or not all(numbers[:3]):
        raise InputError(f"cannot read the optics {spec!r}: write one of {PSF_SPECS}")
    given = zip(names, numbers, strict=False)
    return kind(**{name: parse_number(f"the {name}", text) for name, text in given if text})
