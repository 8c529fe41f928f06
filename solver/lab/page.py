"""How a figure is to sit on the page, and what a comparison shows."""

from dataclasses import dataclass, field

from solver.arrays import Array
from solver.errors import require_number

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
ANIMATION_SUFFIXES = (".gif", ".webp")
COLUMN_WIDTHS = {"single": 8.5, "double": 17.5}


@dataclass(frozen=True)
class Page:
    """`width` is in centimetres, and `font_size` in points."""

    width: float = COLUMN_WIDTHS["double"]
    font_size: float = 9.0

    def __post_init__(self) -> None:
        require_number("the figure's width in centimetres", self.width, 4, 60)
        require_number("the font size", self.font_size, 5, 24)


@dataclass(frozen=True, eq=False)
class Subfigure:
    """One image of a comparison, as 8-bit grey, RGB or RGBA."""

    title: str
    detail: str
    pixels: Array = field(repr=False)
