"""Blur kinds and their kernels.

A kernel, or point spread function (PSF), sums to 1, is applied as a true convolution, and has its
centre at index `size // 2`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from solver.arrays import Array
from solver.errors import InputError, require_integer, require_number

MAX_KERNEL_SIDE = 2001
_FIRST_DARK_RING = 3.8317059702  # the first zero of J₁


class Blur(ABC):
    """A blur with a name. Unless it says otherwise, it is the same over the whole frame."""

    @abstractmethod
    def kernel(self) -> Array:
        """The point spread function, in double precision."""

    @property
    @abstractmethod
    def spec(self) -> str:
        """The text that names this blur on the command line."""


class VaryingBlur(Blur):
    """A blur whose kernel depends on the place, or the colour. `kernel` is only a sample."""

    @abstractmethod
    def kernel_at(self, down: float, across: float, shape: tuple[int, ...]) -> Array:
        """The (h, w) or (h, w, 3) kernel at these fractions of a picture's height and width."""

    @abstractmethod
    def grid_size(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """How many rows and columns of kernels describe the blur well."""

    def grid(
        self, shape: tuple[int, ...], size: tuple[int, int] | None = None
    ) -> list[list[Array]]:
        downs, acrosses = (np.linspace(0, 1, count) for count in size or self.grid_size(shape))
        return [[self.kernel_at(down, across, shape) for across in acrosses] for down in downs]

    def kernel(self) -> Array:
        return self.kernel_at(0.25, 0.25, (1000, 1000))


@dataclass(frozen=True)
class GaussianBlur(Blur):
    """A Gaussian of standard deviation `width`, cut to `size` pixels (default: ±3 widths)."""

    width: float
    size: int | None = None

    def __post_init__(self) -> None:
        require_number("the Gaussian's width", self.width, 0.01, 330)
        if self.size is not None:
            require_integer("the Gaussian's size", self.size, 1, MAX_KERNEL_SIDE)

    def kernel(self) -> Array:
        size = self.size or 2 * math.ceil(3 * self.width) + 1
        profile = np.exp(-0.5 * ((np.arange(size) - size // 2) / self.width) ** 2)
        return _unit_sum(np.outer(profile, profile))

    @property
    def spec(self) -> str:
        return f"gaussian:{self.width:.12g}" + (f",{self.size}" if self.size else "")


@dataclass(frozen=True)
class DiscBlur(Blur):
    """Defocus: a uniform disc of `radius` pixels."""

    radius: float

    def __post_init__(self) -> None:
        require_number("the disc's radius", self.radius, 0.01, 1000)

    def kernel(self) -> Array:
        # Subsamples per pixel and axis. With a soft rim, they give the area that is covered.
        samples = 5 if self.radius <= 400 else 1
        size = 2 * math.ceil(self.radius - 0.5) + 1
        offsets = (np.arange(size * samples) - size * samples // 2) / samples
        inside = (self.radius - np.hypot(offsets[:, None], offsets)) * samples + 0.5
        return _unit_sum(inside.clip(0, 1).reshape(size, samples, size, samples).sum(axis=(1, 3)))

    @property
    def spec(self) -> str:
        return f"disc:{self.radius:.12g}"


@dataclass(frozen=True)
class MotionBlur(Blur):
    """Straight motion over `length` pixels, at `angle` degrees anticlockwise from horizontal."""

    length: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        require_number("the motion's length", self.length, 0.01, 1990)
        require_number("the motion's angle", self.angle, -360, 360)

    def kernel(self) -> Array:
        along, across = map(np.abs, _turned(math.ceil(self.length / 2) + 1, self.angle))
        line = (self.length / 2 + 0.5 - along).clip(0, 1) * (1 - across).clip(0, 1)
        used = line > 1e-9
        return _unit_sum(line[np.ix_(used.any(axis=1), used.any(axis=0))])

    @property
    def spec(self) -> str:
        return f"motion:{self.length:.12g},{self.angle:.12g}"


@dataclass(frozen=True)
class EllipticalBlur(Blur):
    """Astigmatism: a Gaussian whose width is `along` at `angle` degrees, and `across` that."""

    along: float
    across: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        for width in (self.along, self.across):
            require_number("the Gaussian's width", width, 0.1, 330)
        require_number("the ellipse's angle", self.angle, -360, 360)

    def kernel(self) -> Array:
        along, across = _turned(math.ceil(3 * max(self.along, self.across)), self.angle)
        return _unit_sum(np.exp(-0.5 * ((along / self.along) ** 2 + (across / self.across) ** 2)))

    @property
    def spec(self) -> str:
        return f"ellipse:{self.along:.12g},{self.across:.12g},{self.angle:.12g}"


@dataclass(frozen=True)
class MoffatBlur(Blur):
    """Seeing: (1 + r²/a²)^−β, with a full width at half maximum of `fwhm` pixels.

    A lower `beta` has a longer tail. That is cut where 1% of the light is left, or at 5 widths.
    """

    fwhm: float
    beta: float = 3.0

    def __post_init__(self) -> None:
        require_number("the Moffat profile's width", self.fwhm, 0.1, 190)
        require_number("the Moffat profile's beta", self.beta, 1.1, 100)

    def kernel(self) -> Array:
        core = self.fwhm / (2 * math.sqrt(2 ** (1 / self.beta) - 1))
        radius = min(core * math.sqrt(100 ** (1 / (self.beta - 1)) - 1), 5 * self.fwhm)
        squared = np.hypot(*_turned(math.ceil(radius), 0)) ** 2
        return _unit_sum((1 + squared / core**2) ** -self.beta)

    @property
    def spec(self) -> str:
        return f"moffat:{self.fwhm:.12g},{self.beta:.12g}"


@dataclass(frozen=True)
class AiryBlur(Blur):
    """Diffraction by a round aperture, out to six times `radius`.

    That is the first dark ring's, 1.22 λ/D, in pixels. A telescope's secondary mirror covers
    `obstruction` of the diameter.
    """

    radius: float
    obstruction: float = 0.0

    def __post_init__(self) -> None:
        require_number("the Airy disc's radius", self.radius, 0.5, 160)
        require_number("the obstruction", self.obstruction, 0, 0.9)

    def kernel(self) -> Array:
        distances = np.hypot(*_turned(math.ceil(6 * self.radius), 0))
        x, inner = np.maximum(_FIRST_DARK_RING * distances / self.radius, 1e-9), self.obstruction
        return _unit_sum(((special.j1(x) - inner * special.j1(inner * x)) / x) ** 2)

    @property
    def spec(self) -> str:
        return f"airy:{self.radius:.12g}" + f",{self.obstruction:.12g}" * bool(self.obstruction)


@dataclass(frozen=True, eq=False)
class KernelBlur(Blur):
    """A free-form kernel of any scale.

    Attributes:
        source: The file that it came from, if any.
        estimated: Whether it was estimated from the picture, as those of `find_blur` are. A large
            photograph then takes fewer iterations, since late ones would fit the kernel's errors.
            Comparisons for equality ignore it.
    """

    values: ArrayLike = field(repr=False)
    source: str | None = None
    estimated: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", checked_weights(self.values, ("H", "W")))

    def kernel(self) -> Array:
        return _unit_sum(np.asarray(self.values))

    @property
    def spec(self) -> str:
        return f"file:{self.source}" if self.source else "shake"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, KernelBlur)
            and self.source == other.source
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.source, np.shape(self.values)))


def checked_weights(weights: ArrayLike, axes: tuple[str, ...]) -> Array:
    """A read-only copy in double precision, or a refusal if they cannot be a kernel's."""
    try:
        values = np.array(np.ma.filled(weights, 0), dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("a kernel must be a rectangular array of numbers") from error
    if values.ndim != len(axes) or not values.size:
        raise InputError(f"a kernel must have shape ({', '.join(axes)}), not {values.shape}")
    if max(values.shape) > MAX_KERNEL_SIDE:
        raise InputError(f"the kernel is too large: the limit is {MAX_KERNEL_SIDE} pixels a side")
    if not np.isfinite(values).all():
        raise InputError("the kernel holds NaN or infinite values")
    if not values.any():
        raise InputError("the kernel is all zero, so it describes no blur")
    if values.sum() <= 1e-3 * np.abs(values).sum():
        raise InputError("the kernel's values must add up to more than zero")
    values.flags.writeable = False
    return values


def _turned(radius: int, angle: float) -> tuple[Array, Array]:
    """Each pixel's offset from the centre, along this direction and across it."""
    down, right = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return right * cos - down * sin, right * sin + down * cos


def _unit_sum(values: Array) -> Array:
    kernel: Array = values / values.sum()
    return kernel


UNBLURRED = KernelBlur([[1]])
