"""Map how each pair of α and δ fares on a simulated blur."""

import argparse
from pathlib import Path

from iadmm_gui.cli import figure_flags, flags, output
from iadmm_gui.exports.page import FIGURE_SUFFIXES
from iadmm_gui.exports.text import TABLE_SUFFIXES, table_file
from iadmm_gui.files.atomic import check_writable, write_atomically
from iadmm_gui.files.reading import page_note
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.sweep import (
    MAP_ALPHAS,
    MAP_DELTAS,
    plan,
    recommendation,
    sweep,
    without_rise,
)
from iadmm_gui.study.source import open_source
from solver import InputError

_SUFFIXES = (*TABLE_SUFFIXES, *FIGURE_SUFFIXES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_simulation_flags(parser)
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help=f"{', '.join(_SUFFIXES)}; or CSV is printed",
    )
    add("--alphas", type=_numbers, default=MAP_ALPHAS, metavar="A,A,...", help="the rows")
    add("--deltas", type=_numbers, default=MAP_DELTAS, metavar="D,D,...", help="the columns")
    add("--measure", choices=("snr", "iterations"), default="snr", help="what a figure shows")
    flags.add_common_flags(parser)
    flags.add_solver_flags(parser)
    figure_flags.add_figure_flags(parser)


def run(options: argparse.Namespace) -> int:
    if options.alpha is not None or options.delta is not None:
        raise InputError(
            "a sweep varies α and δ itself: list their values with --alphas and --deltas"
        )
    study, page, target = (
        flags.simulation_from(options),
        figure_flags.page_from(options),
        options.output,
    )
    base = study.current.settings
    grid = plan(
        "map",
        base if options.stop_on_rise else without_rise(base, options.max_iterations),
        options.alphas,
        options.deltas,
    )
    if target:
        if target.suffix.lower() not in _SUFFIXES:
            raise InputError(
                f"cannot save {target.name}: its name must end in {', '.join(_SUFFIXES)}"
            )
        check_writable(target, overwrite=options.force)
    source = open_source(options.image, options.page)
    output.tell(page_note(source.picture) + source.picture.notes)
    for record in sweep(Job(source, study), "map", grid, lambda: None):
        entry = record.entries[-1]
        if options.json:
            values = {"alpha": entry.settings.alpha, **output.metrics_record(entry.kept)}
            output.print_json(
                values | {"stop_reason": entry.state.reason, "sigma": entry.state.sigma}
            )
        output.show_progress(f"{len(record.entries)} of {len(grid)}")
    output.tell([recommendation(record)])
    if target is None:
        if not options.json:
            print(*table_file(record, ".csv").decode("utf-8-sig").splitlines(), sep="\n")
    elif (suffix := target.suffix.lower()) in TABLE_SUFFIXES:
        write_atomically(target, table_file(record, suffix), overwrite=options.force)
    else:
        from iadmm_gui.exports.figures import map_figure

        data = map_figure(page, suffix, record, options.measure)
        write_atomically(target, data, overwrite=options.force)
    return 0


def _numbers(text: str) -> list[float]:
    try:
        return sorted({float(word) for word in text.split(",")})
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers between commas, not {text!r}") from None
