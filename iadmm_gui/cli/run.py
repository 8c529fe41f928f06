"""Repeat a saved study."""

import argparse
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from iadmm_gui.cli import figure_flags, output
from iadmm_gui.cli.report import report_run
from iadmm_gui.exports.text import TABLE_SUFFIXES, curves_file, table_file
from iadmm_gui.files.atomic import check_writable, make_folder, write_atomically
from iadmm_gui.files.writing import default_suffix, write_picture
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.folders import check_inputs_are_spared
from iadmm_gui.study.job import Job, solve
from iadmm_gui.study.lab.optimum import optimum_of, shares_optimum
from iadmm_gui.study.source import Source, open_source
from iadmm_gui.study.storage import ImageLink, Mismatch, read_study
from solver import InputError
from solver.basics import Array, cut, snr
from solver.lab.chart import TITLES, Chart, quantities_of
from solver.lab.page import FIGURE_SUFFIXES, Page, Subfigure
from solver.lab.record import Entry, Record, finished_state
from solver.lab.verdict import verdict
from solver.pipeline import make_plan

_SUBFIGURE_SIDE = 2000
_DOCUMENTS = (
    "curves.csv",
    *(f"table{suffix}" for suffix in TABLE_SUFFIXES),
    *(f"{figure}{suffix}" for figure in ("plots", "comparison") for suffix in FIGURE_SUFFIXES),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY")
    add("-o", "--output", type=Path, metavar="FOLDER", help="for images, table, curves and figures")
    add("--image", type=Path, metavar="IMAGE", help="use this in place of the study's image")
    add("--plot", choices=list(TITLES), help="draw this plot alone")
    add(
        "--trust",
        action="store_true",
        help="run the code of any method or denoiser that the study names",
    )
    add("--force", action="store_true", help="replace existing output files")
    add("--json", action="store_true", help="print a line of JSON for each run")
    figure_flags.add_figure_flags(parser)


def run(options: argparse.Namespace) -> int:
    page, saved, folder = figure_flags.page_from(options), read_study(options.study), options.output
    if saved.image.is_volume:
        raise InputError("a volume's study opens in the window, where Edit has Copy as Command")
    for name, load in saved.study.unloaded_code.items():
        if not options.trust:
            raise InputError(f"this study would run the code of {name}; allow that with --trust")
        load(name)
    source = (
        open_source(options.image, saved.image.page)
        if options.image
        else _fetch(saved.image, "; name it with --image")
    )
    reference = _fetch(saved.reference) if saved.reference else None
    job = Job(source, *saved.fitted_to(source, reference))
    study, picture, problem = job.study, source.picture, job.whole_problem()
    blurred_snr = None if problem.reference is None else snr(problem.image, problem.reference)
    noise = make_plan(problem, study.current.settings).noise
    record = Record(
        (), job.has_reference, blurred_snr, noise, study.blur, study.conditions(), study.goal
    )
    wants_gap = options.plot == "gap" or (study.goal is not None and study.goal.kind == "gap")
    if wants_gap and shares_optimum(study):
        record = replace(record, optimum=optimum_of(job, lambda: None))
    plots = quantities_of([run.settings for run in study.visible], has_reference=job.has_reference)
    plots = [each for each in plots if each != "gap" or shares_optimum(study)]
    if options.plot and options.plot not in plots:
        raise InputError(f"this study has no {options.plot} plot, only {', '.join(plots)}")
    labels, suffix = study.labels(), default_suffix(picture)
    files = {
        slot: f"{n}-{_file_stem(label)}{suffix}"
        for n, (slot, label) in enumerate(labels.items(), 1)
    }
    blurred_file = [f"blurred{suffix}"] * isinstance(study, Experiment)
    if folder:
        make_folder(folder)
        targets = [folder / name for name in (*files.values(), *blurred_file, *_DOCUMENTS)]
        inputs = (each.picture.path for each in (source, job.reference) if each)
        check_inputs_are_spared(((None, each) for each in targets), filter(None, inputs))
        for target in targets:
            check_writable(target, overwrite=options.force)

    def save(name: str, image: Array) -> None:
        output.tell(write_picture(folder / name, image, picture, overwrite=options.force))

    output.tell(picture.notes)
    subfigures = [_subfigure(job, "Blurred", blurred_snr, problem.image)]
    if problem.reference is not None:
        subfigures.insert(0, _subfigure(job, "Original", None, problem.reference))
    status = 0
    for spec in study.runs:
        label = labels[spec.slot]
        try:
            result = solve(problem, spec.settings, partial(_show_progress, label))
        except InputError as error:
            if spec.settings.method == "iadmm" and spec.settings.denoiser is None:
                raise
            output.complain(str(error))
            status = 1
            continue
        report_run(label, study, spec.settings, problem, result, as_json=options.json, named=True)
        if folder:
            save(files[spec.slot], result.image)
        result = replace(result, image=cut(result.image, job.area))
        if not spec.hidden:
            state = finished_state(problem.reference, result)
            entry = Entry(label, spec.slot, spec.settings, state, bool(spec.name))
            record = replace(record, entries=(*record.entries, entry))
            subfigures.append(_subfigure(job, label, result.metrics.snr, result.image))
    if len(record.entries) > 1 and not options.json:
        print(verdict(record))
    if folder:
        for name in blurred_file:
            save(name, problem.image)
        for name in _DOCUMENTS if record.entries else ():
            chart = Chart.of(record, quantities=[options.plot] if options.plot else ())
            data = _document(Path(name), record, chart, subfigures, page)
            write_atomically(folder / name, data, overwrite=options.force)
    return status


def _fetch(link: ImageLink, advice: str = "") -> Source:
    found = link.fetch()
    if isinstance(found, Mismatch):
        raise InputError(found.message.rstrip(".").replace("The study", "the study", 1) + advice)
    return found


def _document(
    name: Path, record: Record, chart: Chart, subfigures: list[Subfigure], page: Page
) -> bytes:
    from solver.lab.figures import as_file, comparison_figure, curves_figure

    renderers: dict[str, Callable[[], bytes]] = {
        "curves": partial(curves_file, record),
        "table": partial(table_file, record, name.suffix),
        "plots": lambda: as_file(curves_figure(page, chart), name.suffix),
        "comparison": lambda: as_file(comparison_figure(page, subfigures, None), name.suffix),
    }
    return renderers[name.stem]()


def _subfigure(job: Job, title: str, decibels: float | None, image: Array) -> Subfigure:
    levels = job.source.layer_of(image, job.area[:2]).levels
    level = next((each for each in levels if max(each.shape) <= _SUBFIGURE_SIDE), levels[-1])
    return Subfigure(title, "" if decibels is None else f"SNR {decibels:.1f} dB", level)


def _file_stem(label: str) -> str:
    spelt = label.replace("½", "-half").replace("α", "alpha").replace("δ", "delta")
    return (
        re.sub(r"[^\w.]+", "-", spelt.replace("σ", "sigma").replace("ε", "epsilon"))[:50].strip(
            "-."
        )
        or "run"
    )


def _show_progress(label: str, done: float) -> None:
    output.show_progress(f"{done:4.0%} {label}")
