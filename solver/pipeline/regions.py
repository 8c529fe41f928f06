"""The part of a photograph that its blur is found in, and usually restored in too."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import MIN_SIDE, Array, Box, cut, whole_box
from solver.camera.noise import noise_variances
from solver.errors import InputError, require_choice, require_integer

SMALLEST_SIDE = 16
_MOST_EXCESS = 2  # of the noise's variance
_FEATHER_SHARE, _WIDEST_FEATHER = 0.08, 48


@dataclass(frozen=True)
class Region:
    """In pixels of the upright picture. With `everywhere`, the whole picture is restored."""

    left: int
    top: int
    width: int
    height: int
    everywhere: bool = False

    def __post_init__(self) -> None:
        for name in ("left", "top", "width", "height"):
            least = SMALLEST_SIDE if name in ("width", "height") else 0
            require_integer(f"the region's {name}", getattr(self, name), least, 10**6)
        require_choice("everywhere", self.everywhere, (True, False))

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


def restored_area(region: Region | None, shape: tuple[int, ...]) -> Box:
    """What is restored of a picture of this shape."""
    return whole_box(shape) if region is None or region.everywhere else region.box_in(shape)


def surroundings(image: Array, area: Box, widest: Box, kernel: Array) -> Box:
    """The area, reaching out to `widest` on each side where the same blur can hold.

    Sharp surroundings would ring far into it. Under the kernel, their detail reads as noise.
    """
    if widest == area:
        return area
    (top, left, height, width), (up, out, down, across) = area, widest
    bottom, right, down, across = top + height, left + width, up + down, out + across
    most = _MOST_EXCESS * noise_variances(cut(image, area), kernel)[0]

    def is_alike(strip: Array) -> bool:
        return min(strip.shape[:2]) >= MIN_SIDE and bool(noise_variances(strip, kernel)[0] <= most)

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


def feathered(
    restored: Array, blurred: Array, box: Box, area: Box, shape: tuple[int, ...]
) -> Array:
    """Fade from one image of `box` to the other towards the edges of the restored `area`.

    An edge that is also the picture's needs no fading. The images may be shrunken.
    """
    if area == whole_box(shape):
        return restored
    reach, ramps = min(_WIDEST_FEATHER, _FEATHER_SHARE * min(area[2:])), []
    for axis in (0, 1):
        count, start, stop = restored.shape[axis], area[axis], area[axis] + area[axis + 2]
        places = box[axis] + (np.arange(count) + 0.5) * box[axis + 2] / count
        start, stop = start or -shape[axis], stop if stop < shape[axis] else 2 * stop
        depth = (np.minimum(places - start, stop - places) / reach).clip(0, 1)
        ramps.append((np.sin(np.pi / 2 * depth) ** 2).astype(restored.dtype))
    weight = np.outer(*ramps).reshape(*restored.shape[:2], *[1] * (restored.ndim - 2))
    with np.errstate(invalid="ignore"):
        blend = blurred + weight * (restored - blurred)
    return np.where(np.isfinite(blurred), blend, restored)
