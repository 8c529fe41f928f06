"""Applying EXIF's eight orientations to pixels, and to the boxes that metadata describes."""

from solver.basics import Array

TRANSPOSED, _MIRRORED, _FLIPPED = (5, 6, 7, 8), (2, 3, 6, 7), (3, 4, 7, 8)


def apply_orientation(samples: Array, orientation: int) -> Array:
    """An upright view of samples that are stored with this orientation."""
    if orientation in TRANSPOSED:
        samples = samples.swapaxes(0, 1)
    if orientation in _MIRRORED:
        samples = samples[:, ::-1]
    if orientation in _FLIPPED:
        samples = samples[::-1]
    return samples


def upright_box(
    box: tuple[float, ...], orientation: int, size: tuple[float, float] = (1, 1)
) -> tuple[float, float, float, float]:
    """Map a stored (left, top, width, height) to the upright picture, whose size is `size`."""
    left, top, width, height = box
    if orientation in TRANSPOSED:
        left, top, width, height = top, left, height, width
    if orientation in _MIRRORED:
        left = size[0] - left - width
    if orientation in _FLIPPED:
        top = size[1] - top - height
    return left, top, width, height
