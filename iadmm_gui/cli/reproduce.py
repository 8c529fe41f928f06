"""Print the paper's Tables I to III for a folder of images, beside the published rows."""

import argparse
import textwrap
from pathlib import Path

from iadmm_gui.cli import output
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import read_picture
from iadmm_gui.study.folders import list_images
from iadmm_gui.study.lab.paper import METHODS, TABLE_KEY, TABLES, Figures, PaperImage
from solver import InputError

_NAME_WIDTH, _METHOD_WIDTH = 28, 34


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER")


def run(options: argparse.Namespace) -> int:
    with explained("read", options.folder):
        if not options.folder.exists():
            raise InputError("there is no such folder")
    paths, images = list(list_images([options.folder])), []
    for path in paths:
        output.show_progress(path.name)
        try:
            pixels = read_picture(path).pixels
            with explained("use", path):
                images.append(PaperImage(path.name, pixels))
        except InputError as error:
            output.complain(str(error))
    if not images:
        return 1
    output.show_progress("")
    print(textwrap.fill(TABLE_KEY, 100))
    for title, cases in TABLES.items():
        for delta, epsilon in cases:
            print(f"\n{title}: δ = {delta:g}, ε = {epsilon:g}")
            _print_row("", list(METHODS))
            heading = f"{'I':>4}{'error':>7}{'SNR':>6}{'residual':>10}{'ratio':>6}"
            _print_row("image", [heading] * 3)
            for image in images:
                _print_row(image.name, _cells(image.measured[delta, epsilon]))
                if published := image.published(delta, epsilon):
                    _print_row(f"  published ({image.code})", _cells(published))
                if any(spans := [each.nearby for each in image.measured[delta, epsilon]]):
                    _print_row("  range of the ratio", [f"{x:>{len(heading)}}" for x in spans])
    return 0 if len(images) == len(paths) else 1


def _cells(row: list[Figures]) -> list[str]:
    return [
        f"{each.iteration:4d}{each.error:7.1f}{each.snr:6.1f}{each.residual:10.2e}"
        + f"{each.ratio or '-':>6}"
        for each in row
    ]


def _print_row(name: str, cells: list[str]) -> None:
    print(f"{name:{_NAME_WIDTH}}" + "|".join(f"{cell:^{_METHOD_WIDTH}}" for cell in cells).rstrip())
