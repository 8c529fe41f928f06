"""A microscope's PSF in three dimensions, from its optics or from a bead. Axes are z, y, x."""

import math
from abc import abstractmethod
from dataclasses import astuple, dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, special

from solver.arrays import Array
from solver.blur.kinds import Blur, DiscBlur, checked_weights
from solver.errors import InputError, require_number
from solver.runtime.memory import require_memory

# The least extent of a computed PSF, in λ/NA across, and in distances to the first axial zero.
_LATERAL_EXTENT, _AXIAL_EXTENT = 7.75, 5
_DEEPEST, _WIDEST_CONE = 64, 0.8  # the most planes that a stack adds, and radius over depth
_WIDEST = 255  # voxels either side
_COARSE = 1.2  # times the Nyquist step, from which sampling is worth a warning
_SAME = 0.02  # the relative difference in voxel size that is put down to rounding
_USUAL_STOKES_RATIO = 0.93


class Voxel(NamedTuple):
    """A voxel's sides, in micrometres."""

    z: float
    y: float
    x: float

    @classmethod
    def of(cls, sides: ArrayLike) -> "Voxel":
        values = np.ravel(np.array(sides, object)).tolist()
        if len(values) != 3:
            raise InputError(f"a voxel has three sides, as z, y and x, and not {sides!r}")
        for side in values:
            require_number("a voxel's side, in micrometres,", side, 1e-4, 1e4)
        return cls(*map(float, values))

    def __str__(self) -> str:
        return f"{self.x:.4g}×{self.y:.4g}×{self.z:.4g} µm"


class Psf(Blur):
    """A blur in three dimensions."""

    @abstractmethod
    def sampled(self, voxel: ArrayLike | None, planes: int = 0) -> Array:
        """The PSF on these voxels. It sums to 1, and has its centre at `size // 2`.

        A computed widefield PSF is about as deep as a stack of so many `planes`, since its light
        does not fade along the axis.
        """

    @abstractmethod
    def warnings(self, voxel: Voxel) -> list[str]:
        """Sentences on what is amiss in using it with these voxels."""

    def kernel(self) -> Array:
        raise InputError(f"{self.spec} is a PSF in three dimensions, so it needs a volume")


@dataclass(frozen=True)
class _Objective(Psf):
    aperture: float
    wavelength: float
    index: float

    def __post_init__(self) -> None:
        require_number("the immersion's refractive index", self.index, 1, 2)
        require_number("the numerical aperture", self.aperture, 0.02, self.index)
        require_number("the wavelength, in nanometres,", self.wavelength, 200, 2500)

    @property
    def nyquist_steps(self) -> tuple[float, float]:
        """The coarsest steps that lose nothing, along the axis and across it, in micrometres."""
        wavelength = self.wavelength / 1000
        return wavelength / (2 * _sag(self.aperture, self.index)), wavelength / (4 * self.aperture)

    def warnings(self, voxel: Voxel) -> list[str]:
        axial, lateral = self.nyquist_steps
        if voxel.z <= _COARSE * axial and max(voxel[1:]) <= _COARSE * lateral:
            return []
        return [
            f"The voxels, of {voxel}, are coarser than these optics' Nyquist limit of "
            f"{Voxel(*(float(f'{x:.2g}') for x in (axial, lateral, lateral)))}, so the finest "
            "detail was not recorded."
        ]

    def _fine_intensity(
        self,
        sides: ArrayLike | None,
        wavelength: float,
        sample_index: float | None,
        depth: float,
        planes: int = 0,
    ) -> tuple[Array, int]:
        """The image of a point, and the number of its samples to a pixel's side."""
        if sides is None:
            raise InputError(f"{self.spec} needs the size of a voxel")
        voxel, (axial, lateral) = Voxel.of(sides), self.nyquist_steps
        # Light that is focused through another index spreads along the axis.
        sample_index = sample_index or self.index
        aperture = min(self.aperture, sample_index)
        spread = abs(depth * (sample_index / self.index - 1)) * (aperture / sample_index) ** 2
        reach = max(_AXIAL_EXTENT * 2 * axial + spread, min(planes - 1, _DEEPEST) // 2 * voxel.z)
        cone = min(math.tan(math.asin(aperture / self.index)), _WIDEST_CONE) * reach
        reaches = reach, *[max(_LATERAL_EXTENT * 4 * lateral, min(cone, _DEEPEST * voxel.x))] * 2
        radii = np.ceil(np.divide(reaches, voxel) - 0.01).astype(int)
        if radii.max() > _WIDEST:
            raise InputError(f"voxels of {voxel} are far too fine for {self.spec}")
        # A pixel at the Nyquist step or finer is taken as a point. A coarser one averages.
        fineness = min(math.ceil(max(voxel[1:]) / (_COARSE * lateral)), 8) // 2 * 2 + 1
        shape = 2 * radii[0] + 1, *((2 * radii[1:] + 1) * fineness)
        require_memory(24 * math.prod(shape), f"computing {self.spec}")
        z, y, x = (
            (np.arange(n) - n // 2) * step
            for n, step in zip(shape, np.divide(voxel, (1, fineness, fineness)), strict=True)
        )
        distances = np.hypot(y[:, None], x)
        rings = np.arange(0, distances.max() + lateral, lateral / 10)
        pupil = _Pupil(aperture, wavelength / 1000, self.index, sample_index, depth)
        profiles = pupil.intensity(z + pupil.best_focus(axial), rings)
        return np.array([np.interp(distances, rings, each) for each in profiles]), fineness

    def _spec(self, name: str) -> str:
        numbers = list(astuple(self))
        while numbers[-1] in (None, 0):
            numbers.pop()
        return f"{name}:{','.join('' if x is None else f'{x:.12g}' for x in numbers)}"


@dataclass(frozen=True)
class Widefield(_Objective):
    """Scalar diffraction by an evenly lit pupil, with Gibson and Lanni's (1992) aberration.

    Attributes:
        aperture, index: The objective's numerical aperture, and its immersion's refractive index.
        wavelength: That of the emission, in nanometres.
        sample_index, depth: The specimen's index, if it differs, and its distance from the
            coverslip in micrometres. That is negative if later planes lie nearer the coverslip.
    """

    sample_index: float | None = None
    depth: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_specimen(self.sample_index, self.depth)

    def sampled(self, voxel: ArrayLike | None, planes: int = 0) -> Array:
        return _binned(
            *self._fine_intensity(voxel, self.wavelength, self.sample_index, self.depth, planes)
        )

    @property
    def spec(self) -> str:
        return self._spec("widefield")


@dataclass(frozen=True)
class Confocal(_Objective):
    """The excitation's PSF, times the emission's as seen through the pinhole.

    Attributes:
        pinhole: Its diameter in Airy units, of 1.22 λ/NA.
        excitation: That wavelength in nanometres, or None for a usual Stokes shift.

    The others are as in `Widefield`.
    """

    pinhole: float = 1.0
    excitation: float | None = None
    sample_index: float | None = None
    depth: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("the pinhole, in Airy units,", self.pinhole, 0.01, 10)
        if self.excitation is not None:
            require_number("the excitation's wavelength", self.excitation, 200, 2500)
        _require_specimen(self.sample_index, self.depth)

    @property
    def nyquist_steps(self) -> tuple[float, float]:
        """In theory a half of a widefield's, but a pinhole passes next to nothing out there."""
        axial, lateral = super().nyquist_steps
        return axial / math.sqrt(2), lateral / math.sqrt(2)

    def sampled(self, voxel: ArrayLike | None, planes: int = 0) -> Array:
        from scipy.signal import fftconvolve  # slow to import

        excitation = self.excitation or _USUAL_STOKES_RATIO * self.wavelength
        (lit, fineness), (emitted, _) = (
            self._fine_intensity(voxel, each, self.sample_index, self.depth)
            for each in (excitation, self.wavelength)
        )
        assert voxel is not None
        radius = self.pinhole * 0.61 * self.wavelength / 1000 / self.aperture
        step = math.sqrt(math.prod(Voxel.of(voxel)[1:])) / fineness
        pinhole = DiscBlur(max(radius / step, 0.01)).kernel()
        return _binned(lit * fftconvolve(emitted, pinhole[None], "same").clip(0), fineness)

    @property
    def spec(self) -> str:
        return self._spec("confocal")


@dataclass(frozen=True, eq=False)
class MeasuredPsf(Psf):
    """A PSF of any scale, with its centre at `size // 2`.

    It is resampled if its own `voxel` is known and differs from the stack's. `source` is the file
    that it came from.
    """

    values: ArrayLike = field(repr=False)
    voxel: Voxel | None = None
    source: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", checked_weights(self.values, ("Z", "H", "W")))

    def sampled(self, voxel: ArrayLike | None, planes: int = 0) -> Array:
        values = np.asarray(self.values)
        if voxel is not None and (zooms := self._zooms(Voxel.of(voxel))) is not None:
            centre = np.array(values.shape) // 2
            radii = np.minimum(centre * zooms, _WIDEST).astype(int)
            values = ndimage.gaussian_filter(values, (1 / zooms**2 - 1).clip(0) ** 0.5 / 12**0.5)
            values = ndimage.affine_transform(
                values, 1 / zooms, centre - radii / zooms, tuple(2 * radii + 1), mode="nearest"
            )
        return _binned(values, 1)

    def warnings(self, voxel: Voxel) -> list[str]:
        if self._zooms(voxel) is None:
            return []
        return [
            f"The PSF's voxels, of {self.voxel}, differ from the stack's, of {voxel}, so the PSF "
            "was resampled."
        ]

    def _zooms(self, voxel: Voxel) -> Array | None:
        zooms: Array = np.divide(self.voxel or voxel, voxel)
        return zooms if abs(zooms - 1).max() > _SAME else None

    @property
    def spec(self) -> str:
        return f"file:{self.source}" if self.source else "measured"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, MeasuredPsf)
            and (self.source, self.voxel) == (other.source, other.voxel)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.source, np.shape(self.values)))


def prepare_psf(bead: Array) -> tuple[Array, list[str]]:
    """A bead's stack without its background and with its peak in the middle, and what was done."""
    values, changes = checked_weights(bead, ("Z", "H", "W")), []
    # Out of focus, the bead's own light reaches the rim. So the darkest plane's rim is taken.
    rims = np.concatenate([values[:, 0], values[:, -1], values[:, :, 0], values[:, :, -1]], axis=1)
    background = float(ndimage.uniform_filter1d(rims.mean(axis=1), 5).min())
    is_pedestal = np.quantile(values, 0.01) > background / 2  # diffraction alone has dark rings
    if min(values.shape[1:]) > 8 and is_pedestal and 0.01 < background / values.mean() < 1:
        values = values - background
        changes.append(f"freed of a background of {background:.4g}")
    peak = np.unravel_index(ndimage.uniform_filter(values, 3, mode="wrap").argmax(), values.shape)
    if abs(shift := np.array(values.shape) // 2 - peak).max() > 1:
        values = np.roll(values, shift, (0, 1, 2))
        changes.append("centred on its peak")
    return values, changes


@dataclass(frozen=True)
class _Pupil:
    aperture: float
    wavelength: float  # µm
    index: float
    sample_index: float
    depth: float

    def intensity(self, focus: Array, rings: Array) -> Array:
        """At each position of the objective, and each distance from the axis."""
        turns = self.aperture * rings.max() + self.index * (abs(focus).max() + abs(self.depth))
        count = 200 + math.ceil(10 * turns / self.wavelength)
        sines = self.aperture * (np.arange(count) + 0.5) / count  # times the index
        immersed, embedded = (np.sqrt(n**2 - sines**2) for n in (self.index, self.sample_index))
        paths = self.depth * (embedded - immersed) - focus[:, None] * immersed
        wavenumber = 2 * math.pi / self.wavelength
        bessels = sines[:, None] * special.j0(wavenumber * sines[:, None] * rings)
        real, imaginary = (part(wavenumber * paths) @ bessels for part in (np.cos, np.sin))
        return np.asarray(real**2 + imaginary**2)

    def best_focus(self, step: float) -> float:
        """How far the brightest plane lies from where it would with one index."""
        if not (shift := 2 * abs(self.depth * (self.sample_index - self.index))):
            return 0.0
        focus = np.arange(-shift - step, shift + step, step / 8)
        return float(focus[self.intensity(focus, np.zeros(1)).argmax()])


def _sag(aperture: float, index: float) -> float:
    return index - math.sqrt(index**2 - aperture**2)


def _require_specimen(sample_index: float | None, depth: float) -> None:
    if sample_index is not None:
        require_number("the specimen's refractive index", sample_index, 1, 2)
    require_number("the depth, in micrometres,", depth, -200, 200)


def _binned(fine: Array, fineness: int) -> Array:
    depth, height, _ = fine.shape
    summed = fine.reshape(depth, height // fineness, fineness, -1, fineness).sum(axis=(2, 4))
    psf: Array = summed / summed.sum()
    return psf
