"""The text that names a blur."""

from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.blur.varying_kinds import ColourBlur, MappedBlur, RadialBlur, RollBlur, TiltBlur
from solver.errors import InputError, parse_number

_FORMULAS = (
    "gaussian:WIDTH[,SIZE], disc:RADIUS, motion:LENGTH,ANGLE, roll:PIXELS, tilt:NEAR,FAR, "
    "radial:ALONG,ACROSS[,ZOOM]",
    "discs:RED,GREEN,BLUE",
)
SPECS = f"{', '.join(_FORMULAS)} or file:PATH"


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
