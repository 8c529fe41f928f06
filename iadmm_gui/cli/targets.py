"""Which files `deblur` reads, and which it writes."""

import argparse
import os
from pathlib import Path

from iadmm_gui.cli import output
from iadmm_gui.files.atomic import make_folder
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.formats.catalogue import FORMATS, RAW_SUFFIXES, Format
from iadmm_gui.files.reading import IMAGE_SUFFIXES
from iadmm_gui.files.stacks import STACK_SUFFIXES
from iadmm_gui.files.writing import WRITABLE_SUFFIXES, suffix_in, writable_suffix
from iadmm_gui.study.folders import has_nested_images, list_images, result_paths
from solver import InputError

_LOSSY = {name: each for name, each in FORMATS.items() if each.quality}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", type=Path, nargs="+", metavar="IMAGE", help="image files, or folders of them")
    add("-o", "--output", required=True, metavar="OUT", help="a file, or a folder for several")
    add("-r", "--recursive", action="store_true", help="take subfolders too, and keep the tree")
    add("--format", type=_format, metavar="EXT", help=f"of the results: {_extensions()}")
    add("--quality", type=_quality, metavar="Q", help=f"of {', '.join(_LOSSY)}, from 1 to 100")
    add("--long-edge", type=_long_edge, metavar="PIXELS", help="reduce larger results to this")
    add("--no-location", action="store_true", help="leave out where the picture was taken")
    add("--float", action="store_true", help="save as floating point, so that nothing is clipped")


def export_from(options: argparse.Namespace) -> Export:
    return Export(options.quality, options.long_edge, not options.no_location, options.float)


def pairs_from(options: argparse.Namespace) -> tuple[list[tuple[Path, Path]], bool]:
    """Pair each image with its output, and say whether the outputs go into a folder."""
    inputs, target, chosen = options.images, Path(options.output), options.format
    images = list_images(inputs, recursive=options.recursive, without=target)
    if not options.recursive and has_nested_images(inputs, without=target):
        output.tell(["Subfolders are passed over; --recursive takes them too."])
    is_named_folder = options.output.endswith(("/", os.sep)) or os.path.isdir(target)  # noqa: PTH112
    is_one_file = len(inputs) == len(images) == 1 and not os.path.isdir(inputs[0])  # noqa: PTH112
    is_unnamed = not target.suffix and (list(images) != inputs or chosen is not None)
    if is_folder := is_named_folder or not is_one_file or is_unnamed:
        if not is_named_folder and target.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError(f"several images need a folder for -o, not the file {target}")
        make_folder(target)
        folders = {image: target / place for image, place in images.items()}
        results = result_paths(folders, lambda image: _suffix(image, chosen, options.float))
    elif chosen and target.suffix.lower() not in chosen.suffixes:
        raise InputError(f"--format asks for {chosen.name}, but -o names {target.name}")
    else:
        results = dict.fromkeys(images, target)
    suffixes = {path.suffix.lower() for path in results.values()}
    if options.float and not suffixes <= set(STACK_SUFFIXES):
        raise InputError("--float needs results in TIFF or FITS")
    if options.quality and not any(suffixes.intersection(x.suffixes) for x in _LOSSY.values()):
        output.tell([f"--quality has no effect unless the format is one of {', '.join(_LOSSY)}."])
    return list(results.items()), is_folder


def _suffix(image: Path, chosen: Format | None, as_floats: bool) -> str:
    if chosen:
        return suffix_in(chosen, image)
    if as_floats and image.suffix.lower() not in STACK_SUFFIXES:
        return ".tif"
    if image.suffix.lower() in RAW_SUFFIXES:
        return writable_suffix(image)
    return image.suffix + ".png" * (image.suffix.lower() not in WRITABLE_SUFFIXES)


def _extensions() -> str:
    return ", ".join(each.suffixes[0][1:] for each in FORMATS.values())


def _format(text: str) -> Format:
    for each in FORMATS.values():
        if f".{text.lower().lstrip('.')}" in each.suffixes:
            return each
    raise argparse.ArgumentTypeError(f"expected one of {_extensions()}, not {text!r}")


def _quality(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 100:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 100, not {text!r}")
    return int(text)


def _long_edge(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"expected a whole number of pixels, not {text!r}")
    return int(text)
