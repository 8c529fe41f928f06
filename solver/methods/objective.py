"""The problem as a method sees it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.fft

from solver.admm.automatic import Scales
from solver.admm.forward_model import ForwardModel
from solver.admm.total_variation import TotalVariation
from solver.arrays import Array
from solver.camera.colour import mix
from solver.methods.engine import Engine
from solver.penalties import parse_penalty
from solver.runtime.varying import AnyConvolution, blurred_copy
from solver.settings import Settings


class Objective:
    """E(u) = ½ Σ W (Ku − f)² + σ Σ φ(∇u), where K and ∇ wrap round.

    Images have shape (channels, H, W), and gradients (2, channels, H, W). The channels may be
    luminance and chroma, and with unknown borders there is a margin where W is 0.

    Attributes:
        start: The first iterate that IADMM takes.
        sigma: Each channel's σ, of shape (channels, 1, 1).
        noise: The standard deviation of the noise in f.
        is_convex: Whether φ is convex.
        is_periodic: Whether W is 1 everywhere, and K is one convolution.
    """

    def __init__(
        self, model: ForwardModel, settings: Settings, scales: Scales, noise: float
    ) -> None:
        self._model, self._settings, self._scales, self.noise = model, settings, scales, noise
        self._prior = TotalVariation(model, parse_penalty(settings.penalty), scales.sigma)
        self.sigma = _read_only(self._prior.sigmas.astype(model.dtype)[:, None, None])
        self.start = _read_only(model.start.astype(model.dtype))
        self.is_convex, self.is_periodic = self._prior.penalty.convex, not model.masked

    @cached_property
    def observed(self) -> Array:
        """f, with unobserved pixels filled in from their neighbours."""
        model = self._model
        return self.start if self.is_periodic else _read_only(mix(model.basis, model.observed))

    @cached_property
    def transfer(self) -> Array | None:
        """K's spectrum, as `numpy.fft.rfft2` lays it out, or None for a blur that varies."""
        model = self._model
        return _read_only(model.transfer.T.copy()) if model.blur.is_uniform else None

    @cached_property
    def laplacian(self) -> Array:
        """The spectrum of ∇ᵀ∇."""
        across, down = self._model.difference_powers
        return _read_only(across + down[:, None])

    @cached_property
    def lipschitz(self) -> float:
        """The Lipschitz constant of `misfit_gradient`."""
        passed = self._model.varying.majorant if self.transfer is None else abs(self.transfer) ** 2
        return float(passed.max() * (1 if self.is_periodic else self.weights.max()))

    @cached_property
    def weights(self) -> Array:
        """W, for red, green and blue, or for grey."""
        return _read_only(np.abs(self._signed_weights))

    def to_rgb(self, u: Array) -> Array:
        return self._model.to_rgb(u)

    def from_rgb(self, light: Array) -> Array:
        return mix(self._model.basis, light)

    def blur(self, u: Array, *, adjoint: bool = False) -> Array:
        """Ku, or Kᵀu."""
        if self.transfer is None:
            return self._model.apply_varying(u, adjoint=adjoint)
        if self.start.dtype == np.float64:
            return self.filtered(u, self.transfer.conj() if adjoint else self.transfer)
        return blurred_copy(self._convolution, u, adjoint=adjoint)

    def filtered(self, u: Array, spectrum: Array) -> Array:
        """u, with its spectrum multiplied by one such as `1 / (1 + problem.laplacian)`."""
        filtered: Array = scipy.fft.irfft2(scipy.fft.rfft2(u) * spectrum, u.shape[-2:])
        return filtered.astype(self.start.dtype, copy=False)

    def gradient(self, u: Array) -> Array:
        """∇u: the forward differences across, and then down."""
        field = np.empty((2, *u.shape), self.start.dtype)
        for out, values in zip(
            (field[0].swapaxes(1, 2), field[1]), (u.swapaxes(1, 2), u), strict=True
        ):
            np.subtract(values[:, 1:], values[:, :-1], out=out[:, :-1])
            np.subtract(values[:, 0], values[:, -1], out=out[:, -1])
        return field

    def gradient_adjoint(self, field: Array) -> Array:
        """∇ᵀ of a gradient-like array."""
        out = np.empty(self.start.shape, self.start.dtype)
        self._prior.adjoint(self._checked(field), out)
        return out

    def prox(self, field: Array, weight: float) -> Array:
        """The v that minimises weight × Σφ(v) + ½‖v − field‖²."""
        shrunk = self._checked(field).copy()
        self._prior.prox(shrunk, weight)
        return shrunk

    def misfit_gradient(self, u: Array) -> Array:
        """KᵀW(Ku − f)."""
        gap = self._gap(u)
        weighted = gap if self.is_periodic else self.from_rgb(self.weights * gap)
        return self.blur(weighted, adjoint=True)

    def misfit(self, u: Array) -> float:
        """Σ W (Ku − f)²."""
        squares = self._gap(u) ** 2
        return float(np.sum(squares if self.is_periodic else self.weights * squares, dtype=float))

    def regulariser(self, u: Array) -> float:
        """σ Σ φ(∇u)."""
        return self._prior.value(self.gradient(u))

    def value(self, u: Array) -> float:
        return self.misfit(u) / 2 + self.regulariser(u)

    def engine(self, **changes: object) -> Engine:
        """The product's own loop, with these changes to its settings, to build a method on."""
        settings = replace(self._settings, **changes)  # type: ignore[arg-type]
        return Engine(self._model, settings, self._scales)

    def _gap(self, u: Array) -> Array:
        """Ku − f. It is in red, green and blue, unless every pixel counts alike."""
        if self.is_periodic:
            gap: Array = self.blur(u) - self.observed
            return gap
        gap = self.to_rgb(self.blur(u)) - self._model.observed
        return np.where((self._signed_weights < 0) & (gap > 0), 0, gap)

    def _checked(self, field: Array) -> Array:
        """The field, if it has a gradient's shape. Compiled code would read past a smaller one."""
        if np.shape(field) != (2, *self.start.shape):
            raise ValueError(
                f"a gradient has shape {(2, *self.start.shape)}, not {np.shape(field)}"
            )
        return np.require(field, self.start.dtype, ["C", "W"])

    @cached_property
    def _signed_weights(self) -> Array:
        weights = np.ones_like(self.start)
        if not self.is_periodic:
            self._model.write_data_weights(weights, self._settings.halos)
        return weights

    @cached_property
    def _convolution(self) -> AnyConvolution:
        return self._model.convolution()


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
