"""The flags that say how a figure sits on the page."""

import argparse

from solver.lab.page import COLUMN_WIDTHS, Page


def add_figure_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("figures").add_argument
    add(
        "--width",
        type=_width,
        default=Page.width,
        metavar="W",
        help="single, double, or centimetres",
    )
    add("--font-size", type=float, default=Page.font_size, metavar="PT", help="(%(default)s)")


def page_from(options: argparse.Namespace) -> Page:
    return Page(options.width, options.font_size)


def _width(text: str) -> float:
    try:
        return COLUMN_WIDTHS.get(text) or float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected single, double or centimetres, not {text!r}"
        ) from None
