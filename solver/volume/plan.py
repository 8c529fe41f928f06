"""All that is measured and chosen for a volume, so that its blocks come out alike."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Array
from solver.blur.kinds import Blur
from solver.blur.optics import MeasuredPsf, Psf, Voxel
from solver.blur.specs import PSF_SPECS, parse_blur
from solver.errors import InputError, require_number
from solver.penalties import parse_penalty
from solver.runtime.fourier import power
from solver.settings import Settings, uses_network
from solver.volume import grid
from solver.volume.detector import Detector, measure_detector

PsfLike = Blur | ArrayLike | str

VOLUME = Settings(epsilon=0.015)
"""The settings that suit a volume."""

LEAST_SIDE = 3
_SAMPLE = 48, 160, 160  # the block that is measured
# Wiener's weight is the noise's variance over the gradient's. These multiply it, for the roughness,
# and for φ with the roughness and without it.
_ROUGHNESS, _SIGMA, _SIGMA_ALONE = 3.2, 0.15, 1.0
_WIENER_WEIGHTS = 3e-5, 0.02  # no PSF is known well enough for less
_COUPLING = 0.008  # σδ, over the square root of Wiener's weight
_FINEST = 0.6  # of the highest |∇|² across a plane, from which there is only noise
_USUAL_ELONGATION = 2.7  # of a PSF along the axis
_UNUSED = "boundary", "colour", "data_term", "halos", "tone", "linear_light", "amount", "grain"


@dataclass(frozen=True, eq=False)
class VolumePlan:
    """The loop sees (values − offset) / `unit`, in which the mean light is 1.

    Attributes:
        scales: What the differences along z, y and x are multiplied by.
        variance: That of the noise at the mean light.
        detail: The variance of the specimen's gradient, as the spectrum shows it.
        sample: The block of the stack that was measured.
    """

    psf: Array = field(repr=False)
    scales: tuple[float, ...]
    detector: Detector
    unit: float
    variance: float
    detail: float
    sample: tuple[slice, ...]
    notes: tuple[str, ...]
    settings: Settings = VOLUME

    def __post_init__(self) -> None:
        check_settings(self.settings)

    @cached_property
    def margin(self) -> grid.Shape:
        return grid.margin_for(self.psf)

    @property
    def noise(self) -> float:
        return math.sqrt(self.variance)

    @property
    def sigma(self) -> float:
        if (given := self.settings.sigma) != "auto":
            return float(given)
        return self.settings.smoothing * self.automatic_sigma

    @property
    def automatic_sigma(self) -> float:
        q, gradient = parse_penalty(self.settings.penalty).q, math.sqrt(self.detail) / self.unit
        weight = self.variance / self.detail * gradient ** (2 - q)
        return float((_SIGMA if q == 1 else _SIGMA_ALONE) * weight)

    @property
    def roughness(self) -> float:
        """λ, which keeps its ratio to σ. A nonconvex φ stands alone: the sum has no simple prox."""
        if not parse_penalty(self.settings.penalty).convex:
            return 0.0
        return _ROUGHNESS * self.variance / self.detail * self.sigma / self.automatic_sigma

    @property
    def delta(self) -> float:
        if (given := self.settings.delta) != "auto":
            return float(given)
        weight = self.variance / self.detail * self.sigma / self.automatic_sigma
        return _COUPLING * math.sqrt(weight) / self.sigma

    def with_settings(self, settings: Settings) -> "VolumePlan":
        return replace(self, settings=settings)


def check_settings(settings: Settings) -> None:
    """Refuse what is only for pictures."""
    if uses_network(settings) or settings.denoiser is not None or settings.guard is True:
        raise InputError("the networks and denoisers know only pictures, and not volumes")
    if settings.method != "iadmm" or settings.model != "single":
        raise InputError("a volume is restored only by ADMM or IADMM, with the single model")
    if changed := [x for x in _UNUSED if getattr(settings, x) != getattr(VOLUME, x)]:
        raise InputError(f"the setting {changed[0]} does not apply to a volume")


def as_volume(stack: ArrayLike, name: str = "a volume") -> Array:
    """Check for an array of numbers with three axes. It is neither scaled nor copied."""
    try:
        volume = np.asanyarray(stack)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if volume.ndim != 3 or volume.dtype.kind not in "fiu":
        raise InputError(
            f"{name} must be numbers of shape (Z, H, W), not {volume.dtype} of {volume.shape}"
        )
    if min(volume.shape) < LEAST_SIDE:
        raise InputError(f"{name} needs {LEAST_SIDE} voxels a side, and this is {volume.shape}")
    return volume


def as_floats(block: Array) -> Array:
    """A copy in single precision, with NaN for what is masked or infinite."""
    with np.errstate(over="ignore"):
        values: Array = np.ma.filled(block.astype(np.float32), np.nan)
    values[np.isinf(values)] = np.nan
    return values


def plan_volume(
    stack: ArrayLike,
    psf: PsfLike,
    settings: Settings = VOLUME,
    voxel: ArrayLike | None = None,
    offset: float | None = None,
) -> VolumePlan:
    """Measure the brightest block of a stack. Only that block is read as floats."""
    check_settings(settings)
    if offset is not None:
        require_number("the offset", offset, -1e30, 1e30)
    volume, blur = as_volume(stack), _as_psf(psf)
    sides = None if voxel is None else Voxel.of(voxel)
    weights, notes = blur.sampled(sides, len(volume)), blur.warnings(sides) if sides else []
    if sides is None:
        sides = _guessed_voxel(weights)
        notes.append(
            f"The voxel's size is not known. From the PSF's shape, the planes were taken to be "
            f"{sides.z:.2g} pixels apart."
        )
    scales = tuple(min(sides[1:]) / side for side in sides)
    place = _brightest_block(volume)
    if np.isnan(sample := as_floats(volume[place])).all():
        raise InputError("the volume holds no finite values")
    detector = measure_detector(sample, offset)
    if detector.ceiling < math.inf:
        notes.append(f"Voxels at {detector.ceiling:g} were taken to be saturated.")
    sample = np.nan_to_num(sample, nan=float(np.nanmedian(sample)))
    light = float(sample.mean(dtype=float)) - detector.offset
    unit = max(light, math.sqrt(detector.dark_variance))
    variance = float(detector.variance(np.array(detector.offset + unit)))
    detail = _gradient_variance(sample / unit, weights, scales, variance / unit**2)
    least, most = _WIENER_WEIGHTS
    detail = min(max(detail * unit**2, variance / most), variance / least)
    figures = detector, unit, variance, detail
    return VolumePlan(weights, scales, *figures, place, tuple(notes), settings)


def _as_psf(psf: PsfLike) -> Psf:
    blur = parse_blur(psf, PSF_SPECS) if isinstance(psf, str) else psf
    if isinstance(blur, Psf):
        return blur
    if isinstance(blur, Blur):
        raise InputError(f"{blur.spec} is a flat blur; a volume needs a PSF stack, or {PSF_SPECS}")
    return MeasuredPsf(blur)


def _guessed_voxel(psf: Array) -> Voxel:
    z, y, x = np.unravel_index(psf.argmax(), psf.shape)
    axial, lateral = ((line / line.max()).clip(0.25) - 0.25 for line in (psf[:, y, x], psf[z, y]))
    return Voxel(float(np.clip(_USUAL_ELONGATION * lateral.sum() / axial.sum(), 1, 10)), 1, 1)


def _brightest_block(volume: Array) -> tuple[slice, ...]:
    def spans(side: int, length: int) -> list[slice]:
        starts = np.linspace(0, max(side - length, 0), math.ceil(side / length)).astype(int)
        return [slice(start, start + length) for start in starts.tolist()]

    def light(place: tuple[slice, ...]) -> float:
        return float(np.nansum(as_floats(volume[place][::2, ::4, ::4]), dtype=float))

    return max(product(*map(spans, volume.shape, _SAMPLE)), key=light)


def _gradient_variance(light: Array, psf: Array, scales: tuple[float, ...], noise: float) -> float:
    """The s for which |K|² s / |∇|² + noise fits the spectrum, near the limit of resolution."""
    ramps = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 1 for n in light.shape)
    tapers = (np.sin(np.pi / 2 * (4 * each / (len(each) + 1)).clip(0, 1)) ** 2 for each in ramps)
    window = reduce(np.multiply.outer, tapers).astype(np.float32)
    seen = power(grid.forward(window * (light - light.mean()))) / np.sum(window**2)
    passed = power(grid.transfer_of(psf.astype(np.float32), light.shape))
    x, y, z = grid.gradient_powers(light.shape, scales)
    slopes = x + y[:, None] + z[:, None, None]
    weights = passed * slopes**2
    # A camera's fixed pattern adds to the noise, at the frequencies that are constant along z.
    finest = x + y[:, None] >= _FINEST * (x.max() + y.max())
    floor = seen[:, finest].mean(axis=1).clip(max=2 * noise)
    return float(
        np.sum(weights * slopes * (seen - floor[:, None, None]))
        / (np.sum(weights * passed) + 1e-30)
    )
