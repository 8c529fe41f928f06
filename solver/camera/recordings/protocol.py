"""What each kind of special recording provides."""

from typing import ClassVar, Protocol, Self

from solver.arrays import Array


class Recording(Protocol):
    """A way of recording that no blur describes, so that it must be undone before deconvolution."""

    note: ClassVar[str]
    """For the user: what the picture is, and what was done about it."""
    is_defect: ClassVar[bool] = True
    """A defect is worth removing even where there is no blur. Otherwise it is a raw format, which
    `put_back` restores, and which any sharp reference has too."""

    @classmethod
    def detect(cls, image: Array) -> Self | None:
        """The recording with its measured parameters, or None if the image is not of this kind."""

    def prepare(self, image: Array) -> Array:
        """The ordinary picture that a finite image of this kind stands for."""

    def put_back(self, image: Array, corner: tuple[int, int], step: int) -> Array:
        """A restored box in the format that was given. It has a pixel for each `step` × `step`."""
        return image
