"""Blur a sharp image, restore it and report how well that went."""

import argparse
from pathlib import Path

from iadmm_gui.cli import flags, output
from iadmm_gui.cli.report import report_run
from iadmm_gui.files.atomic import check_writable
from iadmm_gui.files.reading import page_note, read_picture
from iadmm_gui.files.writing import check_format, write_picture
from iadmm_gui.study.job import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_simulation_flags(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="save the restored image")
    flags.add_common_flags(parser)
    flags.add_solver_flags(parser)


def run(options: argparse.Namespace) -> int:
    study = flags.simulation_from(options)
    if options.output:
        check_format(options.output)
        check_writable(options.output, overwrite=options.force)
    picture, settings = read_picture(options.image, options.page), study.current.settings
    problem = study.problem(picture)
    result = solve(problem, settings, lambda done: output.show_progress(f"{done:.0%}"))
    notes = page_note(picture) + picture.notes
    if options.output:
        notes += write_picture(options.output, result.image, picture, overwrite=options.force)
    output.tell(notes)
    report_run(study.labels()[0], study, settings, problem, result, as_json=options.json)
    return 0
