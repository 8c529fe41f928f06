"""Sweep one or two of α, δ, σ, q, the noise and the blur's width, on a simulated blur."""

import argparse
from pathlib import Path

from iadmm_gui.cli import figure_flags, flags, output
from iadmm_gui.exports.text import TABLE_SUFFIXES, table_file
from iadmm_gui.files.atomic import check_writable, write_atomically
from iadmm_gui.files.reading import page_note, read_picture
from solver import InputError
from solver.lab.chart import Chart
from solver.lab.page import FIGURE_SUFFIXES
from solver.lab.sweep import AXES, Sweep, outcome_chart, recommendation, usual_values, without_rise

_SUFFIXES = (*TABLE_SUFFIXES, *FIGURE_SUFFIXES)
_FLAGS = {name: f"--{name}s" for name in AXES} | {"width": "--blur-widths"}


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
    for name, flag in _FLAGS.items():
        add(
            flag,
            type=flags.numbers,
            dest=flag,
            metavar="X,X,...",
            help=f"sweep {AXES[name].lower()}",
        )
    add(
        "--measure",
        choices=("snr", "iterations", "curves"),
        default="snr",
        help="what a figure shows",
    )
    flags.add_common_flags(parser)
    flags.add_solver_flags(parser)
    figure_flags.add_figure_flags(parser)


def run(options: argparse.Namespace) -> int:
    axes, page, target = _axes(options), figure_flags.page_from(options), options.output
    study = flags.simulation_from(options)
    base = study.current.settings
    if len(axes) > 1 and not options.stop_on_rise:
        base = without_rise(base, options.max_iterations)
    sweep = Sweep(base, axes)
    if target:
        if target.suffix.lower() not in _SUFFIXES:
            raise InputError(
                f"cannot save {target.name}: its name must end in {', '.join(_SUFFIXES)}"
            )
        check_writable(target, overwrite=options.force)
    picture = read_picture(options.image, options.page)
    output.tell(page_note(picture) + picture.notes)
    simulation = study.simulation(picture)
    for record in sweep.run(simulation.evaluator(lambda: None), simulation):
        entry = record.entries[-1]
        if options.json:
            values = {"alpha": entry.settings.alpha, **output.metrics_record(entry.kept)}
            values |= {"stop_reason": entry.state.reason, "sigma": entry.state.sigma}
            output.print_json(values | dict(entry.point.values))
        output.show_progress(f"{len(record.entries)} of {len(sweep.points)}")
    output.tell([*entry.state.notes, recommendation(record)])
    if target is None:
        if not options.json:
            print(*table_file(record, ".csv").decode("utf-8-sig").splitlines(), sep="\n")
    elif (suffix := target.suffix.lower()) in TABLE_SUFFIXES:
        write_atomically(target, table_file(record, suffix), overwrite=options.force)
    else:
        from solver.lab import figures

        if options.measure == "curves":
            figure = figures.curves_figure(page, Chart.of(record))
        elif len(axes) == 1:
            figure = figures.curves_figure(page, outcome_chart(record))
        else:
            figure = figures.map_figure(page, record, options.measure)
        write_atomically(target, figures.as_file(figure, suffix), overwrite=options.force)
    return 0


def _axes(options: argparse.Namespace) -> dict[str, tuple[float, ...]]:
    """The lists that were given. Unless those are of other things, α and δ are swept or fixed."""
    axes = {name: values for name, flag in _FLAGS.items() if (values := getattr(options, flag))}
    fixed = {name for name in ("alpha", "delta", "sigma") if getattr(options, name) is not None}
    for name in fixed & axes.keys():
        raise InputError(f"give --{name} to fix it, or {_FLAGS[name]} to sweep it, and not both")
    if axes.keys() <= {"alpha", "delta"}:
        axes = {name: usual_values(name) for name in {"alpha", "delta"} - fixed} | axes
    return axes
