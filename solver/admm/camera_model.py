"""The camera's data term. With y the light, s the tone curve's slope and u₀ an initial estimate,

    E(u) = ½ Σ W (Ku − y)² + σ Σ φ(∇u / s(u₀))
    1/W  = s(y)² × the noise's variance at y / n²  +  (halos × e / n)² K((u₀ − KᵀKu₀)²)

Both terms are thus in the file's values, and σ means what it does in the plain model.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from solver.admm.automatic import signal_sigma
from solver.admm.forward_model import ForwardModel, ModelOptions
from solver.admm.richardson_lucy import InitialSteps, misplaced_light, richardson_lucy
from solver.arrays import Array, bridged
from solver.blur.operator import BlurOperator
from solver.camera import colour
from solver.camera.clipping import clipped_pixels
from solver.camera.overlays import Overlays
from solver.camera.response import Response
from solver.learned.estimate import ObservedData
from solver.penalties import Penalty, parse_penalty
from solver.runtime.varying import AnyConvolution

# So that raising `halos` works on a kernel that seemed exact.
_ERROR_ON_REQUEST = 0.01
# Keeps the initial estimate's light positive, as a share of the contrast.
_PEDESTAL = 1e-4


class CameraModel(ForwardModel):
    """A forward model with the data weights and slopes above.

    Channels that are restored separately are first scaled to one contrast, to share one δ.

    Args:
        initial: The initial estimate u₀ as planes of light, or how many Richardson-Lucy steps to
            make it with.
        edge_discount: For each pixel, how many times less a gradient costs there.
    """

    def __init__(
        self,
        image: Array,
        blur: BlurOperator,
        options: ModelOptions,
        response: Response,
        overlays: Overlays | None = None,
        initial: InitialSteps | Array = InitialSteps(),  # noqa: B008
        edge_discount: Array | None = None,
    ) -> None:
        self.response, self._image, self._overlays = response, image, overlays
        self._initial = initial
        super().__init__(
            image if overlays is None else overlays.removed_from(image),
            blur.trimmed(),
            replace(options, luma_chroma=response.mixes_colours, tone=response.tone),
        )
        if edge_discount is not None:
            discount = np.ones(self.shape, self.dtype)
            discount[self.frame] = edge_discount
            self.slopes = discount * self.slopes if self.slopes.size else discount

    def _observe(self, values: Array, seen: Array) -> None:
        response, tone, main = self.response, self.tone, self.response.main
        self._signals = signals = response.signals * (len(values) // len(response.signals))
        self.gains = np.array(
            [main.levels.contrast / each.levels.contrast for each in signals], self.dtype
        )[:, None, None]
        self.channel_weights = self._channel_weights()
        self.typical_slope = response.typical_slope

        self.kinds = self._classify_pixels(seen, self._clipped(values))
        values = bridged(values.astype(self.dtype, copy=False), self.shape[1:])
        light = tone.to_light(values)
        self._variance = tone.slope(light) ** 2
        for variance, plane, signal in zip(self._variance, values, signals, strict=True):
            if signal.photon_noise:
                variance *= signal.relative_variance(plane)

        blur = self.convolution()
        estimate = self._initial_estimate(blur, light)
        blurred = blur.apply(estimate, blur.empty())
        self.misplaced = misplaced_light(blur, estimate, blurred)
        self._find_slopes(estimate)
        self.observed = light * self.gains
        self.start = self.planes_of(estimate)
        self.blurred_start = self.planes_of(blurred)

    def write_data_weights(self, out: Array, halos: float) -> None:
        for plane, misplaced, signal in zip(out, self.misplaced, self._signals, strict=True):
            error = halos * signal.kernel_error + max(halos - 1, 0) * _ERROR_ON_REQUEST
            np.multiply(misplaced, (error / signal.noise) ** 2, out=plane)
        out += self._variance
        np.divide(self.kinds, out, out=out)

    def observed_data(self, halos: float) -> ObservedData:
        share = np.empty(self.shape, np.float32)
        self.write_data_weights(share, halos)
        share *= self._variance
        light = self.observed / self.gains if (self.gains != 1).any() else self.observed
        return ObservedData(light, share, self._variance, self.convolution(), self.tone)

    def adapt(self, penalty: Penalty) -> Penalty:
        return penalty if self.basis is None else penalty.across_channels()

    @property
    def is_direct(self) -> bool:
        touched = self._overlays is not None or self.response.caps_values or (self.gains != 1).any()
        return self.tone.straight and not touched

    def picture(self, planes: Array) -> Array:
        picture = super().picture(planes)
        self.response.cap(picture)
        if self._overlays is not None:
            self._overlays.put_back(picture, self._image)
        return picture

    def residual(self, planes: Array) -> Array:
        """√W (Ku − y) / n inside the frame, for planes in the solver's basis."""
        gap = self.reblurred(planes)
        gap *= self.gains
        gap -= self.observed
        weights = np.empty_like(gap)
        self.write_data_weights(weights, halos=1)
        residual: Array = np.where((weights < 0) & (gap > 0), 0, gap) * np.sqrt(np.abs(weights))
        return residual[self.frame] / self.response.main.noise

    def undershoot(self, planes: Array) -> float:
        """How far a grey restoration dips below black, relative to the light that K moves.

        Light is never negative, so a wrong kernel causes the dips, and they measure its error.
        """
        black = self.tone.to_light(np.array(self.response.main.levels.black))
        dips = np.minimum(planes[0][self.inner] - black, 0)
        if self.has_gaps:  # the restoration is only a guess in and near gaps
            seen = ndimage.minimum_filter(self.kinds[0] != 0, self.blur.shape, mode="wrap")
            dips *= seen[self.inner]
        moved = float(self.misplaced[0][self.inner].mean())
        return math.sqrt(np.mean(dips**2) / moved) if moved else 0.0

    def _clipped(self, values: Array) -> Array:
        channels = zip(values, self.response.ceilings, self._signals, strict=True)
        return np.array([clipped_pixels(v, top, each.levels.black) for v, top, each in channels])

    def _channel_weights(self) -> Array:
        if self.basis is not None:
            return colour.CAMERA_WEIGHTS
        tv = parse_penalty("tv-iso")
        sigmas = np.array([signal_sigma(self.blur.typical, each, tv) for each in self._signals])
        main = signal_sigma(self.blur.typical, self.response.main, tv)
        return np.asarray(sigmas * self.gains.ravel() / main)

    def _initial_estimate(self, blur: AnyConvolution, light: Array) -> Array:
        """u₀. Richardson-Lucy is given the light with black at 0 and a contrast of 1."""
        if not isinstance(self._initial, InitialSteps):
            given = blur.empty()
            given[:] = bridged(self._initial, self.shape[1:])
            return given
        levels = [signal.levels for signal in self._signals]
        unit = np.array([each.contrast for each in levels])[:, None, None]
        black = self.tone.to_light(np.array([each.black for each in levels]))[:, None, None]
        black = np.minimum(black, light.min(axis=(1, 2), keepdims=True))
        black, unit = (black - _PEDESTAL * unit).astype(self.dtype), unit.astype(self.dtype)
        lifted = np.maximum((light - black) / unit, _PEDESTAL).astype(np.float32, copy=False)
        if self.blur.kernels.min() < 0:  # Richardson-Lucy needs a kernel that is not negative
            blur = self.convolution(self.blur.without_negatives())
        estimate = richardson_lucy(blur, lifted, self.kinds, self._initial)
        estimate *= unit
        estimate += black
        return estimate

    def _find_slopes(self, estimate: Array) -> None:
        """Set s(u₀). It grows above white, so that a saturated highlight can shrink to a point."""
        if self.tone.straight and not self.response.clips:
            return
        whites = self.tone.to_light(np.array(self.response.ceilings, np.float32))[:, None, None]
        if self.basis is not None:
            estimate, whites = estimate.mean(axis=0, keepdims=True), whites.min(keepdims=True)
        slopes = self.tone.slope(estimate) * np.maximum(estimate / whites, 1)
        # Unsmoothed slopes would print the initial estimate's speckle into the result.
        slopes = ndimage.uniform_filter(slopes, (1, 3, 3), mode="wrap")
        self.slopes = slopes.astype(self.dtype, copy=False)
