"""Saving every page of a file as one file of the same layout, a page at a time."""

from collections.abc import Callable
from pathlib import Path

from iadmm_gui.files.atomic import atomic_file
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stored import Stored
from iadmm_gui.files.writing import as_stored
from solver import InputError
from solver.basics import Array

STACK_SUFFIXES = (*FORMATS["TIFF"].suffixes, *FORMATS["FITS"].suffixes)


def holds_measurements(path: Path) -> bool:
    """Whether its header marks a file as an instrument's data, rather than a picture to look at."""
    if path.suffix.lower() not in FORMATS["TIFF"].suffixes:
        return path.suffix.lower() in STACK_SUFFIXES
    try:
        with explained("open", path), Pages(path) as pages:
            return pages.tiff is not None and pages.tiff.is_measured
    except InputError:  # it is reported when the file is opened
        return False


def stack_format(pages: Pages, path: Path) -> str:
    """The name of the format that the pages will be saved in, or a refusal."""
    allowed = ["TIFF", "FITS"] if pages.format == "FITS" else ["TIFF"]
    for name in allowed:
        if path.suffix.lower() in FORMATS[name].suffixes:
            return name
    with explained("save", path):
        endings = " or ".join(FORMATS[name].suffixes[0] for name in allowed)
        raise InputError(f"a file with all {pages.count} pages must end in {endings}")


def write_stack(
    path: Path,
    pages: Pages,
    restored: Callable[[int], tuple[Array, Picture]],
    export: Export = Export(),  # noqa: B008  # it is frozen
    *,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Save all pages as one file, close `pages`, and return notes on what was lost.

    `restored` maps a page's index to its new pixels and the Picture that they came from.
    """
    name, lost = stack_format(pages, path), list[str]()

    def stored(page: int) -> Stored:
        samples, losses = as_stored(
            *export.applied_to(*restored(page)), FORMATS[name], all_pages=True
        )
        lost.extend(losses)
        return samples

    with atomic_file(path, overwrite=overwrite) as file:
        if name == "FITS":
            from iadmm_gui.files.formats import fits

            as_it_was = export.keeps_location and not export.reduces(pages.read(0))
            planes = map(stored, range(pages.count))
            fits.write_planes(file, pages.file, planes, copies_others=as_it_was)
        else:
            from iadmm_gui.files.formats import tiff_stack

            lost.extend(tiff_stack.write_planes(file, pages.tiff, pages.count, stored, export))
        pages.close()  # the file may be about to be replaced
    return tuple(dict.fromkeys(lost))
