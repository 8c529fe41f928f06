"""The part of a photograph that its blur is found in, and usually restored in too."""

import zlib
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solver.arrays import MIN_SIDE, Array, Box, as_image, cut, whole_box
from solver.blur.operator import BlurLike
from solver.camera.colour import luma
from solver.camera.measurements import Measurements
from solver.camera.noise import noise_variances
from solver.errors import InputError, require_choice, require_integer, require_number
from solver.runtime.memory import require_memory
from solver.scaling import interpolated

AnyBlur = TypeVar("AnyBlur", bound=BlurLike, covariant=True)

_FAINTEST = 0.05  # of a mask. JPEG rings in its black
SMALLEST_SIDE = 16
_MOST_EXCESS = 2  # of the noise's variance
_FEATHER_SHARE, _WIDEST_FEATHER = 0.08, 48


@dataclass(frozen=True)
class Mask:
    """A shape of any resolution, in 256 levels. It is kept compressed, so copies cost little."""

    rows: int
    columns: int
    levels: bytes = field(repr=False)

    def __post_init__(self) -> None:
        for side in (self.rows, self.columns):
            require_integer("a mask's side", side, 1, 10**5)
        require_memory(8 * self.rows * self.columns, "this mask")
        try:
            is_whole = bool(self.values.any())
        except (zlib.error, ValueError, TypeError):
            is_whole = False
        if not is_whole:
            raise InputError("the mask is empty or damaged")

    @classmethod
    def of(cls, values: Array) -> "Mask":
        levels = np.rint(255 * np.clip(values, 0, 1, dtype=np.float32)).astype(np.uint8)
        return cls(len(levels), levels.shape[1], zlib.compress(levels.tobytes(), 3))

    @property
    def values(self) -> Array:
        levels = zlib.decompressobj().decompress(self.levels, self.rows * self.columns)
        return np.frombuffer(levels, np.uint8).reshape(self.rows, self.columns) / np.float32(255)


@dataclass(frozen=True)
class Region:
    """A box, in pixels of the upright picture.

    Attributes:
        everywhere: Whether the whole picture is restored, by the blur that is found here.
        mask: Stretched over the box, it narrows the region to any shape.
        strength: From 0 to 1, how much of the restoration is used.
    """

    left: int
    top: int
    width: int
    height: int
    everywhere: bool = False
    mask: Mask | None = None
    strength: float = 1.0

    def __post_init__(self) -> None:
        for name in ("left", "top", "width", "height"):
            least = SMALLEST_SIDE if name in ("width", "height") else 0
            require_integer(f"the region's {name}", getattr(self, name), least, 10**6)
        require_choice("everywhere", self.everywhere, (True, False))
        require_number("the region's strength", self.strength, 0, 1)

    @classmethod
    def of_mask(cls, mask: ArrayLike, shape: tuple[int, ...], cell: float = 1) -> "Region":
        """The white part of a mask, which has a pixel for each `cell` of the photograph's."""
        values = np.ma.filled(mask, 0)
        values = values if values.dtype == bool else np.nan_to_num(luma(as_image(mask, "the mask")))
        if values.ndim != 2 or (cell == 1 and values.shape != shape[:2]):
            size = "×".join(map(str, values.shape[::-1]))
            raise InputError(f"the mask is {size} pixels, but the picture is {shape[1]}×{shape[0]}")
        chosen = values > _FAINTEST
        if not chosen.any():
            raise InputError(
                "the mask is empty: it must be white where the picture is to be restored"
            )
        [spans] = ndimage.find_objects(chosen.view(np.uint8))
        (top, bottom), (left, right) = (
            (min(round(span.start * cell), side), min(round(span.stop * cell), side))
            for span, side in zip(spans, shape, strict=False)
        )
        if min(bottom - top, right - left) < SMALLEST_SIDE:
            raise InputError(
                f"the selection is only {right - left}×{bottom - top} pixels: it must be at least "
                f"{SMALLEST_SIDE} each way"
            )
        return cls(left, top, right - left, bottom - top, mask=Mask.of((values * chosen)[spans]))

    @classmethod
    def parse(cls, text: str) -> "Region":
        try:
            left, top, width, height = (int(word) for word in text.split(","))
        except ValueError:
            raise InputError(
                f"a region is LEFT,TOP,WIDTH,HEIGHT in whole pixels, not {text!r}"
            ) from None
        return cls(left, top, width, height)

    @property
    def spec(self) -> str:
        return f"{self.left},{self.top},{self.width},{self.height}"

    def box_in(self, shape: tuple[int, ...]) -> Box:
        if self.top + self.height > shape[0] or self.left + self.width > shape[1]:
            raise InputError(
                f"the region {self.spec} reaches outside the picture, which is "
                f"{shape[1]}×{shape[0]} pixels"
            )
        return self.top, self.left, self.height, self.width

    def after_cropping(self, crop: Box) -> "Region | None":
        """The same pixels, in a picture that is cropped to this box. None if too few are left."""
        top, left = max(self.top, crop[0]), max(self.left, crop[1])
        height = min(self.top + self.height, crop[0] + crop[2]) - top
        width = min(self.left + self.width, crop[1] + crop[3]) - left
        if min(height, width) < SMALLEST_SIDE:
            return None
        if (mask := self.mask) and (height, width) != (self.height, self.width):
            size = -(-mask.rows * height // self.height), -(-mask.columns * width // self.width)
            if (values := self.cover((top, left, height, width), size)).max() < _FAINTEST:
                return None
            mask = Mask.of(values)
        top, left = top - crop[0], left - crop[1]
        return replace(self, left=left, top=top, width=width, height=height, mask=mask)

    def cover(self, box: Box, size: tuple[int, ...]) -> Array:
        """The selection, from 0 to 1, in an image of this `size` that shows a `box`."""
        values = np.ones((1, 1), "f4") if self.mask is None else self.mask.values
        return self._spread(values, box, size)

    def chosen(self, shape: tuple[int, ...]) -> Array:
        """The pixels of the picture that are taken to have the region's blur."""
        chosen, box = np.zeros(shape[:2], bool), self.box_in(shape)
        cover = self.cover(box, box[2:])
        cut(chosen, box)[:] = cover > cover.max() / 2
        return chosen

    def weights(self, box: Box, size: tuple[int, ...], shape: tuple[int, ...]) -> Array:
        """As `cover`, but feathered and times `strength`: the restoration's share at each pixel.

        An edge that is also the picture's needs no fading.
        """
        area = self.box_in(shape)
        if self.mask is not None:
            values = self.mask.values
            inside = (values > values.max() / 2).astype("f4")
            depth = ndimage.gaussian_filter(inside, 1.2, mode="nearest")
            return self.strength * self._spread(values * (2 * depth - 1).clip(0), box, size)
        feather, ramps = min(_WIDEST_FEATHER, _FEATHER_SHARE * min(area[2:])), []
        for axis in (0, 1):
            start, stop = area[axis], area[axis] + area[axis + 2]
            start, stop = start or -shape[axis], stop if stop < shape[axis] else 2 * stop
            places = _centres(box, size, axis)
            depth = (np.minimum(places - start, stop - places) / feather).clip(0, 1)
            ramps.append((np.sin(np.pi / 2 * depth) ** 2).astype(np.float32))
        return np.outer(self.strength * ramps[0], ramps[1])

    def _spread(self, values: Array, box: Box, size: tuple[int, ...]) -> Array:
        spans = (self.top, self.height), (self.left, self.width)
        for axis, (start, length) in enumerate(spans):
            shares = (_centres(box, size, axis) - start) / length
            values = interpolated(values, shares * len(values) - 0.5).T * (abs(shares - 0.5) < 0.5)
        return values


@dataclass(frozen=True)
class Subject(Generic[AnyBlur]):
    """A region with its own blur."""

    region: Region
    blur: AnyBlur


def _centres(box: Box, size: tuple[int, ...], axis: int) -> Array:
    return box[axis] + (np.arange(size[axis]) + 0.5) * box[axis + 2] / size[axis]


def restored_area(region: Region | None, shape: tuple[int, ...]) -> Box:
    """What is restored of a picture of this shape."""
    return whole_box(shape) if region is None or region.everywhere else region.box_in(shape)


def chosen_part(picture: Measurements, region: Region) -> Measurements:
    """The whole picture, with all but a masked region left out."""
    key = "chosen", region.spec, region.mask
    return picture.derived.get(key, lambda: picture.only(region.chosen(picture.image.shape)))


def evidence(picture: Measurements, region: Region | None) -> Measurements:
    """The part of the picture to estimate the blur from."""
    if region is None:
        return picture
    box = region.box_in(picture.image.shape)
    part = chosen_part(picture, region) if region.mask else picture
    return part.derived.get(box, lambda: part.within(box))


def surroundings(image: Array, area: Box, widest: Box, kernel: Array) -> Box:
    """The area, extended to `widest` on each side where the picture is as blurred as the area.

    Sharper surroundings would ring far into it. They are recognised by the noise that is measured
    under the kernel, which their detail raises.
    """
    if widest == area:
        return area
    (top, left, height, width), (up, out, down, across) = area, widest
    bottom, right, down, across = top + height, left + width, up + down, out + across
    most = _MOST_EXCESS * noise_variances(cut(image, area), kernel)[0]

    def is_alike(strip: Array) -> bool:
        is_roomy = (np.maximum(kernel.shape, MIN_SIDE) <= strip.shape[:2]).all()
        return bool(is_roomy and noise_variances(strip, kernel)[0] <= most)

    up = up if is_alike(image[up:top, out:across]) else top
    down = down if is_alike(image[bottom:down, out:across]) else bottom
    out = out if is_alike(image[up:down, out:left]) else left
    across = across if is_alike(image[up:down, right:across]) else right
    return up, out, down - up, across - out


def pasted(part: Array, image: Array, area: Box) -> Array:
    """The image, with its area replaced."""
    if area == whole_box(image.shape):
        return part
    image = image.copy()
    cut(image, area)[:] = part
    return image


def faded(restored: Array, blurred: Array, weights: Array) -> Array:
    """A blend that is `restored` where the weights are 1, and `blurred` where they are 0."""
    weights = weights.reshape(*restored.shape[:2], *[1] * (restored.ndim - 2))
    with np.errstate(invalid="ignore"):
        blend = restored - blurred
        blend *= weights
        blend += blurred
    np.copyto(blend, restored, where=~np.isfinite(blurred))
    return blend
