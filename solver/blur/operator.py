"""A blur as a linear operator: kernels with weight maps, Ku = Σ mₖ (hₖ * u)."""

import hashlib
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from solver.arrays import Array, as_image, cut, from_planes, to_planes
from solver.blur.kernels import trimmed
from solver.blur.kinds import Blur, KernelBlur, VaryingBlur
from solver.blur.specs import parse_blur
from solver.blur.varying_kinds import MappedBlur
from solver.errors import InputError
from solver.runtime.convolution import convolved
from solver.runtime.varying import VaryingConvolution
from solver.scaling import interpolated, resize_kernel

KernelLike = Blur | str | ArrayLike


class BlurOperator:
    """A blur that may differ across the picture, and between red, green and blue.

    Args:
        kernels: The hₖ. Each is a blur, a spec, an (h, w) array, or an (h, w, 3) array with a
            kernel for each channel. They may differ in size, and are scaled to sum to 1.
        weights: The mₖ, of shape (len(kernels), rows, columns) and scaled to sum to 1 at each
            place. Maps of any size are stretched bilinearly, with their corners on the picture's
            corner pixels. One kernel needs none.

    Attributes:
        kernels: Of shape (count, 1 or 3, h, w).
    """

    def __init__(self, kernels: Iterable[KernelLike], weights: ArrayLike | None = None) -> None:
        stacks = [_channel_kernels(each) for each in _listed(kernels)]
        self.kernels = np.array(np.broadcast_arrays(*_same_size(stacks)))
        self._weights = _checked_weights(weights, len(stacks))
        # For each axis: where on the maps the first pixel lies, and how far on the next one does.
        self._origin, self._pitch = np.zeros(2), np.zeros(2)

    @classmethod
    def grid(cls, rows: Iterable[Iterable[KernelLike]]) -> Self:
        """An operator from kernels on a regular grid, whose corners are the picture's."""
        lines = [_listed(row) for row in _listed(rows)]
        if len({len(line) for line in lines}) > 1:
            raise InputError("every row of a grid must have the same number of kernels")
        kernels = [each for line in lines for each in line]
        return cls(kernels, np.eye(len(kernels)).reshape(len(kernels), len(lines), -1))

    @classmethod
    def per_channel(cls, red: KernelLike, green: KernelLike, blue: KernelLike) -> Self:
        """An operator from one kernel for each channel."""
        stacks = _same_size([_kernel(each)[np.newaxis] for each in (red, green, blue)])
        return cls([np.moveaxis(np.concatenate(stacks), 0, 2)])

    def apply(self, image: ArrayLike) -> Array:
        """Ku for an (H, W) or (H, W, 3) image, which wraps around at its edges."""
        return self._multiply(as_image(image), adjoint=False)

    def adjoint(self, image: ArrayLike) -> Array:
        """Kᵀu, with the same shapes and edges as `apply`."""
        return self._multiply(as_image(image), adjoint=True)

    @property
    def shape(self) -> tuple[int, ...]:
        """The height and width that all the kernels fit in."""
        return tuple(self.kernels.shape[2:])

    @property
    def is_uniform(self) -> bool:
        """Whether one kernel serves every place and channel."""
        return bool(self.kernels.shape[:2] == (1, 1))

    # The rest is for the solver.

    @property
    def typical(self) -> Array:
        """The kernel of median sharpness, which sets the prior's strength."""
        kernels = self._by_sharpness()
        return kernels[len(kernels) // 2]

    @property
    def sharpest(self) -> Array:
        """The sharpest kernel. Noise and overlays are measured under it, to spare true detail."""
        return self._by_sharpness()[-1]

    @property
    def fingerprint(self) -> bytes:
        """A hash that is equal for equal blurs."""
        parts = np.array([*self.kernels.shape, *self._weights.shape]), self.kernels, self._weights
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()

    def stretched_over(self, shape: tuple[int, ...]) -> Self:
        """The operator for an image of this shape, which it is checked against."""
        if np.greater(self.shape, shape[:2]).any():
            raise InputError(
                f"the blur kernel ({self.shape[1]}×{self.shape[0]}) is larger than the image "
                f"({shape[1]}×{shape[0]}): choose a smaller blur"
            )
        if self.kernels.shape[1] == 3 and len(shape) == 2:
            raise InputError("the blur has a kernel for each colour, but the image is grey")
        pitch = np.subtract(self._weights.shape[1:], 1) / np.subtract(shape[:2], 1)
        return self._with(_origin=np.zeros(2), _pitch=pitch)

    def seen_from(self, top: int, left: int) -> Self:
        """The operator for a crop with this top left corner."""
        return self._with(_origin=self._origin + self._pitch * (top, left))

    def of_channel(self, channel: int) -> Self:
        return self._with(kernels=self.kernels[:, [channel % self.kernels.shape[1]]])

    def trimmed(self) -> Self:
        return self._with(kernels=trimmed(self.kernels))

    def without_negatives(self) -> Self:
        positive = self.kernels.clip(0)
        return self._with(kernels=positive / positive.sum(axis=(2, 3), keepdims=True))

    def resized(self, zoom: float, room: tuple[int, ...]) -> Self:
        """The operator for the picture `zoom` times as large, which then has the shape `room`."""
        kernels = np.array([[resize_kernel(each, zoom) for each in row] for row in self.kernels])
        down, across = np.maximum(np.subtract(kernels.shape[2:], room[:2]) + 1, 0) // 2
        kernels = kernels[..., down : -down or None, across : -across or None]
        return self._with(
            kernels=kernels / kernels.sum(axis=(2, 3), keepdims=True),
            _origin=self._origin + self._pitch * (1 / zoom - 1) / 2,
            _pitch=self._pitch / zoom,
        )

    def on_canvas(
        self, shape: tuple[int, ...], frame: Sequence[int], dtype: DTypeLike
    ) -> VaryingConvolution:
        """The convolution on periodic planes, with half their margin on each side of `frame`."""
        firsts = (np.subtract(frame, shape[1:]) + 1) // 2
        down, across = (
            origin + pitch * np.arange(first, first + side)
            for origin, pitch, first, side in zip(
                self._origin, self._pitch, firsts, shape[1:], strict=True
            )
        )
        terms = []
        for kernel, weights in zip(self.kernels, self._weights, strict=True):
            rows, columns = _support(weights.max(axis=1), down), _support(weights.max(0), across)
            if rows.size and columns.size:
                weights = interpolated(interpolated(weights, down[rows]).T, across[columns]).T
                corner = int(firsts[0] + rows[0]), int(firsts[1] + columns[0])
                terms.append((kernel, np.ascontiguousarray(weights, dtype), corner))
        return VaryingConvolution(terms, shape)

    def padded(self, plane: Array) -> Array:
        """Ku for one channel's plane, which is mirrored beyond its edges."""
        margins = [((side - 1) // 2, side // 2) for side in self.shape]
        scene = np.pad(plane, margins, "symmetric")
        if self.is_uniform:
            return convolved(scene, self.typical)
        (top, _), (left, _) = margins
        blur = self.seen_from(-top, -left).on_canvas((1, *scene.shape), scene.shape, scene.dtype)
        return cut(blur.apply(scene[None], scene[None])[0], (top, left, len(plane), plane.shape[1]))

    def _multiply(self, image: Array, *, adjoint: bool) -> Array:
        planes = to_planes(image)
        blur = self.stretched_over(image.shape)
        convolution = blur.on_canvas(planes.shape, image.shape[:2], image.dtype)
        return from_planes(convolution.apply(planes, np.empty_like(planes), adjoint=adjoint))

    def _by_sharpness(self) -> list[Array]:
        return sorted(self.kernels.reshape(-1, *self.shape), key=lambda each: np.sum(each**2))

    def _with(self, **changes: Array) -> Self:
        changed = copy(self)
        vars(changed).update(changes)
        return changed


BlurLike = BlurOperator | KernelLike


def as_operator(blur: BlurLike, shape: tuple[int, ...]) -> BlurOperator:
    """Any kind of blur, checked against the image that it is meant for."""
    blur = parse_blur(blur) if isinstance(blur, str) else blur
    if isinstance(blur, VaryingBlur):
        blur = BlurOperator.grid(blur.grid(shape))
    elif not isinstance(blur, BlurOperator):
        blur = uniform(_kernel(blur))
    return blur.stretched_over(shape)


def uniform(kernel: Array) -> BlurOperator:
    """The operator of one kernel, unchecked and unscaled, for kernels that the solver made."""
    return BlurOperator([[[1]]])._with(kernels=kernel[np.newaxis, np.newaxis])


def _listed(kernels: Iterable[Any]) -> list[Any]:
    if isinstance(kernels, str) or not np.iterable(kernels) or not (listed := list(kernels)):
        raise InputError("a blur operator takes a list of kernels, and a grid a list of such lists")
    return listed


def _channel_kernels(blur: KernelLike) -> Array:
    if isinstance(blur, np.ndarray) and blur.shape[2:] == (3,):
        return np.array([KernelBlur(each).kernel() for each in to_planes(blur)])
    return _kernel(blur)[np.newaxis]


def _kernel(blur: KernelLike) -> Array:
    blur = parse_blur(blur) if isinstance(blur, str) else blur
    if isinstance(blur, VaryingBlur | MappedBlur):
        raise InputError(f"the blur {blur.spec} varies, and so has no single kernel")
    return (blur if isinstance(blur, Blur) else KernelBlur(blur)).kernel()


def _same_size(stacks: list[Array]) -> list[Array]:
    """Stacks of kernels, padded to one size so that their centres stay their centres."""
    size, padded = np.max([each.shape[1:] for each in stacks], axis=0), []
    for each in stacks:
        before = size // 2 - np.array(each.shape[1:]) // 2
        after = size - each.shape[1:] - before
        padded.append(np.pad(each, [(0, 0), *zip(before, after, strict=True)]))
    return padded


def _checked_weights(weights: ArrayLike | None, count: int) -> Array:
    try:
        maps = np.array([[[1]]] if weights is None else weights, np.float64)
    except (TypeError, ValueError):
        raise InputError("the weights must be a rectangular array of numbers") from None
    if maps.ndim != 3 or len(maps) != count or not maps.size:
        raise InputError(f"the weights must have shape ({count}, rows, columns): a map per kernel")
    if not (np.isfinite(maps).all() and maps.min() >= 0 and (total := maps.sum(axis=0)).all()):
        raise InputError("the weights must be finite and not negative, with some at every place")
    maps /= total
    return maps


def _support(profile: Array, places: Array) -> Array:
    """The indices from the first of the `places` that has weight to the last."""
    used = np.flatnonzero(interpolated(profile, places))
    return np.arange(used[0], used[-1] + 1) if used.size else used
