"""What EXIF's eight orientations do to pixels, and to the places that metadata names."""

from solver.basics import Array

TRANSPOSED, _MIRRORED, _UPENDED = (5, 6, 7, 8), (2, 3, 6, 7), (3, 4, 7, 8)


def turn_upright(samples: Array, orientation: int) -> Array:
    """A view that undoes an orientation."""
    if orientation in TRANSPOSED:
        samples = samples.swapaxes(0, 1)
    if orientation in _MIRRORED:
        samples = samples[:, ::-1]
    if orientation in _UPENDED:
        samples = samples[::-1]
    return samples


def turned_box(
    box: tuple[float, ...], orientation: int, size: tuple[float, float] = (1, 1)
) -> tuple[float, float, float, float]:
    """Left, top, width and height, in a picture whose upright width and height are `size`."""
    left, top, width, height = box
    if orientation in TRANSPOSED:
        left, top, width, height = top, left, height, width
    if orientation in _MIRRORED:
        left = size[0] - left - width
    if orientation in _UPENDED:
        top = size[1] - top - height
    return left, top, width, height
