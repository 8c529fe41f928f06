"""An observed image laid out for the solver: planes, margins, basis and spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Array, fill_gaps, from_planes, to_planes
from solver.camera import colour
from solver.runtime.fourier import difference_power, exact_spectrum, fast_length, transfer_function
from solver.settings import Settings


@dataclass(frozen=True)
class Layout:
    """The settings that a canvas depends on."""

    padded: bool
    luma_chroma: bool
    linear_light: bool
    double: bool

    @classmethod
    def of(cls, settings: Settings) -> "Layout":
        return cls(
            padded=settings.boundary == "unknown",
            luma_chroma=settings.colour == "luma-chroma",
            linear_light=settings.linear_light,
            double=settings.precision == "double" or settings.model == "split",
        )


class Canvas:
    """Everything that depends on the image and kernel alone. Runs share it and only read it.

    Attributes:
        masked: Whether any pixel is unobserved, in a margin or a gap.
        observed: If so, the grey or RGB planes, with NaN in those pixels.
        start: The first iterate, in the solver's basis, with those pixels filled, and as precise
            as the image was.
        frame: Where the image lies in the planes.
        weights: Each channel's multiple of σ.
    """

    def __init__(self, image: Array, kernel: Array, layout: Layout) -> None:
        self.kernel, self.layout = kernel, layout
        self.dtype = np.dtype(np.float64 if layout.double else np.float32)
        planes = np.array(to_planes(image), np.result_type(image, self.dtype), order="C")
        if layout.linear_light:
            planes = colour.to_linear(planes)
        channels, height, width = planes.shape
        in_colour = layout.luma_chroma and channels == 3
        self.basis = colour.LUMA_CHROMA if in_colour else None
        self.weights = colour.LUMA_CHROMA_WEIGHTS if in_colour else np.ones(channels)

        size = (height, width)
        if layout.padded:
            size = (fast_length(height + len(kernel) + 1), fast_length(width + kernel.shape[1] + 1))
        self.shape = (channels, *size)
        self.frame = np.s_[:, :height, :width]

        missing = ~np.isfinite(planes)
        self.has_gaps = bool(missing.any())
        self.masked = layout.padded or self.has_gaps
        if self.masked:
            self.observed = np.full(self.shape, np.nan, self.dtype)
            np.copyto(self.observed[self.frame], planes, where=~missing)
        if self.has_gaps:
            fill_gaps(planes)
        if in_colour:
            planes = colour.mix(self.basis, planes)
        self.start = _bridge_margins(planes, size) if layout.padded else planes

    @cached_property
    def transfer(self) -> Array:
        """The blur's half spectrum, transposed as in `Transform`."""
        exact = transfer_function(self.kernel, self.shape[1:]).T
        transfer = exact.astype(np.result_type(self.dtype, np.complex64), order="C")
        parts = transfer.view(self.dtype)
        parts *= np.abs(parts) > 1e-15  # rounding noise, whose square is a slow denormal
        return transfer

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
        shown = colour.mix(None if self.basis is None else self.basis.T, planes[self.frame])
        return from_planes(colour.from_linear(shown) if self.layout.linear_light else shown)


def _bridge_margins(planes: Array, size: tuple[int, int]) -> Array:
    """Extend planes to `size`, passing smoothly from each edge round to the opposite one."""
    channels, height, width = planes.shape
    canvas = np.empty((channels, *size), planes.dtype)
    canvas[:, :height, :width] = planes
    for view, used in ((canvas[:, :height], width), (canvas.swapaxes(1, 2), height)):
        gap = view.shape[2] - used
        blend = np.sin(np.pi / 2 * np.arange(1, gap + 1) / (gap + 1)) ** 2
        last, first = view[:, :, used - 1 : used], view[:, :, :1]
        view[:, :, used:] = last + blend * (first - last)
    return canvas
