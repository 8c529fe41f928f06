"""The kinds of blur that differ across the frame, or between the colours."""

import math
from abc import abstractmethod
from dataclasses import astuple, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array
from solver.blur.kernels import trimmed
from solver.blur.kinds import Blur, DiscBlur, VaryingBlur
from solver.errors import InputError, require_choice, require_number

_MOST_ROWS = 5  # of a grid, along the shorter side
_MOST_POSES, _MOST_MOVE = 1000, 900
# Neighbouring kernels of a grid are blended, so they may differ by only so many pixels.
_ROLL_STEP, _RADIUS_STEP = 3.2, 0.7


@dataclass(frozen=True)
class TiltBlur(VaryingBlur):
    """A flat scene at a slant: a disc that grows from `near` at the top to `far` at the bottom."""

    near: float
    far: float

    def __post_init__(self) -> None:
        for radius in (self.near, self.far):
            require_number("the disc's radius", radius, 0.01, 200)

    def kernel_at(self, down: float, across: float, shape: tuple[int, ...]) -> Array:
        return DiscBlur(self.near + down * (self.far - self.near)).kernel()

    def grid_size(self, shape: tuple[int, ...]) -> tuple[int, int]:
        return min(math.ceil(abs(self.far - self.near) / _RADIUS_STEP), 2 * _MOST_ROWS) + 1, 1

    @property
    def spec(self) -> str:
        return f"tilt:{self.near:.12g},{self.far:.12g}"


@dataclass(frozen=True)
class ColourBlur(VaryingBlur):
    """A lens that focuses each colour differently: the radius of each one's disc."""

    red: float
    green: float
    blue: float

    def __post_init__(self) -> None:
        for radius in (self.red, self.green, self.blue):
            require_number("the disc's radius", radius, 0.01, 200)

    def kernel(self) -> Array:
        return DiscBlur(self.green).kernel()

    def kernel_at(self, down: float, across: float, shape: tuple[int, ...]) -> Array:
        discs = [DiscBlur(radius).kernel() for radius in (self.red, self.green, self.blue)]
        side = max(map(len, discs))
        return np.dstack([np.pad(disc, (side - len(disc)) // 2) for disc in discs])

    def grid_size(self, shape: tuple[int, ...]) -> tuple[int, int]:
        return 1, 1

    @property
    def spec(self) -> str:
        return f"discs:{self.red:.12g},{self.green:.12g},{self.blue:.12g}"


@dataclass(frozen=True)
class RadialBlur(VaryingBlur):
    """A blur that grows with the distance from a centre: a lens's soft corners, or a zoom.

    Attributes:
        along, across: A Gaussian's widths in a corner, along the radius and across it.
        zoom: The length of a streak along the radius, in a corner.
        middle: The width of a round Gaussian that is added everywhere.
        growth: The power of the distance by which `along` and `across` grow.
        down, right: The centre, as fractions of the picture's height and width.
    """

    along: float
    across: float
    zoom: float = 0.0
    middle: float = 0.0
    growth: float = 2.0
    down: float = 0.5
    right: float = 0.5

    def __post_init__(self) -> None:
        for width in (self.along, self.across, self.middle):
            require_number("the Gaussian's width", width, 0, 100)
        require_number("the zoom", self.zoom, 0, _MOST_MOVE / 2)
        require_number("the growth", self.growth, 1, 3)
        for share in (self.down, self.right):
            require_number("the centre", share, 0.25, 0.75)

    def transfers(self, places: Array, shape: tuple[int, ...], down: Array, right: Array) -> Array:
        """The transfer function at each (row, column), for these frequencies."""
        sides = np.subtract(shape[:2], 1)
        away = (places - sides * (self.down, self.right)) * 2 / math.hypot(*sides) + 1e-9
        y, x = away.T.astype(np.float32)[..., None, None]
        distance, squares = np.hypot(y, x), down[:, None] ** 2 + right**2
        outward = ((y * down[:, None] + x * right) / distance) ** 2
        spread = self.along**2 * outward + self.across**2 * (squares - outward)
        spread = spread * distance ** (2 * self.growth) + self.middle**2 * squares
        transfers: Array = np.exp(-np.minimum(2 * math.pi**2 * spread, 30))
        return transfers * np.sinc(self.zoom * distance * outward**0.5) if self.zoom else transfers

    def kernel_at(self, down: float, across: float, shape: tuple[int, ...]) -> Array:
        width = math.hypot(max(self.along, self.across), self.middle)
        side = 2 * math.ceil(4.5 * width + 0.75 * self.zoom + 2) + 1
        place, frequencies = np.subtract([shape[:2]], 1) * (down, across), np.fft.fftfreq(side)
        [transfer] = self.transfers(place, shape, frequencies, frequencies)
        kernel = np.fft.fftshift(np.fft.ifft2(transfer).real)
        kernel[abs(kernel) < 0.004 * kernel.max()] = 0
        return trimmed(kernel / kernel.sum())

    def grid_size(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """Odd, so that the middle has a kernel of its own."""
        sides = np.array(shape[:2]) / math.hypot(*shape[:2])
        steps = sides * (self.zoom + 4 * max(self.along, self.across)) / _ROLL_STEP
        rows, columns = 2 * np.clip(np.ceil(steps), 1, _MOST_ROWS - 1).astype(int) + 1
        return int(rows), int(columns)

    @property
    def spec(self) -> str:
        return "radial:" + ",".join(f"{each:.12g}" for each in astuple(self))


class _Rolling(VaryingBlur):
    """Camera shake whose kernel at each place follows from the camera's path."""

    @property
    @abstractmethod
    def path(self) -> Array:
        """The poses at equal times, as rows of (roll, down, right)."""

    def kernel_at(self, down: float, across: float, shape: tuple[int, ...]) -> Array:
        place = np.array([down, across]) * np.subtract(shape[:2], 1)
        offsets = self.path[:, 1:] + self.path[:, :1] * lever(place, shape)
        radius = math.ceil(np.abs(offsets).max())
        rows, columns = (1 - abs(offsets.T[..., None] - np.arange(-radius, radius + 1))).clip(0)
        kernel: Array = rows.T @ columns / len(offsets)
        return kernel

    def grid_size(self, shape: tuple[int, ...]) -> tuple[int, int]:
        lengths = np.ptp(self.path[:, 0]) * np.array(shape[:2]) * 2 / math.hypot(*shape[:2])
        step = max(_ROLL_STEP, lengths.min() / (_MOST_ROWS - 1))
        rows, columns = np.minimum(np.ceil(lengths / step), 2 * _MOST_ROWS).astype(int) + 1
        return int(rows), int(columns)


@dataclass(frozen=True)
class RollBlur(_Rolling):
    """A camera that turns evenly about its axis, by `roll` pixels at a corner of the frame."""

    roll: float

    def __post_init__(self) -> None:
        require_number("the roll", self.roll, 0.01, _MOST_MOVE)

    @property
    def path(self) -> Array:
        return np.outer(np.linspace(-0.5, 0.5, 2 + math.ceil(3 * self.roll)), (self.roll, 0, 0))

    @property
    def spec(self) -> str:
        return f"roll:{self.roll:.12g}"


@dataclass(frozen=True, eq=False)
class PathBlur(_Rolling):
    """A camera's `poses` at equal times: each its roll in pixels at a corner, down and right."""

    poses: ArrayLike = field(repr=False)

    def __post_init__(self) -> None:
        try:
            poses = np.array(self.poses, np.float64)
        except (TypeError, ValueError, OverflowError):
            poses = np.empty(0)
        if poses.ndim != 2 or poses.shape[1] != 3 or not 0 < len(poses) <= _MOST_POSES:
            raise InputError(f"a camera's path is 1 to {_MOST_POSES} rows of roll, down and right")
        require_number("a camera's farthest move", float(np.abs(poses).max()), 0, _MOST_MOVE / 2)
        poses.flags.writeable = False
        object.__setattr__(self, "poses", poses)

    @property
    def path(self) -> Array:
        return np.asarray(self.poses)

    def kernel(self) -> Array:
        return self.kernel_at(0.5, 0.5, (3, 3))

    @property
    def spec(self) -> str:
        return "path"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PathBlur) and np.array_equal(self.path, other.path)

    def __hash__(self) -> int:
        return hash(self.path.shape)


@dataclass(frozen=True)
class MappedBlur(Blur):
    """The defocus that the picture's own blur map estimates at each place.

    With `nearest`, only the part nearest to focus is restored, and the rest stays soft.
    `typical` is the radius of the disc that `kernel` gives as a sample.
    """

    nearest: bool = False
    typical: float = field(default=3.0, compare=False)

    def __post_init__(self) -> None:
        require_choice("nearest", self.nearest, (True, False))

    def kernel(self) -> Array:
        return DiscBlur(self.typical).kernel()

    @property
    def spec(self) -> str:
        return "depth:nearest" if self.nearest else "depth"


def lever(places: Array, shape: tuple[int, ...]) -> Array:
    """The (down, right) shift of each (row, column), under a roll of one pixel at the corner."""
    middle = np.subtract(shape[:2], 1) / 2
    turned: Array = (places - middle)[..., ::-1] * (1, -1) / math.hypot(*middle)
    return turned
