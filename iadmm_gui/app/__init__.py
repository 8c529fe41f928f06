"""The `iadmm-gui` command."""

import argparse
import io
import sys
from pathlib import Path

from iadmm_gui import __version__
from iadmm_gui.app.platform import missing_display, missing_library, report_failure
from iadmm_gui.files.isolation import warm_up

__all__ = ["main"]


def main() -> int:
    """Open the window, and return the exit status."""
    if sys.stderr is None:  # on Windows there is no console
        sys.stdout = sys.stderr = io.StringIO()
    parser = argparse.ArgumentParser(
        prog="iadmm-gui", description="Remove blur from images, and watch it happen."
    )
    parser.add_argument(
        "image",
        nargs="*",
        type=Path,
        metavar="IMAGE",
        help="images, a folder of them, or a saved study",
    )
    parser.add_argument(
        "--edit",
        type=Path,
        metavar="FILE",
        help="serve as another program's editor: Ctrl+S replaces FILE with the result, and closes",
    )
    parser.add_argument("--version", action="version", version=f"iadmm-gui {__version__}")
    options = parser.parse_args()
    if options.edit and options.image:
        parser.error("--edit takes one file, and no others")
    problem = (options.edit and _why_not_editable(options.edit)) or missing_display()
    if problem is None:
        warm_up()
        try:
            from iadmm_gui.app.application import start_application
        except ImportError as error:
            problem = missing_library(str(error))
    if problem is not None:
        report_failure(problem)
        return 1
    return start_application(options.image, options.edit)


def _why_not_editable(path: Path) -> str | None:
    """Say now, and not after the user's work, that a file cannot be saved back."""
    from iadmm_gui.files.atomic import check_writable
    from iadmm_gui.files.writing import check_format
    from solver import InputError

    try:
        check_format(path)
        check_writable(path, overwrite=True)
    except InputError as error:
        return str(error)
    return None if path.exists() else f"cannot open {path.name}: there is no such file"
