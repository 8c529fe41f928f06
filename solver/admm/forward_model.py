"""An observed image f and its blur K, laid out for the solver: planes, margins and spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.admm.buffers import Buffers
from solver.arrays import Array, Slices, bridged, fill_gaps, from_planes, to_planes
from solver.blur.operator import BlurOperator
from solver.camera import colour
from solver.camera.tone import SrgbCurve, ToneCurve
from solver.learned.estimate import ObservedData
from solver.penalties import Penalty, parse_penalty
from solver.runtime.convolution import Convolution
from solver.runtime.fourier import (
    Transform,
    difference_power,
    exact_spectrum,
    fast_length,
    transfer_function,
    transform_shape,
)
from solver.runtime.varying import AnyConvolution, VaryingConvolution, blurred_copy
from solver.settings import Settings, models_camera

# The plain data term's clipped values. Below 1, because JPEG rings on a clipped area.
_CLIPPED_FROM = 0.985


@dataclass(frozen=True)
class ModelOptions:
    """The settings that a forward model depends on.

    Attributes:
        padded: Whether the borders are unknown, so that the planes have a margin beyond the frame.
        tone: The tone curve, or None if it is to be found.
        camera: Whether the camera's data term applies.
        reproducible: Whether to keep to FFTW's estimated plans, which always round alike. A
            nonconvex run magnifies rounding, and a rise of the residual can depend on it.
    """

    padded: bool
    luma_chroma: bool
    tone: ToneCurve | None
    double: bool
    camera: bool
    reproducible: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "ModelOptions":
        tone = None if settings.tone == "auto" else ToneCurve(float(settings.tone))
        return cls(
            padded=settings.boundary == "unknown",
            luma_chroma=settings.colour == "luma-chroma",
            tone=SrgbCurve() if settings.linear_light else tone,
            double=settings.precision == "double" or settings.model == "split",
            camera=models_camera(settings),
            reproducible=settings.stop_on_rise or not parse_penalty(settings.penalty).convex,
        )


class ForwardModel:
    """Everything that depends on the image and its blur alone. Runs share it and only read it.

    This base class has the plain data term, in which every observed pixel counts alike.

    Attributes:
        masked: Whether Ku is split off: for unobserved pixels, or for a blur that varies.
        observed: If masked, the grey or RGB planes of linear light, with unobserved pixels filled.
        kinds: If masked, 1 where the light was measured, −1 where it was clipped, and 0 elsewhere.
        start: The first iterate, in the solver's basis, and as precise as the image was.
        blurred_start: K applied to `start`, or None to take the observed image for that.
        frame: Where the image lies in the planes.
        channel_weights: Each channel's multiple of σ.
        gains: What each channel's light is multiplied by.
        slopes: What to divide gradients by before φ: a plane for each channel, one, or none.
        typical_slope: The scale of those, which δ and μ follow.
    """

    def __init__(self, image: Array, blur: BlurOperator, options: ModelOptions) -> None:
        self.blur, self.options = blur, options
        self.tone = options.tone or ToneCurve()
        self.dtype = np.dtype(np.float64 if options.double else np.float32)
        planes = np.array(to_planes(image), np.result_type(image, self.dtype), order="C")
        seen = np.isfinite(planes)
        self.has_gaps = not seen.all()
        if self.has_gaps:
            fill_gaps(planes)
        channels, height, width = planes.shape
        in_colour = options.luma_chroma and channels == 3
        self.basis = colour.LUMA_CHROMA if in_colour else None
        self.channel_weights = colour.LUMA_CHROMA_WEIGHTS if in_colour else np.ones(channels)
        self.gains = np.ones((channels, 1, 1), self.dtype)
        self.slopes, self.typical_slope = np.empty((0, 0, 0), self.dtype), 1.0

        size = (height, width)
        if options.padded:
            size = (fast_length(height + blur.shape[0] + 1), fast_length(width + blur.shape[1] + 1))
        self.shape = (channels, *size)
        self.frame = np.s_[:, :height, :width]
        self.masked = options.padded or self.has_gaps or not blur.is_uniform
        self.blurred_start: Array | None = None
        self._observe(planes, seen)

    def _observe(self, values: Array, seen: Array) -> None:
        light = self.tone.to_light(values)
        if self.masked:
            clipped = (light >= _CLIPPED_FROM) & (light <= 1)
            self.kinds = self._classify_pixels(seen, clipped)
            light = bridged(light, self.shape[1:])
            self.observed = light.astype(self.dtype, copy=False)
        self.start = light if self.basis is None else colour.mix(self.basis, light)

    def write_data_weights(self, out: Array, halos: float) -> None:
        """Write each pixel's weight in the data term: negated if it is clipped, 0 if unobserved."""
        out[:] = self.kinds

    def observed_data(self, halos: float) -> ObservedData:
        """The data in the form that the learned prior takes."""
        light = (self.observed if self.masked else self.light(self.start)).astype(np.float32)
        share = self.kinds if self.masked else np.ones(self.shape, np.int8)
        return ObservedData(
            light, share, self.tone.slope(light) ** 2, self.convolution(), self.tone
        )

    def adapt(self, penalty: Penalty) -> Penalty:
        """The penalty as it applies to these channels."""
        return penalty

    @property
    def is_direct(self) -> bool:
        """Whether the planes are the picture itself, in an orthonormal basis."""
        return self.tone.straight

    @property
    def inner(self) -> Slices:
        """The frame without its edges, which converge last."""
        rows, columns = (
            slice(size // 3, span.stop - size // 3)
            for size, span in zip(self.blur.shape, self.frame[1:], strict=True)
        )
        return rows, columns

    def transform(self, buffers: Buffers, name: str) -> Transform:
        """FFT plans for these planes."""
        shape, exact = transform_shape(self.shape), self.options.reproducible
        key = self.shape, self.dtype, exact
        return buffers.get(name, key, lambda: Transform(shape, self.dtype, reproducible=exact))

    def convolution(self, other: BlurOperator | None = None) -> AnyConvolution:
        """K and Kᵀ on these planes, or those of an `other` blur. Use it from one thread."""
        if self.blur.is_uniform:
            transfer = self.transfer if other is None else self._transfer_of(other)
            return Convolution(transfer, self.shape, reproducible=self.options.reproducible)
        return self.varying if other is None else self._varying_of(other)

    @cached_property
    def varying(self) -> VaryingConvolution:
        return self._varying_of(self.blur)

    @cached_property
    def transfer(self) -> Array:
        """A uniform blur's half spectrum, transposed as in `Transform`."""
        return self._transfer_of(self.blur)

    @cached_property
    def spectrum(self) -> Array:
        """The transposed half spectrum of `start`.

        It is formed in double precision: the u-step divides by as little as σδ, which would
        magnify a single-precision transform's error at the frequencies that the blur has emptied.
        """
        return exact_spectrum(self.start).astype(self.transfer.dtype, order="C")

    @cached_property
    def difference_powers(self) -> tuple[Array, Array]:
        """The horizontal and vertical terms of ∇ᵀ∇'s spectrum."""
        _, height, width = self.shape
        across, down = difference_power(width)[: width // 2 + 1], difference_power(height)
        return across.astype(self.dtype), down.astype(self.dtype)

    def picture(self, planes: Array) -> Array:
        """A new (H, W) or (H, W, 3) image from planes in the solver's basis."""
        return from_planes(self.tone.to_values(self.light(planes[self.frame])))

    def to_rgb(self, planes: Array) -> Array:
        """New grey or RGB planes, from planes in the solver's basis."""
        return colour.mix(None if self.basis is None else self.basis.T, planes)

    def light(self, planes: Array) -> Array:
        """As `to_rgb`, and with the gains undone, which gives the picture's linear light."""
        light = self.to_rgb(planes)
        if (self.gains != 1).any():
            light /= self.gains
        return light

    def reblurred(self, planes: Array) -> Array:
        """Ku as grey or RGB light, for planes u in the solver's basis."""
        return blurred_copy(self.convolution(), self.light(planes))

    def apply_varying(self, planes: Array, *, adjoint: bool = False) -> Array:
        """A varying blur's Ku or Kᵀu in the solver's basis. Its kernels act on RGB."""
        rgb = self.to_rgb(planes)
        return colour.mix(self.basis, self.varying.apply(rgb, rgb, adjoint=adjoint))

    def planes_of(self, light: Array) -> Array:
        """The inverse of `light`."""
        return colour.mix(self.basis, light * self.gains if (self.gains != 1).any() else light)

    def _varying_of(self, blur: BlurOperator) -> VaryingConvolution:
        return blur.on_canvas(self.shape, [span.stop for span in self.frame[1:]], self.dtype)

    def _transfer_of(self, blur: BlurOperator) -> Array:
        exact = transfer_function(blur.typical, self.shape[1:]).T
        transfer = exact.astype(np.result_type(self.dtype, np.complex64), order="C")
        parts = transfer.view(self.dtype)
        parts *= np.abs(parts) > 1e-15  # rounding noise, whose square is a slow denormal
        return transfer

    def _classify_pixels(self, seen: Array, clipped: Array) -> Array:
        kinds = np.zeros(self.shape, np.int8)
        kinds[self.frame] = seen * (1 - 2 * clipped.view(np.int8))
        return kinds
