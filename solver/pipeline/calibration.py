"""Find how a picture was recorded, by restoring the most informative part of it several ways."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.admm.assembly import trial_restoration
from solver.admm.automatic import signal_sigma
from solver.admm.buffers import Buffers
from solver.admm.camera_model import CameraModel
from solver.admm.forward_model import ModelOptions
from solver.arrays import Array, cut, sparse_sample, to_planes
from solver.blur.operator import BlurOperator
from solver.camera import colour
from solver.camera.clipping import ceiling
from solver.camera.edge_map import EdgeMap
from solver.camera.grain import grain
from solver.camera.measurements import Measurements
from solver.camera.noise import block_powers, measure_signal, noise_variances
from solver.camera.response import Response, Signal
from solver.camera.tone import SrgbCurve, ToneCurve
from solver.penalties import parse_penalty
from solver.runtime.fourier import difference_power, transfer_function
from solver.scaling import resize_kernel, shrink
from solver.settings import Settings

_TRIAL_OPTIONS, _TRIAL_ITERATIONS = ModelOptions.of(Settings()), 25
_TRIAL_SIDE, _LEAST_SIDE = 256, 48
_GAMMAS, _LEAST_GAMMA = (1.0, 1.6, 2.2), 1.8  # no camera has a gentler curve
_OVERVIEW_KERNEL = 32  # pixels, after shrinking
# The log-odds of a curve: a logistic regression on simulated photographs. Its terms are how far
# the curve lowers the misfit and the variation.
_EVIDENCE_WEIGHTS = 38.0, 69.0
_ODDS, _ODDS_IF_SMALL, _ODDS_AT_NIGHT, _ODDS_IF_SMOOTH = -0.6, -1.2, 1.9, -0.2
_HEAVY_NOISE = 0.06  # of the contrast. Under more, even the true curve does harm
# White noise leaves a residual of up to this many times its own size.
_WHITE_RATIO = 1.12
_NOISE_ROUNDS = 5
_LEAST_ROOM = 1.5  # how many times the floor the noise may be, whatever the kernel
_LOUDEST_BLOCK = 3
# The kernel's relative error, for each unit of unexplained residual and of undershoot.
_ERROR_PER_EXCESS, _ERROR_PER_UNDERSHOOT, _MOST_ERROR = 6.0, 0.55, 0.3
# A real lens blurs each colour and each corner a little differently, more than a trial can show.
_LENS_ERROR, _LENS_NOISE = 0.035, 0.005
_EXACT = 0.003  # the error by which a kernel has stopped passing for exact
_RIPPLES_PER_ERROR = 0.3
_TRUE_UNDERSHOOT = 0.01  # what an exact kernel leaves
# JPEG's error acts a little more gently than white noise of its size.
_JPEG_SHARE = 0.85
# The grain that white noise measures, over its size, and that which σ's fit already allows for.
_WHITE_GRAIN, _USUAL_GRAIN = 1.3, 0.009


def calibrate(
    picture: Measurements,
    blur: BlurOperator,
    options: ModelOptions,
    known_noise: float | None,
    step: int,
    *,
    is_simulated: bool,
) -> Response:
    """The response of a picture that was shrunk by `step`."""
    blur = blur.trimmed()
    overlays = picture.overlays(blur.sharpest)
    image = overlays.removed_from(picture.image) if overlays else picture.image
    planes = to_planes(image)
    ceilings = tuple(ceiling(plane) for plane in planes)
    together = len(planes) == 3 and options.luma_chroma and colour.share_their_edges(image)

    def signal_of(plane: Array, top: float, count: int) -> Signal:
        """The signal of a plane that is the mean of `count` channels."""
        if known_noise is not None:
            variance = known_noise**2
        elif count == len(planes):
            variance = picture.noise_variances(blur.sharpest)[0]
        else:
            [variance] = noise_variances(plane, blur.sharpest)
        signal = measure_signal(plane, top, math.sqrt(variance / count), is_simulated=is_simulated)
        return signal if is_simulated else _with_grain(signal, plane, blur, picture.compression)

    # A tone curve and clipping act on each channel, so a photograph is tried on its green.
    trials = [
        _Trials(planes[channel], blur.of_channel(channel), signal_of(planes[channel], top, 1))
        for channel, top in enumerate(ceilings)
        if channel == 1 or not together
    ]
    main = max(trials, key=lambda each: each.signal.levels.span)
    tone = options.tone or main.best_tone(together)
    signals = [each.signal for each in trials]
    if together:
        signals = [signal_of((planes[0] + planes[1] + planes[2]) / 3, max(ceilings), 3)]
    if not isinstance(tone, SrgbCurve):
        tone = ToneCurve(tone.gamma, main.signal.levels.white)
    if not is_simulated:
        compression = _JPEG_SHARE * picture.compression
        signals = [
            _with_errors(signal, each, tone, compression, 1 / step if together else 0)
            for signal, each in zip(signals, trials, strict=True)
        ]
    return Response(tone, ceilings, tuple(signals))


def _with_grain(signal: Signal, plane: Array, blur: BlurOperator, compression: float) -> Signal:
    usual = math.hypot(_WHITE_GRAIN * signal.noise, _USUAL_GRAIN * signal.levels.contrast)
    excess = grain(plane, blur.sharpest) ** 2 - usual**2 - compression**2
    return signal.with_more_noise(math.sqrt(max(excess, 0)))


def _with_errors(
    sensor: Signal, trials: "_Trials", tone: ToneCurve, compression: float, lens_share: float
) -> Signal:
    """Add what the sensor's noise does not cover. Shrinking leaves `lens_share` of the lens's."""
    hidden, error = trials.errors(tone, compression)
    # The mean of three channels has less of the sensor's noise than one, but all of JPEG's.
    hidden *= min(1, sensor.noise / trials.signal.noise)
    signal, contrast = (
        sensor.with_more_noise(math.hypot(hidden, compression)),
        sensor.levels.contrast,
    )
    # A wrong kernel's ripples run far across blank paper, where smoothing costs nothing.
    extra = trials.paper_share * min(_RIPPLES_PER_ERROR * error * contrast, 2.5 * signal.noise)
    uncertainty, least = min(error / _EXACT, 1), lens_share * _LENS_NOISE * contrast
    error = max(error, uncertainty * lens_share * _LENS_ERROR)
    extra = max(extra, uncertainty * math.sqrt(max(least**2 - signal.noise**2, 0)))
    return replace(signal.with_more_noise(extra), kernel_error=error)


class _Trial(NamedTuple):
    """A short restoration: its model, its σ, and the planes that it ended with."""

    model: CameraModel
    sigma: float
    planes: Array


class _Trials:
    """Short restorations of the most informative part of one channel."""

    def __init__(self, plane: Array, blur: BlurOperator, signal: Signal) -> None:
        self._plane, self._blur, self._kernel, self.signal = plane, blur, blur.typical, signal
        self._possible = min(plane.shape) >= _LEAST_SIDE and self.signal.levels.span > 0
        self._buffers = Buffers()

    def best_tone(self, in_colour: bool) -> ToneCurve:
        """The curve under which the picture is explained best, and with the least ringing."""
        levels = self.signal.levels
        is_grainy = self.signal.noise > _HEAVY_NOISE * levels.contrast
        if not self._possible or levels.are_counts or is_grainy:
            return ToneCurve()
        misfits, variations = np.transpose([self._faults(each) for each in _GAMMAS])
        # A blur that varies is known only roughly, so its misfit says less.
        misfits *= 1 if self._blur.is_uniform else 0.4
        evidence = misfits[0] - misfits[1], variations[0] - variations[1]
        odds = (
            _ODDS_AT_NIGHT if in_colour and levels.is_night and levels.ceiling < math.inf else _ODDS
        )
        odds = odds if min(self._plane.shape) >= _TRIAL_SIDE else _ODDS_IF_SMALL
        # A smooth kernel leaves faint evidence, and a false curve costs more than a missed one.
        zoom = min(1, 2 * _OVERVIEW_KERNEL / max(self._kernel.shape))
        odds += _ODDS_IF_SMOOTH * _smoothness(resize_kernel(self._kernel, zoom))
        if odds + np.dot(_EVIDENCE_WEIGHTS, evidence) < 0:
            return ToneCurve()
        costs = misfits + 0.8 * variations
        choices = np.linspace(_LEAST_GAMMA, _GAMMAS[-1], 5)
        best = choices[np.polyval(np.polyfit(_GAMMAS, costs, 2), choices).argmin()]
        return ToneCurve(round(float(best), 1))

    def _faults(self, gamma: float) -> tuple[float, float]:
        """A trial's misfit, and the logarithm of its variation."""
        levels = self.signal.levels
        model, _, planes = self._overview(ToneCurve(gamma, levels.white))
        inner = np.clip(model.picture(planes)[model.inner], 0, levels.white)
        steps = np.hypot(np.diff(inner, axis=0)[:, 1:], np.diff(inner, axis=1)[1:])
        return (
            np.log1p(model.residual(planes)[0][model.inner] ** 2 / 2).mean(),
            np.log(np.sqrt(steps / levels.contrast + 0.003).mean()),
        )

    def errors(self, tone: ToneCurve, compression: float) -> tuple[float, float]:
        """The noise that the spectrum's floor and JPEG miss, and the kernel's relative error.

        The floor is measured at high frequencies, which enlarging and denoising empty. A kernel
        that passes them is restored there, but under a smooth one more noise may hide lower down.
        """
        if not self._possible:
            return 0.0, 0.0
        hidden, white = 0.0, self.signal.with_more_noise(compression)
        smoothness = _smoothness(self._kernel)
        most = math.hypot(_LEAST_ROOM * white.noise, 0.025 * smoothness * white.levels.contrast)
        part, blur = self._part(max(_TRIAL_SIDE, round(2.5 * max(self._kernel.shape))))
        excesses = []
        for _ in range(_NOISE_ROUNDS):
            signal = replace(white.with_more_noise(hidden), activity=None)
            sigma = signal_sigma(self._kernel, signal, parse_penalty("tv-iso"))
            trial = self._restore(part, blur, tone, signal, sigma)
            noise, ratio = signal.noise, _residual_ratio(trial)
            excesses.append(noise * math.sqrt(max(ratio**2 - _WHITE_RATIO**2, 0)))
            # Once the noise has proved not to be white, it gets no allowance.
            if ratio < (1 if hidden else _WHITE_RATIO) or most < 1.05 * noise:
                break
            hidden = math.sqrt(
                min(noise * np.clip(ratio, 1.05, 2) ** 3, most) ** 2 - white.noise**2
            )
        error = math.hypot(
            _ERROR_PER_EXCESS * excesses[0] / white.levels.contrast,
            _ERROR_PER_UNDERSHOOT * max(trial.model.undershoot(trial.planes) - _TRUE_UNDERSHOOT, 0),
        )
        return hidden, min(error, _MOST_ERROR)

    @property
    def paper_share(self) -> float:
        """From 0 to 1, as the share of the picture that is blank and bright grows past half."""
        sample, levels = sparse_sample(self._plane, 10_000), self.signal.levels
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(sample, axis=0)[:, 1:]) + np.abs(np.diff(sample, axis=1)[1:])
        blank = (steps < 0.03 * levels.contrast) & (sample[1:, 1:] > levels.low + 0.4 * levels.span)
        return float(np.clip(5 * blank.mean() - 2.25, 0, 1))

    def _overview(self, tone: ToneCurve) -> _Trial:
        """Restore a shrunken copy, which holds more of the scene and less of the noise."""
        levels, size, side = self.signal.levels, max(self._kernel.shape), min(self._plane.shape)
        zoom = 1 if size < 17 or side < 200 else min(0.5, _OVERVIEW_KERNEL / size)
        zoom = max(zoom, _LEAST_SIDE / side)
        part, blur = self._part(round(_TRIAL_SIDE / zoom))
        part = shrink(part, zoom)
        blur = blur.resized(zoom, part.shape)
        noise = float(np.clip(self.signal.noise * math.sqrt(zoom) / levels.contrast, 0.003, 0.03))
        sigma = max(min(20 * noise**2, 0.2 * noise), 3e-4) * levels.contrast
        signal = Signal(levels, noise * levels.contrast, kernel_error=0.01)
        return self._restore(part, blur, tone, signal, sigma)

    def _part(self, side: int) -> tuple[Array, BlurOperator]:
        [box] = self._edge_map.best_boxes(side)
        return cut(self._plane, box).astype(np.float32), self._blur.seen_from(*box[:2])

    @cached_property
    def _edge_map(self) -> EdgeMap:
        return EdgeMap(self._plane)

    def _restore(
        self, part: Array, blur: BlurOperator, tone: ToneCurve, signal: Signal, sigma: float
    ) -> _Trial:
        response = Response(tone, (signal.levels.ceiling,), (signal,))
        model, contrast = CameraModel(part, blur, _TRIAL_OPTIONS, response), signal.levels.contrast
        planes = trial_restoration(model, sigma, contrast, _TRIAL_ITERATIONS, self._buffers)
        return _Trial(model, sigma, planes)


def _residual_ratio(trial: _Trial) -> float:
    """The noise that the residual implies over that assumed, where data and penalty compete."""
    model = trial.model
    [residual] = model.residual(trial.planes)
    height, width = shape = residual.shape
    passed = np.abs(transfer_function(model.blur.typical, shape)) ** 2
    smooth = difference_power(height)[:, None] + difference_power(width)[: width // 2 + 1]
    fitted = passed / (passed + 30 * trial.sigma / model.response.main.levels.contrast * smooth)
    contended = fitted * (1 - fitted) + 1e-12
    powers = block_powers(residual, contended, residual != 0)
    if not powers.size:
        return 0.0
    # A few blocks, near saturated highlights, would otherwise dominate the mean.
    power = np.minimum(powers, _LOUDEST_BLOCK * np.median(powers)).mean()
    return math.sqrt(power / (np.average(1 - fitted, weights=contended) + 1e-12))


def _smoothness(kernel: Array) -> float:
    """Near 0 for a thin trail, and rising towards 1 as a kernel passes fewer high frequencies."""
    framed = np.pad(kernel, 1)
    steps = sum(np.sum(np.diff(framed, axis=axis) ** 2) for axis in (0, 1))
    return float(1 / (1 + (4 * steps / np.sum(kernel**2)) ** 2))
