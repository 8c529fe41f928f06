"""What each kind of special recording provides."""

from typing import ClassVar, Protocol, Self

from solver.arrays import Array


class Recording(Protocol):
    """A way of recording that no blur describes, so that it must be undone before deconvolution."""

    note: ClassVar[str]
    """A note for the user: what the picture is, and what was done about it."""
    is_defect: ClassVar[bool] = True
    """True if it is an artefact, to be removed even from a sharp picture. False if it is a format,
    such as a mosaic: `put_back` returns the result to it, and a reference image is in it too."""

    @classmethod
    def detect(cls, image: Array) -> Self | None:
        """The recording with its measured parameters, or None if the image is not of this kind."""

    def prepare(self, image: Array) -> Array:
        """Convert an image of this kind, with no NaN in it, to an ordinary picture."""

    def put_back(self, image: Array, corner: tuple[int, int], step: int) -> Array:
        """Return a restored crop to the input's format. It was downsampled by `step`."""
        return image
